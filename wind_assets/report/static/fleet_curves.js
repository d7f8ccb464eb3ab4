// All turbines' power curves, and their differences from the median of their type.
"use strict";

async function showCurves(element, name, valueOf) {
  const points = facts.curves.flatMap((curve, place) =>
    curve.wind.map((wind, index) => ({ place, wind, colour: curve.colour, kw: valueOf(curve, index) })));
  const view = await chart(element, name, {
    describe: (point) => [facts.curves[point.place].name, {
      Wind: formatNumber(point.wind, 1, " m/s"),
      Power: formatNumber(point.kw, 0, " kW"),
    }],
  });
  const ends = (field) => [Math.min, Math.max].map((pick) => points.reduce((end, point) => pick(end, point[field]), points[0][field]));
  const [low, high] = ends("kw");
  const margin = Math.max(0.04 * (high - low), 5);
  await view.show({ curves: points }, { winds: ends("wind"), powers: [low - margin, high + margin] });
}

drawing(async () => {
  if (!facts.curves.length) return;
  await showCurves(byId("curves-together"), "curvesTogether", (curve, index) => curve.kw[index]);
  await showCurves(byId("curves-apart"), "curvesApart", (curve, index) => curve.kw[index] - curve.fleetKw[index]);
});
