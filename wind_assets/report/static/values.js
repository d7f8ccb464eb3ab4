// Arithmetic and formats of times and numbers. Times are UTC milliseconds, and a day is the UTC midnight of its date.
"use strict";

const MINUTE = 60e3;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const yearOf = (time) => new Date(time).getUTCFullYear();
const monthOf = (time, later = 0) => Date.UTC(yearOf(time), new Date(time).getUTCMonth() + later);
const nextMonth = (time) => monthOf(time, 1);

const formatMonth = (time) => new Date(time).toUTCString().slice(8, 16);
const formatDay = (time) => `${new Date(time).getUTCDate()} ${formatMonth(time)}`;

/** Write a number. Without one, return null, which leaves the line out of a tooltip. */
function formatNumber(value, decimals = 0, unit = "") {
  if (!Number.isFinite(value)) return null;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) || 0).toLocaleString("en", digits).replace("-", "−") + unit;
}

const formatShare = (value) => formatNumber(value === null ? null : 100 * value, 1, "%");
const formatEnergy = (mwh) => formatNumber(mwh, Math.abs(mwh) >= 100 ? 0 : 1);
const counted = (amount, noun) => `${formatNumber(amount)} ${noun}${amount === 1 ? "" : "s"}`;

const sum = (rows, field) => rows.reduce((total, row) => total + (row[field] ?? 0), 0);

const range = (first, stop, step = 1) =>
  Array.from({ length: Math.ceil((stop - first) / step) }, (_, index) => first + index * step);

/** Interpolate along straight lines, and level outside `xs`, which must rise. */
function interpolate(xs, ys, x) {
  const above = xs.findIndex((knot) => knot >= x);
  if (above <= 0) return ys.at(above);
  return ys[above - 1] + (ys[above] - ys[above - 1]) * (x - xs[above - 1]) / (xs[above] - xs[above - 1]);
}

/** A quantile of the values that are numbers, or undefined if none is. */
function quantile(values, share) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  return interpolate(range(0, sorted.length), sorted, share * (sorted.length - 1));
}

/** A Map from each key to its rows. */
function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}
