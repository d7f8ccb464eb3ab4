// The turbine page's component temperatures: a month's profile against load, and the excess by day.
"use strict";

// A month's first days cover too few loads, so until then the month before is shown.
const DAYS_FOR_PROFILE = 10;

/** A sensor's monthly profiles, and its days: one for each of the farm's, so that a gap breaks a line. */
function sensorHistory(years) {
  const known = new Map(years.flatMap(({ days }) => rowsOf(days)).map((day) => [day.time, day]));
  const days = range(...WHOLE_HISTORY, DAY).map((time) => known.get(time) ?? { time, excess: null });
  const medians = trendOf(days, "excess", 7);
  return {
    days: days.map((day, index) => ({ ...day, median: medians[index] })),
    profiles: new Map(years.flatMap(({ profiles }) => profiles).map((profile) => [profile.month, profile])),
  };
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

const describeExcess = ({ time, excess, temperature, load }) => [formatDay(time), {
  "Above the baseline": formatNumber(excess, 1, " K") ?? "Not judged",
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

function showExcess(excessChart, sensor, sensors, shades) {
  const points = sensor.days.map((day) => ({ ...atNoon(day), kind: day.alarm ? "alarm" : "ok" }));
  const others = sensors.flatMap((other, place) => (other === sensor ? [] : other.days.map((day) => ({ ...atNoon(day), place }))));
  const values = rangeAround([-3, 3, ...sensor.days.map(({ excess }) => excess)], 1);
  return excessChart.show({ points, others, shades, strips: dayStrips(sensor.days) }, { span: WHOLE_HISTORY, values });
}

async function showComponent(element) {
  const years = groupBy((await Promise.all(facts.temperatures.map(load))).flatMap(rowsOf), ({ signal }) => signal);
  const { signals, hotSpans } = facts.components[element.dataset.component];
  const sensors = signals.map((signal) => sensorHistory(years.get(signal)));
  const [sensorMenu, monthMenu] = element.querySelectorAll("select");
  const months = [...new Set(sensors.flatMap(({ profiles }) => [...profiles.keys()]))].sort((a, b) => b - a);
  monthMenu.append(...months.map((month) => new Option(formatMonth(month), month)));

  const draw = latestOnly(() => {
    const [sensor, month] = [sensors[sensorMenu.selectedIndex], Number(monthMenu.value)];
    const shades = [...hotSpans.map(shade("incident")), { kind: "chosen", time: month, until: nextMonth(month) }];
    return Promise.all([showProfile(profile, sensor.profiles.get(month)), showExcess(excess, sensor, sensors, shades)]);
  });
  const showMonthOf = (time) => {
    monthMenu.value = months.find((month) => month <= time) ?? months.at(-1);
    return draw();
  };
  const profile = await chart(element.querySelector(".profile"), "profile", { describe: describeLoad });
  const excess = await chart(element.querySelector(".excess"), "excess", { describe: describeExcess, onClick: ({ time }) => showMonthOf(time) });
  sensorMenu.onchange = monthMenu.onchange = draw;
  const { first, last } = hotSpans[0] ?? { first: facts.firstDay, last: facts.lastDay };
  await showMonthOf(Math.max(first, last - DAYS_FOR_PROFILE * DAY));
}

function showComponents() {
  const unfoldAddressed = () => byId(location.hash.slice(1))?.closest("[data-component]")?.setAttribute("open", "");
  unfoldAddressed();
  addEventListener("hashchange", unfoldAddressed);
  const elements = [...document.querySelectorAll("[data-component]")];
  return Promise.all(elements.map((element) => whenUnfolded(element, () => showComponent(element))));
}
