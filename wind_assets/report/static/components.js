// The turbine page's component temperatures: a month's profile against load, and the excess by day.
"use strict";

// A month's first days cover too few loads, so until then the month before is shown.
const DAYS_FOR_PROFILE = 10;

/** A sensor's monthly profiles, and every day since its first, so that a gap breaks a line. */
function sensorHistory(years) {
  const known = new Map(years.flatMap(({ days }) => rowsOf(days)).map((day) => [day.time, day]));
  const span = [Math.min(...known.keys()), WHOLE_HISTORY[1]];
  const days = range(...span, DAY).map((time) => known.get(time) ?? { time, excess: null });
  const [medians, fleetMedians] = ["excess", "fleetExcess"].map((field) => trendOf(days, field, 7));
  return {
    span,
    days: days.map((day, index) => ({ ...day, median: medians[index], fleetMedian: fleetMedians[index] })),
    profiles: new Map(years.flatMap(({ profiles }) => profiles).map((profile) => [profile.month, profile])),
  };
}

/** The sensor and month with the most kelvin-days of running hot within a span. */
function hottestMonth(sensors, span) {
  const kelvinDays = (days) => Math.max(sum(days, "excess"), sum(days, "fleetExcess"));
  const months = sensors.flatMap(({ days }, sensor) => (
    [...groupBy(during(days, span).filter(({ alarm }) => alarm), ({ time }) => monthOf(time))]
      .map(([time, hotDays]) => ({ sensor, time, heat: kelvinDays(hotDays) }))));
  return months.sort((a, b) => b.heat - a.heat)[0];
}

/** A range with a margin around the values, which may be none. */
function rangeAround(values, margin) {
  const [low = 0, high = 0] = [quantile(values, 0), quantile(values, 1)];
  return [low - margin, high + margin];
}

const describeLoad = ({ from, until, measured, baseline, fleet }) => [`${formatNumber(100 * from)} to ${formatNumber(100 * until)}% load`, {
  Measured: formatNumber(measured, 1, " °C") ?? "No hours",
  "Its healthy baseline": formatNumber(baseline, 1, " °C"),
  "The fleet": formatNumber(fleet, 1, " °C"),
}];

const describeExcess = ({ time, excess, fleetExcess, temperature, load }) => [formatDay(time), {
  "Above its baseline": formatNumber(excess, 1, " K") ?? "Not judged",
  "Above the fleet": formatNumber(fleetExcess, 1, " K"),
  "Mean while running": formatNumber(temperature, 1, " °C"),
  Load: formatShare(load),
}];

function showProfile(profileChart, profile) {
  const halfWidth = facts.profileLoads[0];
  const bins = facts.profileLoads.map((load, index) => ({
    load,
    from: load - halfWidth,
    until: load + halfWidth,
    ...Object.fromEntries(["measured", "baseline", "fleet"].map((line) => [line, profile?.[line]?.[index] ?? null])),
  }));
  const values = rangeAround(bins.flatMap(({ measured, baseline, fleet }) => [measured, baseline, fleet]), 3);
  return profileChart.show({ bins }, { loads: [0, 1], values });
}

function showExcess(excessChart, { days, span }, findings, month) {
  const points = days.map((day) => ({ ...atNoon(day), kind: day.alarm ? "alarm" : "ok" }));
  const shades = findings.filter(({ hot }) => hot).map(shade("incident"));
  const values = rangeAround([-3, 3, ...days.flatMap(({ excess, fleetMedian }) => [excess, fleetMedian])], 1);
  const chosen = [{ time: month, until: nextMonth(month) }];
  return excessChart.show({ points, shades, chosen, strips: dayStrips(days) }, { span, values });
}

async function showComponent(element) {
  const years = groupBy((await Promise.all(facts.temperatures.map(load))).flatMap(rowsOf), ({ signal }) => signal);
  const { signals, findings } = facts.components[element.dataset.component];
  const sensors = signals.map((signal) => sensorHistory(years.get(signal)));
  const [sensorMenu, monthMenu] = element.querySelectorAll("select");
  const months = [...new Set(sensors.flatMap(({ profiles }) => [...profiles.keys()]))].sort((a, b) => b - a);
  monthMenu.append(...months.map((month) => new Option(formatMonth(month), month)));

  const draw = latestOnly(() => {
    const [sensor, month] = [sensors[sensorMenu.selectedIndex], Number(monthMenu.value)];
    return Promise.all([showProfile(profile, sensor.profiles.get(month)), showExcess(excess, sensor, findings, month)]);
  });
  function choose({ sensor = sensorMenu.selectedIndex, time }) {
    sensorMenu.selectedIndex = sensor;
    monthMenu.value = months.find((month) => month <= time) ?? months.at(-1);
    return draw();
  }
  function showAddressed() {
    const finding = findings.find(({ anchor }) => `#${anchor}` === location.hash);
    const hottest = finding?.hot && !finding.open && hottestMonth(sensors, spanOf(finding));
    const { first, last } = finding ?? findings.find(({ open }) => open) ?? { first: 0, last: facts.lastDay };
    return choose(hottest || { sensor: 0, time: Math.max(first, last - DAYS_FOR_PROFILE * DAY) });
  }
  const profile = await chart(element.querySelector(".profile"), "profile", { describe: describeLoad });
  const excess = await chart(element.querySelector(".excess"), "excess", { describe: describeExcess, onClick: choose });
  sensorMenu.onchange = monthMenu.onchange = draw;
  addEventListener("hashchange", showAddressed);
  await showAddressed();
}

function showComponents() {
  const unfoldAddressed = () => byId(location.hash.slice(1))?.closest("[data-component]")?.setAttribute("open", "");
  unfoldAddressed();
  addEventListener("hashchange", unfoldAddressed);
  const elements = [...document.querySelectorAll("[data-component]")];
  return Promise.all(elements.map((element) => whenUnfolded(element, () => showComponent(element))));
}
