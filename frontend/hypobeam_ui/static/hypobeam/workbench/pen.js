// Drawing on a canvas in the page's colours: lines, symbols, text, and small plots with axes.

import { bench, fixed } from "./state.js";

const style = getComputedStyle(document.body);
const colours = {};
export const GRID = "#edf0f2";

export class Pen {
  // Clears the canvas, and gives it as many pixels as it takes on the screen.
  constructor(canvas) {
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.context = canvas.getContext("2d");
    this.context.reset();
    this.context.scale(devicePixelRatio, devicePixelRatio);
  }

  // `colour` may name a CSS variable.
  use(colour, { width = 1, dashes = [], opacity = 1 } = {}) {
    const paint = colour.startsWith("--") ? (colours[colour] ??= style.getPropertyValue(colour)) : colour;
    Object.assign(this.context, { fillStyle: paint, strokeStyle: paint, lineWidth: width, globalAlpha: opacity, lineJoin: "bevel" });
    this.context.setLineDash(dashes);
    return this.context;
  }

  line(points, colour, look) {
    const context = this.use(colour, look);
    context.beginPath();
    for (const [x, y] of points) context.lineTo(x, y);
    context.stroke();
    if (look?.fill) this.use(colour, { opacity: look.fill }).fill();
  }

  box(x, y, width, height, colour, opacity = 1) {
    this.use(colour, { opacity }).fillRect(x, y, width, height);
  }

  // One of the shapes of figures/looks.py.
  symbol([x, y], shape, colour, { size = 1, hollow = false, opacity } = {}) {
    const path = new Path2D();
    path.addPath(new Path2D(bench.site.shapes[shape]), { a: size, d: size, e: x, f: y });
    this.use(colour, { width: 1.4, opacity })[hollow ? "stroke" : "fill"](path);
  }

  text(text, x, y, colour = "--muted", { align = "left", size = 11, weight = 400, halo = false } = {}) {
    Object.assign(this.context, { font: `${weight} ${size}px ${style.fontFamily}`, textAlign: align, textBaseline: "middle" });
    if (halo) this.use("--paper", { width: 3 }).strokeText(text, x, y);
    this.use(colour).fillText(text, x, y);
  }

  within(x, y, width, height, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(x, y, width, height);
    this.context.clip();
    draw();
    this.context.restore();
  }
}

// Round values from `low` to `high`, at least `least` apart, each with its label.
export function ticks(low, high, least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
  const [first, decimals] = [Math.ceil(low / step), Math.max(0, -Math.floor(Math.log10(step) + 1e-9))];
  const values = Array.from({ length: Math.floor(high / step) - first + 1 || 0 }, (_, at) => (first + at) * step);
  return values.map((value) => [value, fixed(value, decimals)]);
}

export class Plot extends Pen {
  // `x` and `y` are the least ranges to show. With `equal` they are widened to one scale, and with `down` y falls.
  axes(x, y, { equal = false, down = false, labels = true } = {}) {
    const [left, bottom] = labels ? [40, 17] : [2, 2];
    const size = [this.width - left - 4, this.height - bottom - 2];
    let scales = [x, y].map(([low, high], axis) => size[axis] / (high - low));
    if (equal) scales = scales.map(() => Math.min(...scales));
    const middles = [x, y].map(([low, high]) => (low + high) / 2);
    this.frame = [left, 2, ...size];
    this.at = (across, up) => [
      left + size[0] / 2 + (across - middles[0]) * scales[0],
      2 + size[1] / 2 + (up - middles[1]) * scales[1] * (down ? 1 : -1),
    ];
    const marks = (axis, pixels) => ticks(...[-1, 1].map((side) => middles[axis] + (side * size[axis]) / 2 / scales[axis]), pixels / scales[axis]);
    for (const [value, label] of labels ? marks(0, Math.max(...x.map(Math.abs)) < 1000 ? 32 : 41) : []) {
      const [across] = this.at(value, 0);
      this.box(Math.round(across), 2, 1, size[1], GRID);
      if (across < this.width - 14) this.text(label, across, this.height - 7, "--muted", { align: "center", size: 10 });
    }
    for (const [value, label] of labels ? marks(1, 22) : []) {
      const [, up] = this.at(0, value);
      this.box(left, Math.round(up), size[0], 1, GRID);
      if (up > 5) this.text(label, left - 4, up, "--muted", { align: "right", size: 10 });
    }
    this.use("--line").strokeRect(left + 0.5, 2.5, ...size);
  }

  inside(draw) {
    this.within(...this.frame, draw);
  }

  empty(text) {
    this.text(text, this.width / 2, this.height / 2, "--muted", { align: "center", size: 12 });
  }
}
