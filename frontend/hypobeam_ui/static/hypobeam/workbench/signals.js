// A receiver's channels, and the components that they are rotated to. Vectors run east, north and down.

import { bench, dot } from "./state.js";

const UNKNOWN = -32768;
const UP = [0, 0, -1];
const COLOURS = { T: "sh", R: "sv" };

// The rows of one of the server's answers, each with its `channels`: over the row's peak, and NaN in gaps.
export function unpacked({ samples, rows }) {
  const [text, count] = [atob(samples.data), samples.shape[2]];
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at += 1) bytes[at] = text.charCodeAt(at);
  const values = new Float32Array(new Int16Array(bytes.buffer)).map((value) => (value === UNKNOWN ? NaN : value / 32767));
  const channel = (index) => values.subarray(index * count, (index + 1) * count);
  return rows.map((row, at) => ({ ...row, channels: [0, 1, 2].map((slot) => channel(3 * at + slot)) }));
}

// The ground's motion along a unit vector.
export function along({ channels, toMotion }, direction) {
  const [a, b, c] = [0, 1, 2].map((slot) => dot(direction, toMotion.map((axis) => axis[slot])));
  const [first, second, third] = channels.map((channel) => (channel.some(Boolean) ? channel : new Float32Array(channel.length)));
  return first.map((value, at) => a * value + b * second[at] + c * third[at]);
}

// The direction in which P travels. An unoriented tool has only the motion measured on it, signed as the ray is.
export function incidence(row) {
  const [ray, measured] = [bench.guide.rays?.[row], bench.guide.directions?.[row]];
  const known = (vector) => vector && vector[0] !== null;
  if (bench.waves.rows[row].oriented) return known(ray) ? ray : null;
  if (!known(measured)) return null;
  const { axis } = bench.site.receivers[row];
  return dot(measured, axis) * dot(known(ray) ? ray : UP, axis) < 0 ? measured.map((value) => -value) : measured;
}

// Three unit vectors by name, or null where the row cannot be rotated so. SV and SH are those of Aki and Richards.
function axes(row, frame) {
  const { layout, oriented } = bench.waves.rows[row];
  if (frame === "recorded" || layout.length < 3) return null;
  if (frame === "enz") return oriented ? { E: [1, 0, 0], N: [0, 1, 0], Z: UP } : null;
  const ray = incidence(row);
  if (!ray) return null;
  const [azimuth, down] = [Math.atan2(ray[0], ray[1]), ray[2]];
  const [east, north] = [Math.sin(azimuth), Math.cos(azimuth)];
  if (frame === "zrt") return { T: [north, -east, 0], R: [east, north, 0], Z: UP };
  return { SH: [north, -east, 0], SV: [down * east, down * north, -Math.hypot(ray[0], ray[1])], P: ray };
}

// The row's components in a frame, the vertical or P first. Each has a `slot` from 0 to 2, by which it is hidden.
export function components(row, frame) {
  const wave = bench.waves?.rows[row];
  if (!wave) return [];
  const [turned, named] = [axes(row, frame), (name, slot, samples) => ({ name, slot, samples, colour: colourOf(name) })];
  const key = JSON.stringify(turned);
  if (wave.rotation?.key !== key) {
    const list = turned
      ? Object.entries(turned).map(([name, direction], slot) => named(name, slot, along(wave, direction)))
      : [...wave.layout.padStart(3)].map((name, slot) => named(name, slot, wave.channels[slot]));
    wave.rotation = { key, list: list.filter(({ name }) => name !== " ").reverse() };
  }
  return wave.rotation.list;
}

function colourOf(name) {
  return `--channel-${COLOURS[name] ?? name.toLowerCase()}`;
}
