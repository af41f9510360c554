// The workbench's commands, and the keys and buttons that give them. The dialog of keys lists them for users.

import { bench, clamp, PHASES, redraw, root, say } from "./state.js";
import * as editing from "./editing.js";
import * as events from "./events.js";
import { section } from "./panes.js";
import { adjust, cycle, pan, shift, span, view, zoom } from "./view.js";
import "./panels.js";
import "./readouts.js";

const traces = root.querySelector("#traces");
const place = () => bench.place(bench.row, bench.phase) - shift(bench.row);
const width = () => span()[1] - span()[0];
const zoomOnPick = (factor) => zoom(factor, place() > span()[0] && place() < span()[1] ? place() : span()[0] + width() / 2);

// Aligned rows line up on the chosen phase. Otherwise a zoomed view follows the chosen pick.
function choose(row, phase = bench.phase) {
  if (view.align && phase !== bench.phase) adjust({ align: view.align.replace(/.$/, phase), span: view.span });
  Object.assign(bench, { row, phase });
  if (!view.align && view.span && (place() < span()[0] || place() > span()[1])) pan(place() - span()[0] - width() / 2);
}

function stepRows(by) {
  choose(bench.order[clamp(bench.order.indexOf(bench.row) + by, 0, bench.order.length - 1)]);
}

// The pick with the largest residual, and from there the next largest.
function worst() {
  const picks = PHASES.flatMap((phase) => (bench.solution[phase]?.residual ?? []).map((late, row) => ({ row, phase, late })));
  const ranked = picks.filter(({ late }) => late !== null).sort((a, b) => Math.abs(b.late) - Math.abs(a.late));
  const isOnLast = worst.solution === bench.solution && ranked[worst.rank]?.row === bench.row;
  Object.assign(worst, { solution: bench.solution, rank: isOnLast ? (worst.rank + 1) % ranked.length : 0 });
  if (ranked.length) choose(ranked[worst.rank].row, ranked[worst.rank].phase);
  else say("There are no residuals.");
}

function showDetails(part) {
  const receiver = root.querySelector("#receiver");
  root.querySelector("#details").showModal();
  root.querySelector("#event-details").dispatchEvent(new Event("shown"));
  if (part) root.querySelector(`#${part}`).scrollIntoView();
  if (!receiver) return;
  const query = new URLSearchParams({ name: bench.site.receivers[bench.row].name });
  htmx.ajax("GET", `${receiver.dataset.address}?${query}`, { source: receiver, target: receiver });
}

