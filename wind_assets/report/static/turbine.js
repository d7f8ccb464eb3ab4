// The turbine page: loading its days, and linking its sections.
"use strict";

const eventLabel = ({ label, first, last, open }) =>
  `${label}, ${formatDay(first)} ${open ? "onwards" : `to ${formatDay(last)}`}`;
const cardOf = ({ anchor }) => document.querySelector(`[data-event="${CSS.escape(anchor)}"]`);

/** The event that the address names, unfolded. */
function addressedEvent() {
  const target = byId(location.hash.slice(1));
  const event = TURBINE.events.find((candidate) => target && cardOf(candidate).contains(target));
  if (event) cardOf(event).open = true;
  return event;
}

function scrollToAddress() {
  const target = byId(location.hash.slice(1));
  (target?.closest("[data-event], [data-component]") ?? target)?.scrollIntoView();
}

async function showPeriods() {
  const showCurve = await periodCurve();
  const events = new Map(TURBINE.events.map((event) => [eventLabel(event), event]));
  const references = facts.references.map((period, index) => (
    [index ? `Reference period from ${formatDay(period.first)}` : "Reference period", spanOf(period)]));
  const opening = addressedEvent() ?? TURBINE.events.find((event) => cardOf(event).matches(".incident"));
  const choose = await choosePeriod(async (span) => {
    const { energy, stops } = await tablesOf(TURBINE, span, "energy", "stops");
    showAccount(addAccounts(energy));
    showStops(stopsOf(TURBINE, stops), span);
    await showCurve(span);
  }, opening ? eventLabel(opening) : "Last 90 days", [...[...events].map(([label, event]) => [label, spanOf(event)]), ...references]);
  addEventListener("hashchange", () => {
    const event = addressedEvent();
    if (event) choose(eventLabel(event));
    scrollToAddress();
  });
}

drawing(async () => {
  showAges();
  const [{ days }, reference] = await Promise.all([tablesOf(TURBINE, WHOLE_HISTORY, "days"), load(facts.referenceDays), showPeriods()]);
  const ratios = new Map(rowsOf(reference).map((day) => [day.time, day.ratio]));
  for (const day of days) day.referenceRatio = ratios.get(day.time);
  await Promise.all(TURBINE.events.map((event) => whenUnfolded(cardOf(event), () => showEvent(cardOf(event), event, days))));
  await showHistory(days);
  await showComponents();
  whenUnfolded(byId("specialists"), () => showSpecialists(days));
  const months = [monthOf(facts.firstDay), WHOLE_HISTORY[1]];
  whenUnfolded(byId("cleaning"), async () => showCleaning((await tablesOf(TURBINE, months, "cleaning")).cleaning));
  // The charts have taken their room since the browser scrolled there.
  scrollToAddress();
});
