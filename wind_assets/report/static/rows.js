// A turbine's rows, and power curves by the method of bins (IEC 61400-12-1).
"use strict";

const [TURBINE] = facts.turbines;
const POWERS = [-0.04 * facts.ratedPower, 1.08 * facts.ratedPower];
const MIN_POWER = 0.05 * facts.ratedPower;
const BIN_MS = 0.5;
const MIN_ROWS_IN_BIN = 3;
const RUNNING_FLAG = 128;

const formatPower = (kw) => formatNumber(kw, facts.ratedPower < 100 ? 2 : 0);

/** Wrap `make` so that it is called only once for each argument. */
function remembered(make) {
  const results = new Map();
  return (key) => (results.has(key) ? results : results.set(key, make(key))).get(key);
}

function unpack(text, Kind) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return new Kind(bytes.buffer);
}

/** A month's rows and curves; none where the turbine has no file for it. */
const loadMonth = remembered(async (month) => {
  if (!(month in facts.months)) return { rows: [], curves: [] };
  const { rows, curves } = await load(facts.months[month]);
  const [wind, power] = [unpack(rows.wind, Int16Array), unpack(rows.power, Int16Array)];
  const [flags, reasons] = [unpack(rows.flags, Uint8Array), ["kept", ...Object.keys(facts.reasons)]];
  return {
    curves: rowsOf(curves),
    rows: Array.from(unpack(rows.minute, Uint16Array), (minute, index) => ({
      time: month + minute * MINUTE,
      wind: wind[index] * rows.windStep,
      kw: power[index] * rows.powerStep,
      reason: reasons[flags[index] % RUNNING_FLAG],
      running: flags[index] >= RUNNING_FLAG,
    })),
  };
});

function describeRow({ time, wind, kw, reason }) {
  const lines = { Wind: formatNumber(wind, 2, " m/s"), Power: `${formatPower(kw)} kW` };
  return [formatTime(time), { ...lines, Removed: facts.reasons[reason] }];
}

/** The rows of a span in which the turbine ran free of any command or mode, those of a derate included. */
async function runningRows(span) {
  const [first, stop] = span.map(localMidnight);
  const months = Object.keys(facts.months).map(Number).filter((month) => month < stop && nextMonth(month) > first);
  const loaded = await Promise.all(months.map(loadMonth));
  return [].concat(...loaded.map(({ rows }) => rows.filter(({ time, running }) => running && time >= first && time < stop)));
}

/** The bins that hold enough rows, in order, each with its centre, its rows and their means. */
function binsOf(rows) {
  return [...groupBy(rows, ({ wind }) => Math.round(wind / BIN_MS))]
    .filter(([, binRows]) => binRows.length >= MIN_ROWS_IN_BIN)
    .sort(([a], [b]) => a - b)
    .map(([place, binRows]) => (
      { centre: place * BIN_MS, rows: binRows, wind: sum(binRows, "wind") / binRows.length, kw: sum(binRows, "kw") / binRows.length }));
}

function curveOf(rows) {
  const bins = binsOf(rows);
  return { wind: bins.map(({ wind }) => wind), kw: bins.map(({ kw }) => kw) };
}

/** The rows and the curve of one of `facts.references`. */
const referenceData = remembered(async (period) => {
  const rows = await runningRows(spanOf(period));
  return { rows, curve: curveOf(rows) };
});
