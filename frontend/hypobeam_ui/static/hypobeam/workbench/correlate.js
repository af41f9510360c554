// Places picks by correlation. Everything here is in samples, and a receiver's `traces` are its components.

export const LEAST_CORRELATION = 0.7;
// The periods of a template before and after its onset.
const [BEFORE, AFTER] = [1, 1.5];
// A rival has this share of the best score, and a clear arrival this multiple of the energy before it.
const [RIVAL, CLEAR_RISE] = [0.6, 10];
const MOST_TEMPLATES = 6;

function cut(trace, start, length) {
  return Float64Array.from({ length }, (_, at) => trace[start + at] || 0);
}

function product(a, b, offset = 0) {
  let sum = 0;
  for (let at = 0; at < a.length; at += 1) sum += a[at] * b[offset + at];
  return sum;
}

// The waveform at a pick along its main direction of motion, with an energy of 1; null where nothing moved.
// It starts in the quiet before the onset, which tells the onset from later swings.
function template(traces, onset, period) {
  const start = Math.round(onset - BEFORE * period);
  const windows = traces.map((trace) => cut(trace, start, Math.round((BEFORE + AFTER) * period)));
  let shape = windows.reduce((a, b) => (product(a, a) >= product(b, b) ? a : b), []);
  if (!product(shape, shape)) return null;
  for (let round = 0; round < 8; round += 1) {
    const shares = windows.map((window) => product(shape, window));
    shape = shape.map((_, at) => shares.reduce((sum, share, slot) => sum + share * windows[slot][at], 0));
    const size = Math.sqrt(product(shape, shape));
    shape = shape.map((value) => value / size);
  }
  return { shape, lead: onset - start };
}

// For each onset from `first` on: how alike the motion is, in any direction and of either sign, and how it rises.
function likeness({ shape, lead }, traces, first, count, period) {
  const [quiet, ahead] = [Math.ceil(3 * period), Math.floor(lead)];
  const windows = traces.map((trace) => cut(trace, first - ahead - quiet, quiet + count + shape.length));
  const summed = new Float64Array(quiet + count + shape.length + 1);
  for (let at = 1; at < summed.length; at += 1) {
    summed[at] = windows.reduce((sum, window) => sum + window[at - 1] ** 2, summed[at - 1]);
  }
  return Array.from({ length: count }, (_, at) => {
    const matched = windows.reduce((sum, window) => sum + product(shape, window, quiet + at) ** 2, 0);
    const [energy, noise] = [summed[quiet + at + shape.length] - summed[quiet + at], summed[quiet + at] - summed[at]];
    const correlation = energy > 0 ? Math.sqrt(matched / energy) : 0;
    const rise = matched / (noise + 1e-3 * energy + 1e-30);
    return { correlation, rise, score: correlation ** 2 * Math.log1p(rise) };
  });
}

// The best onset from `earliest` to `latest`, between samples, with its correlation.
// Null if none is good enough, or if another arrival there is nearly as good.
// With `isFirst` the first clear arrival wins, since P is often much weaker than the S that follows it.
function bestMatch(wanted, traces, earliest, latest, period, isFirst = false) {
  const [first, count] = [Math.floor(earliest) - 1, Math.ceil(latest - earliest) + 3];
  if (count < 3) return null;
  const curve = likeness(wanted, traces, first, count, period);
  const peaks = curve.flatMap((point, at) => {
    const [before, top, after] = [-1, 0, 1].map((step) => curve[at + step]?.correlation);
    if (!(top >= LEAST_CORRELATION && top >= before && top > after)) return [];
    return { ...point, onset: first + at + (after - before) / (2 * (2 * top - before - after)) + (wanted.lead % 1) };
  });
  const clear = isFirst && peaks.find(({ rise }) => rise > CLEAR_RISE);
  const apart = (BEFORE + AFTER) * period;
  const ranked = peaks.filter(({ onset }) => !clear || onset < clear.onset + apart).sort((a, b) => b.score - a.score);
  const [best, rival] = [ranked[0], ranked.find(({ onset }) => Math.abs(onset - ranked[0].onset) > apart)];
  return best && !(rival?.score > RIVAL * best.score) ? best : null;
}

// Where most of the `others`, each with `traces` and an `onset`, put a pick that is within a period of its place.
export function snap(traces, onset, others, period) {
  const templates = others.map((other) => template(other.traces, other.onset, period)).filter(Boolean);
  const matches = templates.slice(0, MOST_TEMPLATES).map((each) => bestMatch(each, traces, onset - period, onset + period, period));
  const found = matches.filter(Boolean).sort((a, b) => a.onset - b.onset);
  const support = (one) => found.filter((other) => Math.abs(other.onset - one.onset) < period / 5);
  const agreed = found.map(support).reduce((a, b) => (b.length > a.length ? b : a), []);
  const mean = (name) => agreed.reduce((sum, match) => sum + match[name], 0) / agreed.length;
  return agreed.length ? { onset: mean("onset"), correlation: mean("correlation") } : null;
}

// Carries the `master` row's pick from each receiver to its nearest, and gives the matches by row.
// `array` has `isFirst`, traces(row), apart(row, other), and window(row, other, onset), where a row's onset may lie given another's.
export function carry(master, onset, rows, array, period) {
  const [wanted, found] = [template(array.traces(master), onset, period), new Map()];
  const waiting = rows.map((row) => ({ row, from: master, onset, apart: array.apart(row, master) }));
  while (wanted && waiting.length) {
    const { row, from, onset: known } = waiting.sort((a, b) => b.apart - a.apart).pop();
    const match = bestMatch(wanted, array.traces(row), ...array.window(row, from, known), period, array.isFirst);
    if (!match) continue;
    found.set(row, match);
    for (const other of waiting) {
      const apart = array.apart(other.row, row);
      if (apart < other.apart) Object.assign(other, { from: row, onset: match.onset, apart });
    }
  }
  return found;
}
