// The explorer's charts. The server has reduced the data, and every other view is another address.
"use strict";

const CHARTS = facts.charts;
const [START, END] = facts.span;
const { left: LEFT, right: RIGHT } = CHARTS.series.padding;
const plotWidth = () => byId("over-time").clientWidth - LEFT - RIGHT;
const marked = facts.marked.length ? [{ time: facts.marked[0], until: facts.marked[1] }] : [];

const formatSpan = (time, until) => (until > time ? `${formatTime(time)} to ${formatTime(until)}` : formatTime(time));
const withUnit = (value, { unit }) => `${formatNumber(value, Math.abs(value) < 100 ? 2 : 1)} ${unit}`.trim();

const TICK_STEPS = [1, 5, 10, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760, 10080, 20160].map((minutes) => minutes * MINUTE);

/** Ticks at round times of the farm's clock. The axis itself is in UTC, so no hour is doubled or skipped. */
function timeAxis() {
  const least = (END - START) / Math.max(3, plotWidth() / 85);
  const step = TICK_STEPS.find((length) => length >= least);
  const months = [1, 2, 3, 6, 12, 24, 60, 240, 1200].find((count) => count * 31 * DAY >= least);
  const offsets = [...new Set(facts.clocks.map(({ offset }) => offset))];
  const walls = step
    ? range(Math.floor((localTime(START) - HOUR) / step) * step, localTime(END) + HOUR, step)
    : range(0, 12 * (yearOf(END) - yearOf(START) + 2), months).map((month) => Date.UTC(yearOf(START), month));
  const ticks = walls
    .flatMap((wall) => offsets.map((offset) => wall - offset).filter((time) => localTime(time) === wall))
    .filter((time) => time >= START && time <= END)
    .sort((a, b) => a - b);
  const labels = ticks.map((time) => {
    const [, hour, clock] = formatTime(time).split(" ");
    if (hour === "00:00") return step ? formatDay(localTime(time)).slice(0, -5) : formatMonth(localTime(time));
    return clockAt(START) === clockAt(END) ? hour : `${hour} ${clock}`;
  });
  return { span: facts.span, ticks, labels };
}

/** The range of some values, with a little room. */
function extent(values) {
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
  const room = (high - low) / 25 || 1;
  return [low - room, high + room];
}

/** The time that some points cover, and their lowest and highest row. */
const hull = (points) => ({
  time: Math.min(...points.map(({ time }) => time)),
  until: Math.max(...points.map(({ until }) => until)),
  y: Math.min(...points.map(({ low }) => low)),
  high: Math.max(...points.map(({ high }) => high)),
});

async function drawSeries(panel, index) {
  const points = rowsOf(panel.series);
  const isCompass = panel.averaging === "compass";
  // A line ends at every empty bin. Neighbours come first, so that the turbine lies on top.
  const runs = groupBy(points.map((point, at) => ({
    time: (point.time + point.until) / 2,
    y: point.mean,
    run: `${facts.turbines.length - point.place} ${point.bin - at}`,
    colour: facts.colours[point.place],
    width: point.place ? 1 : 1.75,
  })).reverse(), ({ run }) => run);
  const isLine = (run) => run.length > 1 && !isCompass;
  const bins = groupBy(points, ({ bin }) => bin);
  const bandsOf = (isShown, colour) => [...bins.values()]
    .map((bin) => bin.filter(isShown))
    .filter((bin) => !isCompass && bin.some(({ rows }) => rows > 1))
    .map((bin) => ({ ...hull(bin), colour }));
  const describe = ({ bin, time, until }) => [
    formatSpan(time, until),
    Object.fromEntries(bins.get(bin).map(({ place, mean, low, high, rows }) => {
      const range = isCompass ? "" : `${withUnit(low, { unit: "" })} to ${withUnit(high, { unit: "" })} in `;
      return [facts.turbines[place], withUnit(mean, panel) + (rows > 1 ? ` (${range}${rows} rows)` : "")];
    })),
  ];
  const drawn = await chart(byId(`series-${index}`), "series", { describe });
  await drawn.show({
    marked,
    bands: [...bandsOf(({ place }) => place, "#9aa5b130"), ...bandsOf(({ place }) => !place, `${facts.colours[0]}38`)],
    lines: [...runs.values()].filter(isLine).flat(),
    dots: [...runs.values()].filter((run) => !isLine(run)).flat(),
    strips: [...bins].map(([bin, members]) => ({ bin, ...hull(members) })),
  }, { ...timeAxis(), values: extent(isCompass ? [0, 360, ...panel.series.mean] : [...panel.series.low, ...panel.series.high]) });
}

