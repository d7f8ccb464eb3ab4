// The costliest stops and status messages of a period.
"use strict";

const MAX_STOPS = 8;
const MAX_WARNINGS = 5;

/** The money of stops or their parts; undefined if any has no price. */
const moneyOf = (parts) => (parts.every(({ money }) => Number.isFinite(money)) ? sum(parts, "money") : undefined);

/** One turbine's stops, from their parts by day. A stop counts with the part of it that lies in the period. */
function stopsOf(turbine, parts) {
  return Array.from(groupBy(parts, ({ id }) => id).values(), (days) => (
    { ...days[0], turbine: turbine.name, hours: sum(days, "hours"), mwh: sum(days, "mwh"), money: moneyOf(days) }));
}

/** Fill a table with the costliest rows. `labelsOf` gives a row's cells before its hours and its cost. */
function showCostliest(table, rows, labelsOf) {
  const headings = [...table.tHead.rows[0].cells];
  table.hidden = !rows.length;
  table.tBodies[0].replaceChildren();
  for (const row of [...rows].sort((a, b) => b.mwh - a.mwh).slice(0, MAX_STOPS)) {
    const line = table.tBodies[0].insertRow();
    const cells = headings.map(({ className, textContent }) => {
      const cell = Object.assign(line.insertCell(), { className });
      if (className) cell.dataset.label = textContent;
      return cell;
    });
    fillCells(cells, [...labelsOf(row), formatNumber(row.hours, 1), formatNumber(row.mwh, 1), ...moneyCells(row.money), facts.categories[row.category], row.id]);
    if (row.warnings) {
      const more = row.warnings.length > MAX_WARNINGS ? [`${row.warnings.length - MAX_WARNINGS} more`] : [];
      const textContent = `Warnings in the 7 days before: ${[...row.warnings.slice(0, MAX_WARNINGS), ...more].join(" · ")}`;
      cells[headings.indexOf(byId("message-heading"))].append(Object.assign(document.createElement("small"), { textContent }));
    }
  }
}

function showStops(stops, span) {
  const [first, stop] = span.map(localMidnight);
  const logged = stops.some(({ message }) => message);
  const total = `${counted(stops.length, "stop")} in the chosen period, ${formatEnergy(sum(stops, "mwh"))} MWh in all`;
  byId("stops-total").textContent = stops.length ? total : "";
  byId("no-stops").hidden = stops.length > 0;
  byId("no-messages").hidden = logged || !stops.length;
  byId("message-heading").textContent = logged ? "Message" : "";
  showCostliest(byId("costliest-stops"), stops, ({ start, end, turbine, message }) => [
    `${formatTime(start)}\n${end === null ? "still standing" : formatTime(end)}`
      + (start < first || (end ?? localMidnight(facts.lastAccountDay + DAY)) > stop ? "\n(its part in the period)" : ""),
    ...(facts.turbines.length > 1 ? [turbine] : []),
    message ?? (logged ? null : ""),
  ]);
  const messages = Array.from(groupBy(logged ? stops : [], ({ message }) => message), ([message, group]) => (
    { message, count: group.length, hours: sum(group, "hours"), mwh: sum(group, "mwh"), money: moneyOf(group) }));
  showCostliest(byId("costliest-messages"), messages, ({ message, count }) => [message ?? "No message", formatNumber(count)]);
}
