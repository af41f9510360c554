// Legends are drawn rather than laid out as HTML, so that a saved picture has them too.

import { INK } from "./pen.js";

export const LEGEND_WIDTH = 190;
const TITLE = { colour: INK, weight: 600, align: "left" };
const SHAPES = {
  triangle: [[0, 0.9], [0.9, -0.7], [-0.9, -0.7]],
  diamond: [[0, -1], [1, 0], [0, 1], [-1, 0]],
  line: [[-1, -0.12], [1, -0.12], [1, 0.12], [-1, 0.12]],
  square: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]],
};

// A narrow view has room for the colour scales only.
export function drawLegends(pen, legends, left, narrow) {
  const shown = narrow ? legends.filter((legend, index) => index === 0 || legend.stops) : legends;
  if (!shown.length) return;
  const [x, width] = [left + 10, LEGEND_WIDTH - 20];
  const parts = shown.map((legend) => ({ ...legend, ...(legend.items ? flow(pen, legend.items, width) : { height: 26 }) }));
  const height = parts.reduce((sum, part) => sum + part.height + (part.title ? 18 : 0) + 8, 10);
  pen.panel(left, 4, LEGEND_WIDTH, height, "#ffffffe6");
  let y = 12;
  for (const part of parts) {
    if (part.title) pen.text(pen.shorten(part.title, width + 6, TITLE), [x, (y += 18) - 11], TITLE);
    if (part.items) part.placed.forEach((item) => drawItem(pen, item, x + item.x, y + item.y));
    else drawBar(pen, part, x, y, width);
    y += part.height + 8;
  }
}

function flow(pen, items, width) {
  const rowHeight = Math.max(18, ...items.map((item) => item.size + 2));
  let [x, y] = [0, rowHeight / 2];
  const placed = items.map((item) => {
    const [text, mark] = [pen.shorten(item.text, width - 20), Math.max(item.size, 14)];
    const needed = mark + 4 + pen.measure(text);
    if (x && x + needed > width) [x, y] = [0, y + rowHeight];
    x += needed + 9;
    return { ...item, text, mark, x: x - needed - 9, y };
  });
  return { placed, height: y + rowHeight / 2 };
}

function drawItem(pen, { text, colour, shape, size, mark }, left, y) {
  const x = left + mark / 2;
  if (shape === "disc") pen.circle([x, y], size / 2, { fill: colour });
  else if (shape === "ring") pen.circle([x, y], size * 0.39, { stroke: colour, width: size * 0.22 });
  else pen.polygon(SHAPES[shape].map(([across, down]) => [x + (across * size) / 2, y + (down * size) / 2]), colour);
  pen.text(text, [left + mark + 4, y], { align: "left" });
}

function drawBar(pen, { stops, ticks }, x, y, width) {
  const gradient = pen.context.createLinearGradient(x, 0, x + width, 0);
  stops.forEach((colour, index) => gradient.addColorStop(index / (stops.length - 1), colour));
  pen.panel(x, y, width, 9, gradient);
  for (const tick of ticks) {
    const text = pen.shorten(tick.text, width / Math.min(ticks.length, 3));
    const [at, half] = [x + tick.at * width, pen.measure(text) / 2];
    pen.line([[at, y + 9], [at, y + 12]], INK, 0.6);
    pen.text(text, [Math.min(Math.max(at, x + half), x + width - half), y + 20]);
  }
}
