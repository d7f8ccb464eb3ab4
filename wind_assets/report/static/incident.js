// The turbine page's evidence for an event: daily performance, and power and wind against the neighbours'.
"use strict";

const DAYS_AROUND_INCIDENT = 45;

/** The mean of a daily ratio in which a day counts by its energy, as it does in an incident's loss. */
function weightedMean(days, field) {
  const known = days.filter((day) => day[field] !== null && day.potential > 0);
  return known.reduce((total, day) => total + day[field] * day.potential, 0) / sum(known, "potential");
}

function levelsSentence(days, { lossPct }) {
  const [power, wind] = ["power", "wind"].map((field) => weightedMean(days, field));
  if (!Number.isFinite(power + wind)) return "";
  const levels = `During the incident its power was ${formatShare(power)} and its wind reading ${formatShare(wind)} of what the neighbours imply.`
    + " Unlike the sentence above, these do not allow for how it stood against them just before.";
  const gap = lossPct === null ? 0 : 1 - lossPct / 100 - power;
  if (Math.abs(gap) < 0.01) return levels;
  // Power goes with the second to third power of the wind, so that is all that the wind can explain.
  const byWind = (1 - wind) / gap;
  const reason = byWind > 0.2 && byWind < 1
    ? `That wind can explain the gap to the loss of ${formatShare(lossPct / 100)}, since 1% of wind is worth 2 to 3% of power.`
    : `The loss of ${formatShare(lossPct / 100)} differs, as it also rests on the turbine's own curve and its level before.`;
  return `${levels} ${reason}`;
}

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
  figure.querySelector(".levels").textContent = levelsSentence(inside, event);
  const neighbours = await chart(figure.querySelector(".chart"), "neighbours", { describe: describeDay });
  await neighbours.show({ shades: event.incidents.map(shade("incident")), points, strips: layers.strips }, { span, values });
}
