// The turbine page's evidence for an event: daily performance, and power and wind against the neighbours'.
"use strict";

const DAYS_AROUND_INCIDENT = 45;

async function showEvent(element, event, allDays) {
  const margin = DAYS_AROUND_INCIDENT * DAY;
  const span = [Math.max(event.first - margin, facts.firstDay), Math.min(event.last + margin, facts.lastDay) + DAY];
  const days = during(allDays, span);
  const inside = event.incidents.flatMap((incident) => during(days, spanOf(incident)));
  const shades = [...facts.references.map(shade("reference")), ...event.incidents.map(shade("incident"))];
  const layers = performanceLayers(days);
  const level = event.lossPct === null ? [] : [{ time: event.first, until: event.last + DAY, value: 1 - event.lossPct / 100 }];
  // Both charts have one scale, so that they can be compared by eye.
  const ratios = [...layers.points.map(({ value }) => value), ...days.flatMap(({ power, wind }) => [power, wind])];
  const values = ratioRange(ratios, [Math.min(0.85, ...level.map(({ value }) => value - 0.03)), 1.1]);
  const daily = await chart(element.querySelector(".performance"), "performance", { describe: describeDay });
  await daily.show({ ...layers, shades, levels: level }, { span, values });

  const figure = element.querySelector(".neighbours").parentElement;
  if (inside.every((day) => (day.power ?? day.wind) === null)) {
    for (const part of figure.querySelectorAll(".empty, .chart, figcaption")) part.hidden = !part.hidden;
    return;
  }
  const [powerTrend, windTrend] = ["power", "wind"].map((field) => trendOf(days, field, 3));
  const points = days.map((day, index) => ({ ...atNoon(day), powerTrend: powerTrend[index], windTrend: windTrend[index] }));
  const neighbours = await chart(figure.querySelector(".chart"), "neighbours", { describe: describeDay });
  await neighbours.show({ shades: event.incidents.map(shade("incident")), points, strips: layers.strips }, { span, values });
}
