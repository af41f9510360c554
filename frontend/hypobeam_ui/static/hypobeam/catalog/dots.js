// The events' colours and sizes, and a painter that is quick with 100,000 of them.

import { formatNumber } from "../../viewer/pen.js";
import { formatTime } from "./axis.js";

const NO_VALUE = "#a3adb8";
const LARGEST_FAMILIES = 8;
const PALEST = 0.85; // of the scale of time, whose end is too pale on white

// The lowest and highest known value, or those at these quantiles.
export function extent(values, quantiles) {
  if (quantiles) {
    const known = values.filter(Number.isFinite).sort();
    return quantiles.map((share) => known[Math.round(share * (known.length - 1))]);
  }
  let [low, high] = [Infinity, -Infinity];
  for (let at = 0; at < values.length; at++) {
    if (values[at] < low) low = values[at];
    if (values[at] > high) high = values[at];
  }
  return low <= high ? [low, high] : [];
}

// A `palette`, each event's `index` in it or -1, and a `key` or `scale` to explain it. Scales span all events.
export function colouring(events, by) {
  const named = (names, palette, index) => ({ palette, index, key: names.map((name, at) => [name, palette[at]]) });
  const codes = (name, palette) => named(events.codes[name].slice(1), palette, Int32Array.from(events[name], (code) => code - 1));
  if (by === "stage") return named(events.stages.map(({ name }) => name), events.stages.map(({ colour }) => colour), events.stage);
  if (by === "quality") return codes(by, ["#1c6b43", "#4fa3c7", "#e0a030", "#ac2a24"]);
  if (by === "review") return codes(by, ["#1c6b43", "#ac2a24"]);
  if (by === "family") {
    const names = [...Array.from({ length: LARGEST_FAMILIES }, (_, at) => `${at + 1}`), "Smaller ones"];
    return named(names, events.groups, Int32Array.from(events.family, (rank) => Math.min(rank || 0, names.length) - 1));
  }
  const ramp = events.ramps[by];
  const palette = by === "time" ? ramp.slice(0, PALEST * ramp.length) : ramp;
  // A few lost events would leave all the others one colour.
  const [low, high] = extent(events[by], { error: [0, 0.98], depth: [0.01, 0.99] }[by]);
  const level = (value) => Math.round(Math.min(Math.max((value - low) / (high - low || 1), 0), 1) * (palette.length - 1));
  const index = Int32Array.from(events[by], (value) => (Number.isNaN(value) ? -1 : level(value)));
  const text = (value) => (by === "time" ? formatTime(value).slice(0, 19) : formatNumber(value, high - low < 20 ? 1 : 0));
  const unit = by === "depth" || by === "error" ? ` ${events.unit}` : "";
  return { palette, index, scale: low === undefined ? null : [text(low), text(high) + unit] };
}

// In pixels: smaller in a crowd, and larger with the magnitude.
export function radii(events, count) {
  const plain = Math.min(Math.max(4.6 - 0.72 * Math.log10(count + 1), 1), 3.8);
  const [low, high] = extent(events.magnitude);
  if (!events.oneScale || !(high - low > 0.05)) return new Float32Array(events.count).fill(plain);
  return events.magnitude.map((size) => plain * (1.3 + (1.2 * ((Number.isNaN(size) ? low : size) - (low + high) / 2)) / Math.max(high - low, 1.5)));
}

const sprites = new Map();

// Triples of across, down and the share of that pixel which the dot covers.
function sprite(quarters, hollow) {
  const key = 2 * quarters + hollow;
  if (!sprites.has(key)) {
    const [radius, reach, parts] = [quarters / 4, Math.ceil(quarters / 4), []];
    const inside = (distance, edge) => Math.min(Math.max(edge - distance + 0.5, 0), 1);
    for (let down = -reach; down <= reach; down++) {
      for (let across = -reach; across <= reach; across++) {
        const distance = Math.hypot(across, down);
        const cover = inside(distance, radius) - (hollow ? inside(distance, 0.55 * radius) : 0);
        if (cover > 0.1) parts.push(across, down, Math.round(230 * cover));
      }
    }
    sprites.set(key, Int16Array.from(parts));
  }
  return sprites.get(key);
}

// Blends dots straight into an opaque image: the canvas's own arcs take many times as long. Flagged events are hollow.
export function paint({ data, width, height }, rows, { x, y }, { palette, index, radii, flagged }, { ratio, pale }) {
  const bytes = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const colours = Uint8Array.from([NO_VALUE, ...palette].flatMap(bytes), (byte) => (pale ? 196 + byte / 9 : byte));
  for (const row of rows) {
    const [left, top, reach] = [Math.floor(x[row] * ratio), Math.floor(y[row] * ratio), radii[row] * ratio];
    if (!(left > reach + 1 && left < width - reach - 1 && top > -reach && top < height + reach)) continue;
    const parts = sprite(Math.round(4 * reach), flagged[row]);
    const colour = 3 * (index[row] + 1);
    const red = colours[colour], green = colours[colour + 1], blue = colours[colour + 2];
    for (let part = 0; part < parts.length; part += 3) {
      const at = 4 * ((top + parts[part + 1]) * width + left + parts[part]);
      if (at < 0 || at >= data.length) continue;
      const cover = parts[part + 2];
      data[at] += ((red - data[at]) * cover) >> 8;
      data[at + 1] += ((green - data[at + 1]) * cover) >> 8;
      data[at + 2] += ((blue - data[at + 2]) * cover) >> 8;
    }
  }
}
