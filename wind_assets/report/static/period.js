// The control with which the reader chooses a period: a menu, and two dates for any other.
"use strict";

const WHOLE_HISTORY = [facts.firstDay, facts.lastDay + DAY];
const OTHER_DATES = "Other dates";

/** A span is a first time and the time at which it stops. */
const spanOf = ({ first, last }) => [first, last + DAY];

function usualPeriods() {
  const [first, stop] = WHOLE_HISTORY;
  const spans = new Map([7, 30, 90].map((days) => [`Last ${days} days`, [stop - days * DAY, stop]]));
  spans.set("Last 12 months", [stop - 365 * DAY, stop]).set("Whole history", WHOLE_HISTORY);
  for (let year = yearOf(stop - 1); year >= yearOf(first); year--) spans.set(`${year}`, [Date.UTC(year), Date.UTC(year + 1)]);
  for (const month of [0, -1].map((back) => monthOf(stop - 1, back))) spans.set(formatMonth(month), [month, nextMonth(month)]);
  return spans;
}

/**
 * Call `show` with the chosen span and its label, now and at each change. `own` are the page's own periods, by
 * their labels. Returns a function that chooses a period by its label.
 */
async function choosePeriod(show, initial, own = []) {
  const [first, stop] = WHOLE_HISTORY;
  const within = (time) => Math.min(Math.max(time, first), stop - DAY);
  const spans = new Map([...own, ...usualPeriods()].filter(([, span]) => span[0] < stop && span[1] > first));
  const [menu, ...dates] = ["period", "period-first", "period-last"].map(byId);
  menu.append(...[...spans.keys(), OTHER_DATES].map((label) => new Option(label, label)));
  const update = latestOnly(show);
  const choose = (label) => {
    if (!spans.has(label)) return undefined;
    const [from, until] = spans.get(label);
    const days = [within(from), within(until - DAY)];
    menu.value = label;
    dates.forEach((input, index) => { input.valueAsNumber = days[index]; });
    return update([days[0], days[1] + DAY], label);
  };
  menu.addEventListener("change", () => (menu.value === OTHER_DATES ? dates[0].focus() : choose(menu.value)));
  for (const input of dates) {
    [input.min, input.max] = [first, stop - DAY].map((time) => new Date(time).toISOString().slice(0, 10));
    input.addEventListener("change", () => {
      const days = dates.map(({ valueAsNumber }) => within(valueAsNumber));
      if (days.some(Number.isNaN)) return;
      menu.value = OTHER_DATES;
      update([Math.min(...days), Math.max(...days) + DAY], OTHER_DATES);
    });
  }
  await choose(spans.has(initial) ? initial : "Last 12 months");
  return choose;
}
