// The turbine page: loads the years' data and joins the sections to each other.
"use strict";

drawing(async () => {
  showAges();
  const years = await Promise.all(Object.values(facts.years).map(load));
  const [days, segments, cleaning] = ["days", "segments", "cleaning"].map(
    (table) => years.flatMap((year) => rowsOf(year[table])));

  let markSegment = () => {};
  const stepTo = await showCurves(segments, (segment) => markSegment(segment));
  markSegment = await showHistory(days, segments, (time) => {
    stepTo(time);
    byId("curve-section").scrollIntoView({ behavior: "smooth", block: "nearest" });
  });
  if (segments.length) await markSegment(segments[byId("segment").valueAsNumber]);
  showIncidents(days);
  await showCleaning(cleaning);
  // The charts have taken their room since the browser scrolled there.
  byId(location.hash.slice(1))?.scrollIntoView();
});
