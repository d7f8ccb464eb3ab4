// The evidence behind the alarm, and the paper's KLF chart, alone and against the farm.
"use strict";

const KLF_TICKS = [0.001, 0.01, 0.1, 0.3, 1, 3, 10, 100, 1000];

function describeSegment({ segment, start, time, klf, limit, alarm }) {
  return [formatLocalDays(start, time), {
    Segment: `${segment}`,
    KLF: formatNumber(klf, 3) ?? "none, for want of a reference",
    Limit: formatNumber(limit, 3),
    "KLF alarm": alarm ? "yes" : null,
  }];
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

/** Each control chart's datasets and parameters. */
function controlCharts(days, segments) {
  const points = days.map((day) => ({ ...atNoon(day), value: day.evidence, limit: day.evidence_limit }));
  const [evidence, klf] = [{ points, strips: dayStrips(days) }, klfLayers(segments)];
  const highest = ({ points }, field) => Math.max(1, ...points.map((point) => point[field] ?? 1));
  const evidenceLimit = highest(evidence, "limit");
  const evidenceTop = Math.min(10 * evidenceLimit, Math.max(evidenceLimit, highest(evidence, "value")));
  const klfScale = (layers) => {
    const top = Math.min(KLF_TICKS.at(-1), 2 * Math.max(highest(layers, "limit"), highest(layers, "value")));
    const bottom = Math.min(0.1, ...layers.points.map(({ value }) => value ?? 1));
    return { values: [bottom, top], ticks: KLF_TICKS.filter((tick) => tick >= bottom && tick <= top) };
  };
  const againstFarm = (day) => (
    { ...atNoon(day), value: day.klf_farm && Math.max(day.klf_farm, KLF_TICKS[0]), limit: facts.klfLimit, alarm: day.klf_farm_alarm });
  const farm = { points: days.map(againstFarm), strips: dayStrips(days) };
  return {
    evidence: [evidence, { values: [0, 1.15 * evidenceTop] }],
    klf: [klf, klfScale(klf)],
    klfFarm: [farm, klfScale(farm)],
  };
}

/** Draw the charts from the first verdict on, and return a function that marks a segment. `onClick` gets a time. */
async function showControlCharts(days, segments, onClick) {
  const starts = [days.find((day) => day.evidence !== null), segments.find((segment) => segment.klf !== null)];
  const span = [Math.min(...starts.map((row) => row?.time ?? Infinity)), WHOLE_HISTORY[1]];
  byId("control-charts").hidden = span[0] === Infinity;
  if (span[0] === Infinity) return () => {};
  const [tooltips, charts] = [{ evidence: describeDay, klf: describeSegment, klfFarm: describeDay }, []];
  const shown = controlCharts(during(days, span), during(segments, span));
  for (const [name, [layers, parameters]] of Object.entries(shown)) {
    charts.push(await chart(byId(name), name, { describe: tooltips[name], onClick: ({ time }) => onClick(time) }));
    await charts.at(-1).show({ shades: SHADES, ...layers }, { span, ...parameters });
  }
  return async ({ time }) => {
    for (const view of charts) await view.show({ cursor: [{ time }] });
  };
}

async function showSpecialists(days) {
  const { segments } = await tablesOf(TURBINE, WHOLE_HISTORY, "segments");
  let stepTo;
  const markSegment = await showControlCharts(days, segments, (time) => {
    stepTo(time);
    byId("segment-heading").scrollIntoView({ behavior: "smooth", block: "nearest" });
  });
  stepTo = await showCurves(segments, markSegment);
}