// Each has its keys, and then what it does. `big` is whether Shift is held.
const LOOKING = {
  next: ["j", () => events.turn(1)],
  previous: ["k", () => events.turn(-1)],
  down: ["ArrowDown", () => stepRows(1)],
  up: ["ArrowUp", () => stepRows(-1)],
  pageDown: ["PageDown", () => stepRows(section.rows.length)],
  pageUp: ["PageUp", () => stepRows(-section.rows.length)],
  first: ["Home", () => stepRows(-Infinity)],
  last: ["End", () => stepRows(Infinity)],
  phaseP: ["p", () => choose(bench.row, "P")],
  phaseS: ["s", () => choose(bench.row, "S")],
  worst: ["w", worst],
  zoomIn: ["+ =", () => zoomOnPick(0.6)],
  zoomOut: ["- _", () => zoomOnPick(1 / 0.6)],
  whole: ["0", () => adjust({ span: null, gain: 1 })],
  earlier: [",", () => pan(-0.2 * width())],
  later: [".", () => pan(0.2 * width())],
  louder: ["]", () => adjust({ gain: Math.min(view.gain * 1.5, 1000) })],
  softer: ["[", () => adjust({ gain: Math.max(view.gain / 1.5, 0.1) })],
  filter: ["f", (big) => cycle("filter", big ? -1 : 1)],
  frame: ["q", (big) => cycle("frame", big ? -1 : 1)],
  layout: ["o", () => cycle("layout")],
  align: ["l", (big) => cycle("align", big ? -1 : 1)],
  order: ["b", (big) => cycle("order", big ? -1 : 1)],
  rows: ["v", (big) => cycle("rows", big ? -1 : 1)],
  closeUp: ["z", () => adjust({ closeUp: !view.closeUp })],
  details: ["i", (big, button) => showDetails(button?.dataset.part)],
  keys: ["?", () => root.querySelector("#keys").showModal()],
};
const JUDGING = {
  accept: ["a", () => events.judge("accept")],
  reject: ["r", () => events.judge("reject")],
  restore: ["", () => events.judge("restore")],
};
const PICKING = {
  left: ["ArrowLeft", (big) => editing.nudge(big ? -1 / 4 : -1 / 40)],
  right: ["ArrowRight", (big) => editing.nudge(big ? 1 / 4 : 1 / 40)],
  remove: ["Delete Backspace", editing.remove],
  putBack: ["Escape", editing.putBack],
  snap: ["n", editing.snap],
  carry: ["c", (big) => editing.carry(big)],
  fill: ["", () => editing.carry(true)],
  ...Object.fromEntries([1, 2, 3].map((weight) => [`weight${weight}`, [`${weight}`, () => editing.weigh(weight)]])),
  compression: ["u", () => editing.polarize("compression")],
  dilatation: ["d", () => editing.polarize("dilatation")],
  unreadable: ["x", () => editing.polarize("unreadable")],
  undo: ["Control+z", (big) => editing.step(big ? 1 : -1)],
  redo: ["Control+y", () => editing.step(1)],
  discard: ["", editing.discard],
  save: ["Enter Control+s", events.save],
};
const COMMANDS = { ...LOOKING, ...JUDGING, ...PICKING };
const BY_KEY = new Map(Object.entries(COMMANDS).flatMap(([name, [keys]]) => keys.split(" ").map((key) => [key, name])));

function run(name, ...details) {
  if (!bench.event || (name in PICKING && !editing.canEdit()) || (name in JUDGING && !("editable" in root.dataset))) return;
  if (!bench.event.picks && !(name in JUDGING) && !["next", "previous", "details", "keys"].includes(name)) return;
  COMMANDS[name][1](...details);
  redraw();
}

document.addEventListener("keydown", (event) => {
  const { target, key = "" } = event;
  if (document.querySelector("dialog[open], details.menu[open]")) return;
  if (target.matches("input:not([type=checkbox])")) {
    if (key !== "Enter" && key !== "Escape") return;
    event.preventDefault();
    traces.focus();
    if (key === "Enter" && target.id === "reason") run("reject");
    return;
  }
  // Some layouts need AltGr for brackets, which arrives as Control and Alt.
  const isPlain = event.getModifierState("AltGraph") || !(event.ctrlKey || event.metaKey || event.altKey);
  const name = BY_KEY.get((isPlain ? "" : event.altKey ? "Alt+" : "Control+") + (key.length === 1 ? key.toLowerCase() : key));
  const isControls = key.length > 1 && target.matches(key === "Enter" ? "a, button, select, summary" : "select");
  if (!name || !key || isControls) return;
  event.preventDefault();
  if (!event.repeat || !(name in JUDGING || name === "save")) run(name, event.shiftKey);
});

root.addEventListener("click", (event) => {
  const [button, link] = ["[data-command]", "a[data-event]"].map((selector) => event.target.closest(selector));
  if (button) {
    // After a click the keys belong to the traces again; after Enter on a button they stay with it.
    if (event.detail) traces.focus();
    button.closest("details")?.removeAttribute("open");
    run(button.dataset.command, false, button);
  } else if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    traces.focus();
    events.open(Number(link.dataset.event));
  } else if (event.target.matches("dialog")) event.target.close();
});

let byPointer = false;
for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, () => (byPointer = kind === "pointerdown"), true);
root.addEventListener("change", ({ target }) => {
  if (target.id === "weight" && editing.canEdit()) editing.weigh(Number(target.value));
  if (target.id === "polarity" && editing.canEdit()) editing.polarize(target.value);
  if (byPointer && target.matches("select, [type=checkbox]") && !target.closest("dialog")) traces.focus();
});

traces.focus();
events.start();
