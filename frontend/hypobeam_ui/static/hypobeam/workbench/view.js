// How the traces are shown. It is kept in the browser for each run, so it outlasts the event and the page.

import { bench, clamp, distance, PHASES, redraw, root } from "./state.js";
import { components } from "./signals.js";

const form = root.querySelector("#view");
const controls = [...form.elements].filter((control) => control.name);
const KEY = `hypobeam view ${root.dataset.run}`;
const valueOf = (control) => (control.type === "checkbox" ? control.checked : control.value);

// Beside the form's fields: the times in view (null for the whole event), the gain, and the close-up with its periods.
export const view = { span: null, gain: 1, closeUp: true, periods: 12, ...Object.fromEntries(controls.map((each) => [each.name, valueOf(each)])) };
try {
  Object.assign(view, JSON.parse(localStorage.getItem(KEY)));
} catch {
  // Where the browser keeps nothing, the view lasts as long as the page.
}
adjust({ align: view.align, span: view.span });

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", ({ target }) => adjust({ [target.name]: valueOf(target) }));

export function adjust(changes) {
  Object.assign(view, "align" in changes && { span: null }, changes);
  for (const control of controls) control[control.type === "checkbox" ? "checked" : "value"] = view[control.name];
  form.querySelector(".corners").hidden = view.filter !== "butterworth";
  try {
    localStorage.setItem(KEY, JSON.stringify(view));
  } catch {
    // As above.
  }
  if (changes.align) bench.phase = changes.align.at(-1);
  if ("order" in changes) arrange();
  if (["filter", "low", "high", "zeroPhase"].some((name) => name in changes)) root.dispatchEvent(new Event("filter"));
  redraw();
}

// Chooses a list's next option, or with -1 the one before.
export function cycle(name, by = 1) {
  const { options, selectedIndex } = form.elements[name] ?? {};
  if (options) adjust({ [name]: options[(selectedIndex + by + options.length) % options.length].value });
}

// As the server takes it.
export function filter() {
  if (view.filter !== "butterworth") return view.filter === "none" ? "{}" : "";
  const corner = (text) => (text === "" ? null : Number(text));
  return JSON.stringify({ low: corner(view.low), high: corner(view.high), zero_phase: view.zeroPhase });
}

export function shown(row) {
  return components(row, view.frame).filter(({ slot }) => view[`show${slot}`]);
}

// Only on request and for a new event, so that rows never move from under the pointer.
export function arrange() {
  const { picks, site, solution } = bench;
  const from = solution.position;
  const residual = (row) => Math.max(...PHASES.map((phase) => Math.abs(solution[phase]?.residual[row] ?? 0)));
  const keys = {
    distance: (row, at) => (from ? distance(at, from) : (picks.get(row, "P").time ?? picks.get(row, "S").time ?? 1e9)),
    azimuth: (row, at) => (from ? (Math.atan2(at[0] - from[0], at[1] - from[1]) + 2 * Math.PI) % (2 * Math.PI) : row),
    residual: (row) => -residual(row),
  };
  const values = site.receivers.map(({ position }, row) => keys[view.order]?.(row, position) ?? row);
  bench.order = [...values.keys()].sort((a, b) => values[a] - values[b]);
}

// Seconds by which a row is drawn earlier, to line the rows up on a phase.
export function shift(row) {
  if (!view.align) return 0;
  const [kind, phase] = view.align.split(" ");
  return (kind === "predicted" ? bench.predicted(row, phase) : null) ?? bench.place(row, phase);
}

export function span() {
  if (view.span) return view.span;
  const [[first, last], { period }] = [bench.extent, bench];
  const spare = 0.05 * (last - first) + 4 * period;
  return view.align ? [-6 * period, 10 * period] : [first - spare, last + 2 * spare];
}

// The time `about` keeps its place.
export function zoom(factor, about) {
  const [first, last] = span();
  const widest = 4 * (bench.extent[1] - bench.extent[0]) + 100 * bench.period;
  const ratio = clamp(factor * (last - first), bench.period / 2, widest) / (last - first);
  adjust({ span: [first, last].map((edge) => about + (edge - about) * ratio) });
}

export function pan(seconds) {
  adjust({ span: span().map((edge) => edge + seconds) });
}
