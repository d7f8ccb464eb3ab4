// The fleet page: the chosen period's energy, heat map and stops, and a warning when the report is out of date.
"use strict";

const AXIS_HEIGHT = 24;
const STOPPED_HOURS = 12;

function warnIfStale() {
  const times = [...document.querySelectorAll("[data-newest]")].map((element) => Number(element.dataset.newest));
  const { text, ended, stale } = ageOf(Math.max(...times));
  if (!times.length || ended || !stale) return;
  byId("stale").textContent = `The newest data is ${text}, so this report may not show the farm as it is today.`;
  byId("stale").hidden = false;
}

/** A cell for each of a turbine's days in the span. Days before its first row have no verdict either. */
function cellsOf({ days, energy }, row, [first, stop]) {
  const cells = range(first, stop, DAY).map((time) => ({ row, time, until: time + DAY, status: "no_data" }));
  for (const { time, status, alarm, performance } of days) Object.assign(cells[(time - first) / DAY], { status, alarm, performance });
  for (const day of energy) cells[(day.time - first) / DAY].stopped = day.stopped_hours;
  return cells;
}

/** A function that shows the turbines' tables for a span. */
async function heatMap() {
  const labels = document.querySelectorAll(".heat-map li");
  const view = await chart(byId("heat-map"), "heatMap", {
    height: AXIS_HEIGHT + labels.length * labels[0].offsetHeight,
    describe: (cell) => [facts.turbines[cell.row].name, {
      Day: formatDay(cell.time),
      Performance: formatShare(cell.performance),
      Verdict: statusLabel(cell),
      Stopped: cell.stopped ? formatNumber(cell.stopped, 1, " h") : null,
    }],
  });
  const isJudged = (cell) => ["ok", "alarm"].includes(cell.status) && Number.isFinite(cell.performance);
  return (tables, span) => {
    const cells = tables.flatMap((turbineTables, row) => cellsOf(turbineTables, row, span));
    return view.show({
      judged: cells.filter(isJudged),
      reference: cells.filter((cell) => cell.status === "reference"),
      unjudged: cells.filter((cell) => cell.status !== "reference" && !isJudged(cell)),
      stopped: cells.filter((cell) => cell.stopped >= STOPPED_HOURS),
      alarms: cells.filter((cell) => cell.alarm),
    }, { span, rows: [0, labels.length] });
  };
}

function showTurbines(accounts) {
  document.querySelectorAll("#turbines tbody tr").forEach((row, index) => {
    const account = accounts[index];
    const energies = [account.produced_mwh, account.stopped_mwh + account.derated_mwh];
    fillCells(row.querySelectorAll(".of-period"), [
      ...energies.map((mwh) => (account.data_hours ? formatNumber(mwh, 1) : null)),
      formatShare(account.available_hours / account.data_hours),
      formatNumber(account.no_data_hours),
    ]);
  });
}

drawing(async () => {
  showAges();
  warnIfStale();
  if (!facts.turbines.length) return;
  const showHeatMap = heatMap();
  await choosePeriod(async (span) => {
    const tables = await Promise.all(facts.turbines.map((turbine) => tablesOf(turbine, span, "days", "energy", "stops")));
    const accounts = tables.map(({ energy }) => addAccounts(energy));
    showAccount(addAccounts(accounts));
    showTurbines(accounts);
    showStops(facts.turbines.flatMap((turbine, index) => stopsOf(turbine, tables[index].stops)), span);
    await (await showHeatMap)(tables, span);
  }, "Last 12 months");
});
