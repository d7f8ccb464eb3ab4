// The turbine page's account of the rows that cleaning removed.
"use strict";

const MIN_MONTHS_SHOWN = 6;

function rowCount(totals, reason) {
  return totals.reduce((sum, total) => sum + (!reason || total.reason === reason ? total.count : 0), 0);
}

/** One month's bars, stacked in the order of the table. */
function stackedShares(month, totals) {
  let high = 0;
  return Object.keys(facts.reasons).map((reason) => {
    const low = high;
    high += rowCount(totals, reason) / (rowCount(totals) || 1);
    return { time: month, until: nextMonth(month), reason, low, high };
  });
}

function describeMonth(month, totals) {
  const lines = totals.map(({ reason, count, hours }) => [
    facts.reasons[reason] ?? "Kept",
    `${counted(count, "row")} (${formatShare(count / rowCount(totals))}, ${formatNumber(hours)} h)`,
  ]);
  return [formatMonth(month), lines.length ? Object.fromEntries(lines) : { Rows: "none" }];
}

function fillReasons(inMonth, all) {
  for (const row of document.querySelectorAll("#reasons [data-reason]")) {
    const [month, total] = [inMonth, all].map((totals) => rowCount(totals, row.dataset.reason));
    const texts = [formatNumber(month), formatNumber(total), formatShare(total / rowCount(all))];
    row.querySelectorAll("td").forEach((cell, index) => { cell.textContent = texts[index]; });
  }
}

async function showCleaning(totals) {
  const months = Object.keys(facts.months).map(Number);
  const totalsOf = (month) => totals.filter(({ time }) => time === month);
  const menu = byId("month");
  menu.append(...months.map((month) => new Option(formatMonth(month), month)).reverse());

  const rowsChart = await chart(byId("month-rows"), "month", { describe: describeRow });
  const barsChart = await chart(byId("removed"), "removed", {
    describe: ({ from }) => describeMonth(from, totalsOf(from)),
    onClick: ({ from }) => choose(from),
  });
  const bars = months.flatMap((month) => stackedShares(month, totalsOf(month)));
  await barsChart.show({ bars, strips: months.map((month) => ({ from: month, until: nextMonth(month) })) }, {
    span: [months[0], Math.max(nextMonth(months.at(-1)), monthOf(months[0], MIN_MONTHS_SHOWN))],
    values: [0, Math.min(1, Math.max(0.05, 1.1 * Math.max(...bars.map(({ high }) => high))))],
  });

  const choose = latestOnly(async (month) => {
    menu.value = month;
    const { rows } = await loadMonth(month);
    const strongest = Math.max(...rows.map(({ wind }) => wind));
    byId("month-name").textContent = formatMonth(month);
    fillReasons(totalsOf(month), totals);
    await barsChart.show({ shades: [{ kind: "chosen", time: month, until: nextMonth(month) }] });
    await rowsChart.show({
      kept: rows.filter(({ reason }) => reason === "kept"),
      removed: rows.filter(({ reason }) => reason !== "kept"),
    }, { winds: [0, Math.min(facts.cutOut + 10, Math.max(facts.ratedSpeed + 4, strongest + 0.5))], powers: POWERS });
  });
  menu.addEventListener("change", () => choose(Number(menu.value)));
  await choose(months.at(-1));
}
