// The turbine page's control charts, and the evidence for each incident's cause.
"use strict";

const DAYS_AROUND_INCIDENT = 45;
const KLF_TICKS = [0.001, 0.01, 0.1, 0.3, 1, 3, 10, 100, 1000];

const shade = (kind) => ({ first, last }) => ({ kind, time: first, until: last + DAY });
const SHADES = [...facts.references.map(shade("reference")), ...facts.incidents.map(shade("incident"))];

const during = (rows, [first, stop]) => rows.filter(({ time }) => time >= first && time < stop);
const dayStrips = (days) => days.map((day) => ({ ...day, from: day.time, until: day.time + DAY }));
const atNoon = (day) => ({ ...day, time: day.time + DAY / 2 });

/** A range of ratios that holds `least`, and all values but the wildest. */
function ratioRange(values, least) {
  const [low = 1, high = 1] = [quantile(values, 0.002), quantile(values, 0.995)];
  return [Math.min(least[0], low - 0.02), Math.min(2, Math.max(least[1], high + 0.02))];
}

function describeDay(day) {
  return [formatDay(day.time), {
    Verdict: statusLabel(day),
    Why: day.note,
    Performance: formatShare(day.performance),
    "Its limit": formatShare(day.performance_limit),
    Evidence: day.evidence === null ? null : `${day.evidence} (limit ${day.evidence_limit})`,
    "Power against neighbours": formatShare(day.power),
    "Wind against neighbours": formatShare(day.wind),
  }];
}

function describeSegment({ segment, start, time, klf, limit, alarm }) {
  return [`${formatDay(start)} to ${formatDay(time)}`, {
    Segment: `${segment}`,
    KLF: formatNumber(klf, 3) ?? "none, for want of a reference",
    Limit: formatNumber(limit, 3),
    "KLF alarm": alarm ? "yes" : null,
  }];
}

function dayLayers(days, value, limit) {
  const points = days.map((day) => ({ ...atNoon(day), value: day[value], limit: day[limit] }));
  return { points, strips: dayStrips(days) };
}

function klfLayers(segments) {
  const stripStart = (index) => Math.max(segments[index].start, segments[index - 1]?.time ?? 0);
  const point = (row) => ({ ...row, value: row.klf === null ? null : Math.max(row.klf, KLF_TICKS[0]) });
  return {
    // A point without a value breaks the line at an outage.
    points: segments.flatMap((row) => (row.after_outage ? [{ time: row.start, value: null }, point(row)] : point(row))),
    strips: segments.map((row, index) => ({ ...row, from: stripStart(index), until: row.time })),
  };
}

/** Each control chart's datasets and parameters, for the rows of one period. */
function controlCharts(days, segments) {
  const performance = dayLayers(days, "performance", "performance_limit");
  const evidence = dayLayers(days, "evidence", "evidence_limit");
  const klf = klfLayers(segments);
  const highest = ({ points }, field) => Math.max(1, ...points.map((point) => point[field] ?? 1));
  const evidenceLimit = highest(evidence, "limit");
  const evidenceTop = Math.min(10 * evidenceLimit, Math.max(evidenceLimit, highest(evidence, "value")));
  const klfTop = Math.min(KLF_TICKS.at(-1), 2 * Math.max(highest(klf, "limit"), highest(klf, "value")));
  const klfBottom = Math.min(0.1, ...klf.points.map(({ value }) => value ?? 1));
  const ticks = KLF_TICKS.filter((tick) => tick >= klfBottom && tick <= klfTop);
  return {
    performance: [performance, { values: ratioRange(performance.points.map(({ value }) => value), [0.85, 1.1]) }],
    evidence: [evidence, { values: [0, 1.15 * evidenceTop] }],
    klf: [klf, { values: [klfBottom, klfTop], ticks }],
  };
}

/** `onClick` gets the time clicked. Returns a function that marks a segment on the charts. */
async function showHistory(days, segments, onClick) {
  const charts = {};
  const tooltips = { performance: describeDay, evidence: describeDay, klf: describeSegment };
  for (const [name, describe] of Object.entries(tooltips)) {
    charts[name] = await chart(byId(name), name, { describe, onClick: ({ time }) => onClick(time) });
  }
  await choosePeriod(async (span) => {
    const shown = Object.entries(controlCharts(during(days, span), during(segments, span)));
    const empty = shown.every(([, [{ points }]]) => points.every(({ value }) => value === null));
    byId("no-history").hidden = !empty;
    byId("history").hidden = empty;
    for (const [name, [layers, parameters]] of shown) {
      await charts[name].show({ shades: SHADES, ...layers }, { span, ...parameters });
    }
  }, { whole: true });
  return async ({ time }) => {
    for (const each of Object.values(charts)) await each.show({ cursor: [{ time }] });
  };
}

async function showNeighbours(element, incident, allDays) {
  const margin = DAYS_AROUND_INCIDENT * DAY;
  const span = [incident.first - margin, Math.min(incident.last + margin, facts.lastDay) + DAY];
  const days = during(allDays, span);
  if (!during(days, [incident.first, incident.last + DAY]).some((day) => (day.power ?? day.wind) !== null)) {
    element.querySelector(".empty").hidden = false;
    element.querySelector("figure").hidden = true;
    return;
  }
  const trend = (index, field) =>
    quantile(days.slice(Math.max(0, index - 3), index + 4).map((day) => day[field]), 0.5);
  const points = days.map((day, index) => (
    { ...atNoon(day), powerTrend: trend(index, "power"), windTrend: trend(index, "wind") }));
  const values = ratioRange(days.flatMap(({ power, wind }) => [power, wind]), [0.85, 1.15]);
  const neighbours = await chart(element.querySelector(".chart"), "neighbours", { describe: describeDay });
  await neighbours.show({ shades: [shade("incident")(incident)], points, strips: dayStrips(days) }, { span, values });
}

/** Draw each incident's evidence when it is first unfolded. The one that the address names starts unfolded. */
function showIncidents(days) {
  document.querySelectorAll("details.evidence").forEach((element, index) => {
    const show = () => drawing(() => showNeighbours(element, facts.incidents[index], days));
    if (element.open || location.hash === `#${element.id}`) {
      element.open = true;
      show();
    } else {
      element.addEventListener("toggle", show, { once: true });
    }
  });
}
