// The energy account of a period, as a waterfall. sql/report/account.sql adds up the same lines for `status`.

const SUMMED = [
  "produced_mwh", "stopped_mwh", "derated_mwh", "mode_mwh", "storm_mwh", "data_hours", "no_data_hours", "stopped_hours",
];

/** The sums of one turbine's days. */
function accountOf(turbine, days) {
  const booked = turbine.events.flatMap(({ incidents }) => incidents).filter((incident) => incident.booked);
  const inIncidents = booked.flatMap((incident) => during(days, spanOf(incident)));
  const account = Object.fromEntries(SUMMED.map((name) => [name, sum(days, name)]));
  const [curtailed, shortfall] = [sum(days, "curtailed_mwh"), sum(days, "shortfall_mwh")];
  account.commanded_mwh = curtailed - account.mode_mwh;
  account.incident_mwh = sum(inIncidents, "shortfall_mwh");
  account.other_mwh = shortfall - account.incident_mwh;
  account.potential_mwh =
    account.produced_mwh + account.stopped_mwh + account.derated_mwh + account.storm_mwh + curtailed + shortfall;
  return account;
}

const addAccounts = (accounts) => Object.fromEntries(Object.keys(accounts[0]).map((name) => [name, sum(accounts, name)]));
const timeAvailability = (account) => 1 - account.stopped_hours / account.data_hours;

function energyAvailability({ produced_mwh, stopped_mwh, derated_mwh }) {
  const possible = produced_mwh + stopped_mwh + derated_mwh;
  return possible > 0 ? 1 - (stopped_mwh + derated_mwh) / possible : null;
}

/** The value of an energy in money, as a list of cells: empty where no price is set. */
const moneyCells = (mwh) => (facts.price ? [formatNumber(mwh * facts.price.perMwh)] : []);

function fillCells(cells, texts) {
  cells.forEach((cell, index) => { cell.textContent = texts[index] ?? "–"; });
}

function showWaterfall(account) {
  let level = account.potential_mwh;
  const steps = [...document.querySelectorAll("[data-line]")].map((row) => {
    const [mwh, total] = [account[row.dataset.line], row.classList.contains("total")];
    return { row, mwh, total, ends: total ? [mwh] : [level, (level -= mwh)] };
  });
  // Losses are a few per cent, and would be hairlines on an axis from 0.
  const levels = steps.flatMap(({ ends }) => ends);
  const [lowest, highest] = [Math.min(...levels), Math.max(...levels)];
  const reach = Math.max(highest - lowest, 0.03 * highest);
  const unit = 10 ** Math.floor(Math.log10(reach / 2 || 1));
  const start = lowest > reach ? Math.floor((highest - 1.25 * reach) / unit) * unit : Math.min(0, lowest);
  const place = (mwh) => (100 * (mwh - start)) / (highest - start || 1);
  byId("cut-axis").textContent = start > 0 ? `The bars begin at ${formatEnergy(start)} MWh.` : "";
  for (const { row, mwh, total, ends } of steps) {
    const [left, right] = total ? [0, place(mwh)] : ends.map(place).sort((a, b) => a - b);
    Object.assign(row.querySelector(".bars span").style, { marginLeft: `${left}%`, width: `${right - left}%` });
    row.classList.toggle("nothing", !total && Math.abs(mwh) < 0.05);
    row.classList.toggle("gain", !total && mwh < 0);
    row.classList.toggle("cut", total && start > 0);
    const share = account.potential_mwh > 0 ? formatShare(mwh / account.potential_mwh) : null;
    fillCells(row.querySelectorAll("td.number"), [formatNumber(mwh, 1), share, ...moneyCells(mwh)]);
  }
}

function showAccount(account) {
  const { data_hours: known, no_data_hours: unknown } = account;
  byId("no-account").hidden = known > 0;
  byId("account-body").hidden = !known;
  if (!known) return;
  const missing = unknown / (known + unknown);
  const lowest = timeAvailability(account) * (1 - missing);
  const texts = {
    "open-range": missing < facts.muchMissing ? "" : `${formatShare(lowest)} to ${formatShare(lowest + missing)}, given the hours without data`,
    produced: `${formatEnergy(account.produced_mwh)} MWh`,
    "produced-money": facts.price ? `${moneyCells(account.produced_mwh)} ${facts.price.currency}` : "",
    "time-availability": formatShare(timeAvailability(account)),
    "energy-availability": formatShare(energyAvailability(account)),
    "no-data": `${formatNumber(unknown)} h`,
    "no-data-share": `${formatShare(missing)} of the turbine-hours; left out, not guessed`,
  };
  fillCells(Object.keys(texts).map(byId), Object.values(texts));
  showWaterfall(account);
}
