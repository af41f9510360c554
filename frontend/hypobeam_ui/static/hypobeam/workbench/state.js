// What the workbench's parts share. Times are seconds after the event's reference, and a row is a receiver's index.

export const root = document.querySelector(".workbench");
export const PHASES = ["P", "S"];

const listeners = [];
const formats = {};

export const bench = {
  site: null,
  event: null,
  picks: null,
  // The saved solution, and that of the picks as they stand: see hypobeam_web.runs.workbench.
  saved: null,
  trial: null,
  waves: null,
  // Why there are no waveforms.
  remark: "",
  // The rows from top to bottom, and the chosen pick.
  order: [],
  row: 0,
  phase: "P",

  get solution() {
    return this.trial ?? this.saved;
  },

  // The solution whose rays and predicted times guide the picking, also while the picks give no location.
  get guide() {
    return this.trial?.position ? this.trial : this.saved;
  },

  get extent() {
    return this.saved.extent ?? this.picks.extent;
  },

  get period() {
    return this.event.picks?.period ?? Math.max(this.extent[1] - this.extent[0], 0.01) / 40;
  },

  predicted(row, phase) {
    return this.guide.predicted?.[phase][row] ?? null;
  },

  // A missing pick waits where it is predicted, or else beside the nearest receiver's.
  place(row, phase) {
    const known = this.picks.get(row, phase).time ?? this.predicted(row, phase);
    if (known !== null) return known;
    const nearest = this.neighbours(row).find((other) => this.picks.get(other, phase).time !== null);
    if (nearest !== undefined) return this.picks.get(nearest, phase).time;
    return phase === "P" ? this.extent[0] : this.place(row, "P") + (this.extent[1] - this.extent[0]) / 2;
  },

  // The other rows, the nearest first.
  neighbours(row) {
    const apart = this.site.receivers.map(({ position }) => distance(position, this.site.receivers[row].position));
    return [...apart.keys()].filter((other) => other !== row).sort((a, b) => apart[a] - apart[b]);
  },
};

export const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));
export const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export function fixed(value, decimals, signed = false) {
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: signed ? "exceptZero" : "negative" };
  return (formats[[decimals, signed]] ??= new Intl.NumberFormat("en", options)).format(value).replace("-", "−");
}

export const ms = (seconds, signed) => `${fixed(1000 * seconds, Math.abs(seconds) < 0.01 ? 2 : 1, signed)} ms`;
export const length = (metres, decimals = 1) => `${fixed(metres / bench.site.metres, decimals)} ${bench.site.unit}`;
export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

export function onRedraw(listener) {
  listeners.push(listener);
}

export function redraw() {
  if ("drawing" in root.dataset) return;
  root.dataset.drawing = "";
  requestAnimationFrame(() => {
    delete root.dataset.drawing;
    if (bench.event) for (const listener of listeners) listener();
  });
}

export function say(text, isProblem = false) {
  const line = root.querySelector("#said");
  Object.assign(line, { textContent: text, title: text });
  line.classList.toggle("problem", isProblem);
}