async function drawLog() {
  const least = 3 * (END - START) / plotWidth();
  const describe = ({ entry: { time, until, severity, entries, messages } }) => [
    formatSpan(time, until),
    { [severity]: [...new Set(messages)].join("; "), entries: entries > 1 ? entries : null },
  ];
  const drawn = await chart(byId("log-marks"), "log", { describe });
  const entries = facts.log.map((entry) => ({ ...entry, entry, until: Math.max(entry.until, entry.time + least) }));
  await drawn.show({ marked, entries }, timeAxis());
}

/** Each turbine's mean in ten bins of the abscissa, where it has ten rows. The turbine itself lies on top. */
function binMeans(dots, [low, high]) {
  const bins = groupBy(dots, ({ place, x }) => `${place} ${Math.floor(10 * (x - low) / (high - low))}`);
  return [...bins.values()].flatMap((bin) => {
    const [x, y] = ["x", "y"].map((axis) => bin.reduce((sum, dot) => sum + dot[axis], 0) / bin.length);
    return bin.length < 10 ? [] : [{ x, y, run: -bin[0].place, colour: bin[0].colour }];
  }).sort((a, b) => a.run - b.run);
}

async function drawScatter(panel, index) {
  const hasMeans = "means" in byId(`scatter-${index}`).dataset;
  const isThinned = panel.scatter.rows.some((rows) => rows > 1);
  const dots = rowsOf(panel.scatter).map((dot) => ({
    ...dot,
    colour: facts.colours[dot.place],
    opacity: hasMeans ? 0.15 : isThinned ? Math.min(0.9, 0.25 + 0.3 * Math.log10(dot.rows)) : 0.5,
  }));
  const describe = ({ place, time, x, y, rows }) => [`${facts.turbines[place]}, ${formatTime(time)}`, {
    [panel.label]: withUnit(y, panel),
    [facts.against.label]: withUnit(x, facts.against),
    "Stands for": rows > 1 ? counted(rows, "row") : null,
  }];
  const drawn = await chart(byId(`scatter-${index}`), "scatter", { describe });
  const span = extent(panel.scatter.x);
  await drawn.show({ dots, means: hasMeans ? binMeans(dots, span) : [] }, { span, values: extent(panel.scatter.y) });
}

/** Dragging across the charts leads to the address of that span. */
function zoomOnDrag(area, shade) {
  let anchor = null;
  const place = ({ clientX }) => Math.max(0, Math.min(plotWidth(), clientX - area.getBoundingClientRect().left - LEFT));
  const stop = () => {
    anchor = null;
    shade.hidden = true;
  };
  area.addEventListener("pointerdown", (event) => (anchor = event.button ? null : place(event)));
  addEventListener("pointermove", (event) => {
    if (anchor === null) return;
    shade.hidden = false;
    shade.style.left = `${LEFT + Math.min(anchor, place(event))}px`;
    shade.style.width = `${Math.abs(place(event) - anchor)}px`;
  });
  addEventListener("pointerup", (event) => {
    if (anchor !== null && Math.abs(place(event) - anchor) > 8) {
      const [from, to] = [anchor, place(event)].sort((a, b) => a - b).map((x) => START + (END - START) * x / plotWidth());
      const step = to - from > 3 * DAY ? HOUR : to - from > 2 * HOUR ? 10 * MINUTE : MINUTE;
      const address = new URL(facts.address, location);
      address.searchParams.set("from", formatTime(Math.floor(from / step) * step));
      address.searchParams.set("to", formatTime(Math.ceil(to / step) * step));
      address.searchParams.delete("page");
      location.assign(address);
    }
    stop();
  });
  addEventListener("pointercancel", stop);
  addEventListener("keydown", ({ key }) => key === "Escape" && stop());
}

// The browser's address names the times and the neighbours too, so that a copy shows the same next week.
if (!document.querySelector(".problem[role=alert]")) history.replaceState(null, "", facts.address + location.hash);
zoomOnDrag(byId("over-time"), byId("dragged"));
drawing(async () => {
  for (const [index, panel] of facts.panels.entries()) await drawSeries(panel, index);
  if (byId("log-marks")) await drawLog();
  for (const [index, panel] of facts.panels.entries()) if (panel.scatter) await drawScatter(panel, index);
});
