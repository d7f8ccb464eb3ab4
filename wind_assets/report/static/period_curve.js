// The turbine page's power curve for a whole period, against that of the reference period.
"use strict";

const MAX_DOTS = 2000;
const YEAR = 365.25 * DAY;
const SEASON_MARGIN = 15 * DAY;

/** The curve that a span is compared with. It is that of the same season, if the reference has one. */
async function referenceFor([first, stop]) {
  const period = facts.references.findLast((reference) => reference.first <= first) ?? facts.references[0];
  const { rows, curve } = await referenceData(period);
  const length = stop - first + 2 * SEASON_MARGIN;
  if (first <= period.last || length > 0.75 * YEAR) return { period, curve };
  const inSeason = rows.filter(({ time }) => (((time - first + SEASON_MARGIN) % YEAR) + YEAR) % YEAR < length);
  const days = new Set(inSeason.map(({ time }) => Math.floor(time / DAY))).size;
  if (days < (0.75 * length) / DAY) return { period, curve };
  // Wind that the season did not bring is taken from the whole reference.
  const seasonal = curveOf(inSeason);
  const beyond = (_, index) => curve.wind[index] > seasonal.wind.at(-1) + BIN_MS / 2;
  const [wind, kw] = ["wind", "kw"].map((name) => [...seasonal[name], ...curve[name].filter(beyond)]);
  return { period, curve: { wind, kw }, seasonal: true };
}

function describeBin({ centre, rows, kw, referenceKw, warrantedKw, share }) {
  const power = (value) => (Number.isFinite(value) ? `${formatPower(value)} kW` : null);
  return [`About ${formatNumber(centre, 1)} m/s`, {
    "This period": `${power(kw)} (${counted(rows, "row")})`,
    Reference: power(referenceKw),
    Difference: formatShare(share),
    Warranted: power(warrantedKw),
  }];
}

/** A bin's means, beside what the reference and the warranted curve give. */
function compareBin({ centre, rows, wind, kw }, reference) {
  const referenceKw = wind <= reference.wind.at(-1) + BIN_MS / 2 ? interpolate(reference.wind, reference.kw, wind) : null;
  return {
    centre, kw, referenceKw, rows: rows.length, mean: wind, wind: centre - BIN_MS / 2, until: centre + BIN_MS / 2,
    share: referenceKw >= MIN_POWER ? kw / referenceKw - 1 : null,
    warrantedKw: facts.warranted && (wind < facts.warranted[0][0] ? 0 : interpolate(...facts.warranted, wind)),
  };
}

function readout([first, stop], rows, seasonal) {
  const period = `${formatDay(first)} to ${formatDay(stop - DAY)}`;
  if (!rows) return `${period}: too few rows in which the turbine ran to draw a curve.`;
  return `${period}, ${counted(rows, "row")}.${seasonal ? " The reference curve is that of the same season." : ""}`;
}

/** A function that shows a span. */
async function periodCurve() {
  const curves = await chart(byId("period-curve"), "periodCurve", { describe: describeBin });
  const difference = await chart(byId("period-difference"), "periodDifference", { describe: describeBin });
  const winds = [0, facts.ratedSpeed + 4];
  const points = (speeds, powers) => speeds.map((wind, index) => ({ wind, kw: powers[index] }));
  const warranted = facts.warranted ? points(...facts.warranted) : [];
  if (warranted.length) warranted.push({ wind: Math.max(winds[1], warranted.at(-1).wind), kw: warranted.at(-1).kw });

  return async (span) => {
    const [rows, { period, curve: reference, seasonal }] = await Promise.all([runningRows(span), referenceFor(span)]);
    const strips = binsOf(rows).map((bin) => compareBin(bin, reference));
    const bars = strips.filter(({ share }) => share !== null);
    // The reference would be compared with itself.
    const isReference = span[0] <= period.first + DAY && span[1] <= period.last + DAY && span[1] >= Math.min(period.last, facts.lastDay);
    const isCompared = bars.length > 0 && !isReference;
    byId("curve-readout").textContent = readout(span, strips.length && rows.length, seasonal);
    byId("period-curves").hidden = !strips.length;
    byId("period-comparison").hidden = !isCompared;
    const every = Math.ceil(rows.length / MAX_DOTS);
    await curves.show({
      strips,
      warranted,
      rows: rows.filter((_, index) => index % every === 0),
      current: strips.map(({ mean, kw }) => ({ wind: mean, kw })),
      reference: points(reference.wind, reference.kw),
    }, { winds, powers: POWERS });
    if (!isCompared) return;
    const shares = bars.map((bar) => bar.share);
    const values = [Math.min(-0.1, ...shares) - 0.02, Math.min(1, Math.max(0.05, ...shares) + 0.02)];
    await difference.show({ bars, strips }, { winds, values });
  };
}
