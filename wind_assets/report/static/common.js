// Helpers for the pages' facts, data files and charts.
"use strict";

const facts = JSON.parse(document.getElementById("facts").textContent);
const byId = (id) => document.getElementById(id);

const clockAt = (time) => facts.clocks.findLast(({ from }) => from <= time) ?? facts.clocks[0];
const localTime = (time) => time + clockAt(time).offset;

/** The time at which a day begins on the farm's clock. */
function localMidnight(day) {
  const candidates = [day - DAY, day + DAY].map((near) => day - clockAt(near).offset);
  return Math.min(...candidates.filter((time) => localTime(time) >= day));
}

/** A time on the farm's clock, as `write_time` in farm/times.py writes it and the commands take it. */
function formatTime(time) {
  const text = new Date(localTime(time)).toISOString().slice(0, 19);
  return `${text.replace("T", " ").replace(/:00$/, "")} ${clockAt(time).name}`;
}

const formatLocalDays = (first, last) => `${formatDay(localTime(first))} to ${formatDay(localTime(last))}`;

const loads = new Map();

/** The payload of a data file. A page on disk may not fetch, but it may load a script. */
function load(path) {
  if (!loads.has(path)) {
    loads.set(path, new Promise((resolve, reject) => {
      const script = Object.assign(document.createElement("script"), { src: facts.root + path });
      script.onerror = () => {
        loads.delete(path);
        reject(new Error(`Could not load ${path}`));
      };
      script.onload = () => (script.payload ? resolve(script.payload) : script.onerror());
      document.head.append(script);
    }));
  }
  return loads.get(path);
}

/** Columns of equal length as a list of rows. */
function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const row = {};
    for (const name of names) row[name] = columns[name][index];
    return row;
  });
}

let pending = 0;

/** Run a piece of drawing. The page is `aria-busy` while any is under way, and says so if one fails. */
async function drawing(work) {
  document.body.ariaBusy = ++pending > 0;
  try {
    await work();
  } catch (error) {
    byId("failure").hidden = false;
    console.error(error);
  } finally {
    document.body.ariaBusy = --pending > 0;
  }
}

/** Wrap `work` so that calls never overlap, and of those that had to wait only the last is made. */
function latestOnly(work) {
  let queue = Promise.resolve();
  let newest = 0;
  return (...values) => {
    const ticket = ++newest;
    const earlier = queue;
    queue = drawing(async () => {
      await earlier;
      if (ticket === newest) await work(...values);
    });
    return queue;
  };
}

function tooltipHtml([heading, lines], escape) {
  const rows = Object.entries(lines)
    .filter(([, value]) => value != null)
    .map(([key, value]) => `<tr><td class="key">${escape(key)}</td><td class="value">${escape(value)}</td></tr>`);
  return `<h2>${escape(heading)}</h2><table>${rows.join("")}</table>`;
}

/** Options of `vegaEmbed` that suit the workbench's content security policy: no `eval`, and no injected style sheet. */
const EMBEDDING = { actions: false, renderer: "canvas", ast: true, defaultStyle: false, tooltip: { disableDefaultStyle: true } };

/** A finger cannot hover, and Vega clicks only what is hovered over. So a tap hovers first, until the next touch. */
function hoverOnTap({ target, clientX, clientY }) {
  target.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
  addEventListener("touchstart", () => target.dispatchEvent(new PointerEvent("pointerout")), { once: true });
}

/**
 * Draw one of CHARTS across the width of an element. `describe` words the tooltip for a row of data, as a heading
 * and an object of lines. The result's `show` takes the chart's datasets and its parameters.
 */
async function chart(element, name, { describe, onClick, height }) {
  const spec = { ...CHARTS[name], width: element.clientWidth, height: height ?? CHARTS[name].height };
  const tooltip = { ...EMBEDDING.tooltip, formatTooltip: (row, escape) => tooltipHtml(describe(row), escape) };
  const { view } = await vegaEmbed(element, spec, { ...EMBEDDING, tooltip });
  element.addEventListener("mousedown", hoverOnTap, { capture: true });
  if (onClick) view.addEventListener("click", (_, item) => item?.tooltip && onClick(item.datum));
  let width = spec.width;
  new ResizeObserver(() => {
    if (!element.clientWidth || element.clientWidth === width) return;
    width = element.clientWidth;
    drawing(() => view.width(width).resize().runAsync());
  }).observe(element);
  return {
    show(datasets, parameters = {}) {
      for (const [key, value] of Object.entries(parameters)) view.signal(key, value);
      // Vega gets copies, because it marks the rows it is given as its own.
      for (const [key, rows] of Object.entries(datasets)) view.data(key, rows.map((row) => ({ ...row })));
      return view.runAsync();
    },
  };
}

/** Call `show` once, when a `details` element is or becomes unfolded. */
function whenUnfolded(element, show) {
  if (element.open !== false) return drawing(show);
  // The toggle event comes a moment after the click, and the page must not look finished in between.
  const observer = new MutationObserver(() => {
    observer.disconnect();
    drawing(show);
  });
  observer.observe(element, { attributeFilter: ["open"] });
}

const during = (rows, [first, stop]) => rows.filter(({ time }) => time >= first && time < stop);

/** Some tables of a turbine, one of `facts.turbines`, within a span of time. */
async function tablesOf(turbine, span, ...names) {
  const files = range(yearOf(span[0]), yearOf(span[1] - 1) + 1).map((year) => turbine.years[year]);
  const years = await Promise.all(files.filter(Boolean).map(load));
  return Object.fromEntries(names.map((name) => [name, during(years.flatMap((year) => rowsOf(year[name])), span)]));
}

/** Ages count to the moment of reading or, on a farm that has ended, to its end. */
function ageOf(newest) {
  const end = facts.farmEnd === null ? Infinity : facts.farmEnd + DAY;
  const ended = end < Date.now();
  const hours = Math.max(0, (Math.min(end, Date.now()) - newest) / HOUR);
  const length = hours < 48 ? counted(Math.floor(hours), "hour") : counted(Math.floor(hours / 24), "day");
  const upToDate = ended ? "complete" : "under an hour old";
  const text = hours <= 1 ? upToDate : `${length} ${ended ? "behind" : "old"}`;
  return { text, ended, stale: hours > facts.silentAfterHours };
}

function showAges() {
  for (const element of document.querySelectorAll("[data-newest]")) {
    const { text, stale } = ageOf(Number(element.dataset.newest));
    element.textContent = text;
    element.classList.toggle("stale", stale);
  }
}

const STATUS_LABELS = { reference: "Reference period", ok: "No alarm", alarm: "Alarm", no_data: "No verdict" };

function statusLabel({ status, alarm }) {
  return status === "no_data" && alarm ? "No verdict; the alarm stands" : STATUS_LABELS[status];
}
