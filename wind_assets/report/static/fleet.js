// The fleet page: the heat map, and a warning when the whole report is out of date.
"use strict";

const AXIS_HEIGHT = 24;

function warnIfStale() {
  const times = [...document.querySelectorAll("[data-newest]")].map((element) => Number(element.dataset.newest));
  const { text, ended, stale } = ageOf(Math.max(...times));
  if (!times.length || ended || !stale) return;
  byId("stale").textContent = `The newest data is ${text}, so this report may not show the farm as it is today.`;
  byId("stale").hidden = false;
}

/** Every turbine's every day in the span. Days before a turbine's first row have no verdict either. */
async function cellsOf([first, stop]) {
  const cells = facts.turbines.map((_, row) =>
    range(first, stop, DAY).map((time) => ({ row, time, until: time + DAY, status: "no_data" })));
  const years = range(yearOf(first), yearOf(stop - 1) + 1);
  for (const year of await Promise.all(years.map((number) => load(facts.years[number])))) {
    year.forEach((days, row) => {
      for (const day of rowsOf(days)) {
        if (day.time >= first && day.time < stop) Object.assign(cells[row][(day.time - first) / DAY], day);
      }
    });
  }
  return cells.flat();
}

async function showHeatMap() {
  const labels = document.querySelectorAll(".heat-map li");
  const heatMap = await chart(byId("heat-map"), "heatMap", {
    height: AXIS_HEIGHT + labels.length * labels[0].offsetHeight,
    describe: (cell) => [
      facts.turbines[cell.row],
      { Day: formatDay(cell.time), Performance: formatShare(cell.performance), Verdict: statusLabel(cell) },
    ],
  });
  const isJudged = (cell) => ["ok", "alarm"].includes(cell.status) && Number.isFinite(cell.performance);
  await choosePeriod(async (span) => {
    const cells = await cellsOf(span);
    await heatMap.show({
      judged: cells.filter(isJudged),
      reference: cells.filter((cell) => cell.status === "reference"),
      unjudged: cells.filter((cell) => cell.status !== "reference" && !isJudged(cell)),
      alarms: cells.filter((cell) => cell.alarm),
    }, { span, rows: [0, labels.length] });
  }, { whole: false });
}

drawing(async () => {
  showAges();
  warnIfStale();
  if (facts.turbines.length) await showHeatMap();
});
