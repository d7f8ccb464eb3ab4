// One segment's posterior curve, and the control that steps through the segments.
"use strict";

const Z_95 = 1.96;

/** A curve with its band at one wind speed. It is level outside the speeds at which it is stored. */
function pointOf(curve, wind) {
  const at = (values) => interpolate(curve.wind, values, wind);
  const [kw, sd] = [at(curve.kw), at(curve.sd)];
  return { wind, kw, low: Math.max(0, kw - Z_95 * sd), high: kw + Z_95 * sd };
}

function describeWind({ current, reference, carried }) {
  const banded = (point) =>
    point && `${formatPower(point.kw)} kW (${formatPower(point.low)} to ${formatPower(point.high)})`;
  return [formatNumber(current.wind, 1, " m/s"), {
    [carried ? "Carried from the prior" : "This segment"]: banded(current),
    Reference: banded(reference),
    Difference: reference && `${formatPower(current.kw - reference.kw)} kW`,
  }];
}

/** The datasets of a curve chart. `baseline` gives the power to subtract at each wind speed. */
function curveLayers(segment, curve, reference, winds, baseline) {
  const { lowest, highest } = segment;
  const trace = (source, speeds) => speeds.map((speed) => {
    const [{ wind, kw, low, high }, zero] = [pointOf(source, speed), baseline(speed)];
    return { wind, kw: kw - zero, low: low - zero, high: high - zero };
  });
  const speeds = [winds[0], ...curve.wind, winds[1]];
  const seen = (wind) => wind >= lowest && wind <= highest;
  const half = (curve.wind[1] - curve.wind[0]) / 2;
  return {
    reference: reference ? trace(reference, speeds) : [],
    current: trace(curve, speeds),
    covered: trace(curve, [lowest, ...speeds.filter(seen), highest]),
    carried: [
      ...(lowest > curve.wind[0] ? [{ wind: curve.wind[0], until: lowest }] : []),
      ...(highest < winds[1] ? [{ wind: highest, until: winds[1] }] : []),
    ],
    strips: curve.wind.map((wind) => ({
      wind: wind - half,
      until: wind + half,
      current: pointOf(curve, wind),
      reference: reference && pointOf(reference, wind),
      carried: !seen(wind),
    })),
  };
}

/** A range that stays the same from step to step, and doubles only when a curve would leave it. */
function differenceRange(points) {
  let reach = 0.125 * facts.ratedPower;
  while (points.some(({ kw }) => Math.abs(kw) > reach)) reach *= 2;
  return [-reach, reach];
}

function showSegmentFacts(segment) {
  const dates = formatLocalDays(segment.start, segment.time);
  byId("segment").ariaValueText = byId("segment-dates").textContent = dates;
  byId("segment-facts").textContent = [
    `segment ${segment.segment}`,
    counted(segment.count, "row"),
    `wind ${formatNumber(segment.lowest, 1)} to ${formatNumber(segment.highest, 1)} m/s`,
    segment.klf !== null && `KLF\u00a0${formatNumber(segment.klf, 2)}`,
    !segment.converged && "the fit did not converge and is not used",
  ].filter(Boolean).join(" · ");
}

async function segmentData(segment) {
  const references = rowsOf(await load(facts.referenceCurves));
  const starts = [monthOf(segment.start)];
  while (starts.at(-1) < monthOf(segment.time)) starts.push(nextMonth(starts.at(-1)));
  const months = await Promise.all(starts.map(loadMonth));
  // Rows carry whole minutes, and a segment's start may have seconds.
  const within = ({ time }) => time > segment.start - MINUTE && time <= segment.time;
  return {
    rows: months.flatMap(({ rows }) => rows.filter((row) => row.reason === "kept" && within(row))),
    curve: months.at(-1).curves.find((curve) => curve.segment === segment.segment),
    reference: references.findLast(({ start }) => start <= segment.time) ?? references[0],
  };
}

/** Show the newest segment, and call `onStep` with each one shown. Return a function that steps to a time. */
async function showCurves(segments, onStep) {
  byId("no-curve").hidden = segments.length > 0;
  byId("curves").hidden = !segments.length;
  if (!segments.length) return () => {};
  const compared = (await load(facts.referenceCurves)).start.length > 0;
  for (const part of document.querySelectorAll("[data-reference]")) part.hidden = part.dataset.reference !== `${compared}`;
  const describe = (row) => (row.current ? describeWind(row) : describeRow(row));
  const curves = await chart(byId("curve"), "curve", { describe });
  const difference = compared && await chart(byId("difference"), "difference", { describe });
  const winds = [0, facts.ratedSpeed + 4];

  const show = latestOnly(async (segment) => {
    const { rows, curve, reference } = await segmentData(segment);
    showSegmentFacts(segment);
    const layers = (baseline) => curveLayers(segment, curve, reference, winds, baseline);
    await curves.show({ rows, ...layers(() => 0) }, { winds, powers: POWERS });
    if (difference) {
      const shifted = layers((wind) => pointOf(reference, wind).kw);
      await difference.show(shifted, { winds, powers: differenceRange(shifted.current) });
    }
    await onStep(segment);
  });
  const slider = Object.assign(byId("segment"), { max: segments.length - 1 });
  const stepTo = (place) => {
    slider.value = place;
    // A button that is really disabled would drop the keyboard's focus.
    byId("earlier").ariaDisabled = slider.valueAsNumber === 0;
    byId("later").ariaDisabled = slider.valueAsNumber === segments.length - 1;
    return show(segments[slider.valueAsNumber]);
  };
  slider.addEventListener("input", () => stepTo(slider.valueAsNumber));
  byId("earlier").addEventListener("click", () => stepTo(slider.valueAsNumber - 1));
  byId("later").addEventListener("click", () => stepTo(slider.valueAsNumber + 1));
  await stepTo(segments.length - 1);
  return (time) => stepTo(segments.filter((segment) => segment.time < time).length);
}
