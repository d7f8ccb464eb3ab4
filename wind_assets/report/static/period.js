// The control with which the reader chooses a period: a menu, and two dates for any other.
// The address keeps it.
"use strict";

const WHOLE_HISTORY = [facts.firstDay, facts.lastDay + DAY];
const OTHER_DATES = "Other dates";

/** Spans, as pairs of start and exclusive end. */
const spanOf = ({ first, last }) => [first, last + DAY];

function usualPeriods() {
  // They count back from the account's last day, as those of `status` do.
  const [first, stop] = [facts.firstDay, (facts.lastAccountDay ?? facts.lastDay) + DAY];
  const spans = new Map([7, 30, 90].map((days) => [`Last ${days} days`, [stop - days * DAY, stop]]));
  spans.set("Last 12 months", [stop - 365 * DAY, stop]).set("Whole history", WHOLE_HISTORY);
  for (let year = yearOf(stop - 1); year >= yearOf(first); year--) spans.set(`${year}`, [Date.UTC(year), Date.UTC(year + 1)]);
  for (const month of [0, -1].map((back) => monthOf(stop - 1, back))) spans.set(formatMonth(month), [month, nextMonth(month)]);
  return spans;
}

const isoDay = (time) => new Date(time).toISOString().slice(0, 10);

/** Put a period into the address and into every link to another page, but for those that open an incident. */
function keepInAddress(query, how) {
  if (how && query !== location.search) history[how](null, "", query + location.hash);
  for (const link of document.querySelectorAll('a[href*=".html"]:not([href*="#incident"], [href*="months/"])')) {
    link.setAttribute("href", link.getAttribute("href").replace(/\.html[^#]*/, `.html${query}`));
  }
}

/**
 * Call `show` with the chosen span and its label, now and at each change. `extra` are the page's further periods, by
 * their labels. A period in the address comes before `initial`. Return a function that chooses one by its label.
 */
async function choosePeriod(show, initial, extra = []) {
  const [first, stop] = WHOLE_HISTORY;
  const overlaps = (span) => span[0] < stop && span[1] > first;
  const cut = ([from, until]) => [Math.max(from, first), Math.min(until, stop)];
  const spans = new Map([...extra, ...usualPeriods()].filter(([, span]) => overlaps(span)).map(([label, span]) => [label, cut(span)]));
  const [menu, ...dates] = ["period", "period-first", "period-last"].map(byId);
  menu.append(...[...spans.keys(), OTHER_DATES].map((label) => new Option(label, label)));
  const update = latestOnly(async (span, label) => {
    try {
      await show(span, label);
      document.body.classList.remove("unloaded");
    } catch (error) {
      // The figures on the page are still the last period's.
      document.body.classList.add("unloaded");
      throw error;
    }
  });
  const apply = (span, label, how) => {
    menu.value = label;
    const query = new URLSearchParams({ period: label, from: isoDay(span[0]), to: isoDay(span[1] - DAY) });
    if (how !== undefined) keepInAddress(`?${query}`, how);
    return update(overlaps(span) ? cut(span) : [span[0], Math.min(span[1], span[0] + 366 * DAY)], label);
  };
  const choose = (label, how, span = spans.get(label)) => {
    if (!span) return undefined;
    [dates[0].value, dates[1].value] = [span[0], span[1] - DAY].map(isoDay);
    return apply(span, label, how);
  };
  const followAddress = () => {
    const asked = new URLSearchParams(location.search);
    const [from, to] = ["from", "to"].map((name) => Date.parse(asked.get(name)));
    if (spans.has(asked.get("period"))) return choose(asked.get("period"), null);
    if (from <= to) return choose(OTHER_DATES, null, [from, to + DAY]);
    keepInAddress("", null);
    return choose(spans.has(initial) ? initial : "Last 12 months");
  };
  menu.addEventListener("change", () => choose(menu.value, "pushState"));
  for (const input of dates) {
    [input.min, input.max] = [first, stop - DAY].map(isoDay);
    input.addEventListener("change", () => {
      const days = dates.map(({ valueAsNumber }) => valueAsNumber);
      if (days.some(Number.isNaN)) return;
      // Typing a date passes through many others, which Back should not.
      const how = new URLSearchParams(location.search).get("period") === OTHER_DATES ? "replaceState" : "pushState";
      apply([Math.min(...days), Math.max(...days) + DAY], OTHER_DATES, how);
    });
  }
  addEventListener("popstate", followAddress);
  await followAddress();
  return (label) => choose(label, "replaceState");
}
