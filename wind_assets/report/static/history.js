// The turbine page's daily performance, in the reference period and since.
"use strict";

const shade = (kind) => ({ first, last }) => ({ kind, time: first, until: last + DAY });
const SHADES = [
  ...facts.references.map(shade("reference")),
  ...TURBINE.events.flatMap(({ incidents }) => incidents.map(shade("incident"))),
];

const dayStrips = (days) => days.map((day) => ({ ...day, from: day.time, until: day.time + DAY }));
const atNoon = (day) => ({ ...day, time: day.time + DAY / 2 });

/** A range of ratios that holds `least`, and all values but the wildest. */
function ratioRange(values, least) {
  const [low = 1, high = 1] = [quantile(values, 0.005), quantile(values, 0.995)];
  return [Math.min(least[0], low - 0.02), Math.min(2, Math.max(least[1], high + 0.02))];
}

function describeDay(day) {
  return [formatDay(day.time), {
    Verdict: statusLabel(day),
    Why: day.note,
    Performance: formatShare(day.performance),
    "Against the reference curve": formatShare(day.referenceRatio),
    "Its limit": formatShare(day.performance_limit),
    Evidence: day.evidence === null ? null : `${day.evidence} (limit ${day.evidence_limit})`,
    "Power against neighbours": formatShare(day.power),
    "Wind against neighbours": formatShare(day.wind),
    "KLF against the farm": formatNumber(day.klf_farm, 3),
  }];
}

/** The running median of a field over `reach` days to either side; null where the days have no value. */
function trendOf(days, field, reach) {
  return days.map((_, index) => {
    const around = days.slice(Math.max(0, index - reach), index + reach + 1).map((day) => day[field]);
    return around.filter(Number.isFinite).length > reach / 2 ? quantile(around, 0.5) : null;
  });
}

/** The datasets of a performance chart. */
function performanceLayers(days) {
  const kindOf = (day) => (day.status === "reference" ? "reference" : day.alarm ? "alarm" : "ok");
  const points = days.map((day) => (
    { ...atNoon(day), kind: kindOf(day), value: (day.status === "reference" ? day.referenceRatio : day.performance) ?? null }));
  return { points, strips: dayStrips(days) };
}

async function showHistory(days) {
  const layers = performanceLayers(days);
  const medians = trendOf(layers.points, "value", 10);
  const trend = layers.points.map(({ time }, index) => ({ time, value: medians[index] }));
  const values = ratioRange(layers.points.map(({ value }) => value), [0.85, 1.1]);
  const history = await chart(byId("performance"), "performance", { describe: describeDay, height: 280 });
  await history.show({ ...layers, trend, shades: SHADES }, { span: WHOLE_HISTORY, values });
}
