// One of the events' quantities along a plot's edge. Plots that share an axis, or its zoom, move together.

import { roundTicks } from "../../viewer/pen.js";

const DAY = 86_400;
const TIME_STEPS = [0.01, 0.1, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200].concat(
  [1, 2, 7, 14, 30, 91, 182, 365.25, 730.5, 1826.25, 3652.5, 36_525].map((days) => days * DAY),
);

export function formatTime(seconds) {
  const date = new Date(Math.round(1000 * seconds));
  return Number.isNaN(date.getTime()) ? "" : date.toISOString().slice(0, 23).replace("T", " ");
}

export class Axis {
  centre = 0;

  constructor(name, zoom = { perPixel: 1 }) {
    Object.assign(this, { name, zoom });
  }

  title(events) {
    if (this.name === "time") return "Time (UTC)";
    return this.name === "magnitude" ? events.magnitudeName : `${this.name[0].toUpperCase()}${this.name.slice(1)} (${events.unit})`;
  }

  // About one for each `gap` of so many pixels.
  ticks(pixels, gap) {
    const reach = (pixels / 2) * this.zoom.perPixel;
    const [low, high] = [this.centre - reach, this.centre + reach];
    if (this.name !== "time") return roundTicks(low, high, pixels / gap);
    const step = TIME_STEPS.find((each) => each >= gap * this.zoom.perPixel) ?? TIME_STEPS.at(-1);
    const ticks = [];
    for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 50; index++) {
      const [value, whole] = [index * step, formatTime(index * step)];
      const isDate = step >= DAY || value % DAY === 0;
      ticks.push({ value, text: isDate ? whole.slice(0, 10) : whole.slice(11, step >= 60 ? 16 : step >= 1 ? 19 : 22) });
    }
    return ticks;
  }
}
