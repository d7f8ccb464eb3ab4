// The energy account of a period, as a waterfall. Its terms come from sql/account.sql, and are only added and divided.
"use strict";

/** The sums of days' or turbines' accounts. Of none, it is an object without figures. */
function addAccounts(accounts) {
  const total = {};
  for (const account of accounts) {
    for (const name in account) if (name !== "time" && account[name] !== null) total[name] = (total[name] ?? 0) + account[name];
  }
  return total;
}

/** An amount from sql/money.sql as a list of cells, which is empty on a farm without prices. */
const moneyCells = (amount) => (facts.currency ? [amount === undefined ? "–" : formatNumber(amount)] : []);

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
    fillCells(row.querySelectorAll("td.number"), [formatNumber(mwh, 1), share, ...moneyCells(account[row.dataset.line.replace("_mwh", "_money")])]);
  }
}

function showAccount(account) {
  const { data_hours: known, no_data_hours: unknown, available_hours: available, due_mwh: due } = account;
  byId("no-account").hidden = known > 0;
  byId("account-body").hidden = !known;
  if (!known) return;
  const missing = unknown / (known + unknown);
  const lowest = available / (known + unknown);
  const texts = {
    "open-range": missing < facts.muchMissing ? "" : `${formatShare(lowest)} to ${formatShare(lowest + missing)}, given the hours without data`,
    produced: `${formatEnergy(account.produced_mwh)} MWh`,
    "produced-money": facts.currency ? `${moneyCells(account.produced_money)} ${facts.currency}` : "",
    "time-availability": formatShare(available / known),
    "energy-availability": formatShare(due > 0 ? Math.max(account.produced_mwh, 0) / due : null),
    "no-data": `${formatNumber(unknown)} h`,
    "no-data-share": `${formatShare(missing)} of the turbine-hours; left out, not guessed`,
  };
  fillCells(Object.keys(texts).map(byId), Object.values(texts));
  showWaterfall(account);
}
