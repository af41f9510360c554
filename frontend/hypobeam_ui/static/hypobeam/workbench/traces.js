// Draws rows of traces with their picks: the record section, and the close-up of the chosen receiver.

import { bench, clamp, distance, length, PHASES } from "./state.js";
import { GRID, Pen, ticks } from "./pen.js";
import { shown, view } from "./view.js";

export const [GUTTER, AXIS] = [96, 20];
const POLARITIES = { compression: "U", dilatation: "D", unreadable: "X", automatic: "" };

// `pane` has the canvas, its `rows`, their `height`, the `span` of times, each row's `shift`, and `x(row, time)`.
export function drawPane(pane, title) {
  const pen = new Pen(pane.canvas);
  const [first, last] = pane.span;
  const [size, unit] = last - first < 0.3 ? [1e-3, "ms"] : [1, "s"];
  const marks = ticks(first / size, last / size, (64 * (last - first)) / size / (pen.width - GUTTER));
  const across = (time) => GUTTER + ((time - first) / (last - first)) * (pen.width - GUTTER);
  pane.rows.forEach((row, at) => {
    if (row === bench.row && !pane.isCloseUp) pen.box(0, AXIS + at * pane.height, pen.width, pane.height, "--accent", 0.07);
    pen.box(0, Math.round(AXIS + at * pane.height), pen.width, 1, at ? GRID : "--line");
    drawName(pen, row, AXIS + at * pane.height, pane);
  });
  pen.text(`${title} (${unit})`, 8, AXIS / 2);
  for (const [value, label] of marks) {
    const x = across(value * size);
    pen.box(Math.round(x), AXIS, 1, pen.height, GRID);
    if (x > GUTTER + 16 && x < pen.width - 16) pen.text(label, x, AXIS / 2, "--muted", { align: "center" });
  }
  const rows = pane.rows.map((row) => inView(pane, row));
  const loudest = Math.max(...rows.flat().map(({ peak, size: rowPeak }) => peak * rowPeak));
  pen.within(GUTTER, AXIS, pen.width, pen.height, () => {
    pane.rows.forEach((row, at) => drawOthers(pen, pane, row, AXIS + at * pane.height));
    rows.forEach((traces, at) => drawTraces(pen, pane, traces, AXIS + at * pane.height, loudest));
    pane.rows.forEach((row, at) => PHASES.forEach((phase) => drawPick(pen, pane, row, phase, AXIS + at * pane.height)));
  });
  return pen;
}

function drawName(pen, row, top, { height, isCloseUp }) {
  const { name, position, remark } = bench.site.receivers[row];
  const [from, roomy, middle] = [bench.saved.position, height >= 34, top + height / 2];
  pen.within(0, top, GUTTER - 4, height, () => {
    if (height < 10 && row !== bench.row) return;
    const look = { size: Math.min(12, height), weight: row === bench.row ? 700 : 500 };
    pen.text(name, 8, middle - 7 * roomy, remark ? "--warn" : "--ink", look);
    if (roomy && from) pen.text(length(distance(position, from), 0), 8, middle + 8);
  });
  const traces = shown(row);
  if (!isCloseUp && height < 34) return;
  traces.forEach(({ name: letter, colour }, at) => {
    const y = isCloseUp || view.layout === "apart" ? top + ((at + 0.5) * height) / traces.length : middle + 11 * (at - (traces.length - 1) / 2);
    pen.text(letter, GUTTER - 5, y, colour, { align: "right", size: 10, weight: 600, halo: true });
  });
}

// A row's components, cut to the times in view. Each is scaled by its `peak` there, so zooming in on a weak P brings it up.
function inView(pane, row) {
  return shown(row).map(({ samples, colour }) => {
    const { start, rate, rows } = bench.waves;
    const [first, last] = pane.span.map((edge, end) => clamp(Math.floor((edge + pane.shift(row) - start) * rate) + 2 * end, 0, samples.length));
    const seen = samples.subarray(first, last);
    const [left, next] = [first, first + 1].map((sample) => pane.x(row, start + sample / rate));
    const peak = seen.reduce((most, value) => (Math.abs(value) > most ? Math.abs(value) : most), 0);
    return { seen, colour, left, step: next - left, peak, size: rows[row].peak };
  });
}

function drawTraces(pen, pane, traces, top, loudest) {
  const apart = pane.isCloseUp || view.layout === "apart";
  const lane = apart ? pane.height / traces.length : pane.height;
  const ofRow = Math.max(...traces.map(({ peak }) => peak));
  // The vertical or P comes last, and so lies on top.
  for (const [at, { seen, colour, left, step, peak, size }] of [...traces.entries()].reverse()) {
    if (!peak) continue;
    const full = { trace: peak, receiver: ofRow, common: loudest / size }[view.scale];
    const [middle, context] = [top + (apart ? at + 0.5 : 0.5) * lane, pen.use(colour, { width: step > 1 && lane > 30 ? 1.1 : 0.7 })];
    const y = (value) => middle - lane * clamp(((apart ? 0.48 : 0.56) * view.gain * value) / full, -0.75, 0.75);
    context.beginPath();
    seen.forEach((value, sample) => context[Number.isNaN(seen[sample - 1]) ? "moveTo" : "lineTo"](left + sample * step, y(value)));
    context.stroke();
  }
}

// The picks of other events, so that their arrivals are not taken for this one's.
function drawOthers(pen, pane, row, top) {
  const { name } = bench.site.receivers[row];
  for (const { name: event, picks } of bench.event.others) {
    for (const [phase, times] of Object.entries(picks).filter(([, each]) => Object.hasOwn(each, name))) {
      const x = pane.x(row, times[name]);
      pen.box(x - 2.5, top + 1, 5, pane.height - 1, "--line");
      if (pane.height >= 34) pen.text(`${phase} of ${event}`, x + 5, top + pane.height - 6, "--muted", { size: 9 });
    }
  }
}

function drawPick(pen, pane, row, phase, top) {
  const { picks, solution } = bench;
  const [pick, original, colour] = [picks.get(row, phase), picks.original(row, phase), `--${phase.toLowerCase()}`];
  const upright = (time, paint, look) => pen.line([top + 1, top + pane.height].map((y) => [pane.x(row, time), y]), paint, look);
  const predicted = bench.predicted(row, phase);
  if (predicted !== null) upright(predicted, "--ink", { dashes: [1.5, 3], width: 1.3, opacity: 0.75 });
  if (original.time !== null && original.time !== pick.time) upright(original.time, "--line-strong", { width: 1.5 });
  if (pick.time === null) return;
  const [x, discounted] = [pane.x(row, pick.time), solution[phase]?.discounted[row]];
  const reach = pane.x(row, pick.time + pick.sigma) - x;
  pen.box(x - reach, top + 1, 2 * reach, pane.height - 1, colour, 0.13);
  upright(pick.time, colour, { width: 1.5, dashes: discounted ? [5, 3] : [] });
  if (pane.height < 14) return;
  const label = `${phase}${picks.weight(row, phase) || ""} ${POLARITIES[pick.polarity]}`.trim() + (picks.isChanged(row, phase) ? "*" : "");
  pen.text(label, x - 5, top + 9, colour, { align: "right", weight: 700, halo: true });
  if (discounted) pen.symbol([x + 9, top + 9], "cross", "--suspect", { hollow: true, size: 1.2 });
}
