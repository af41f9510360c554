// What the record section and the close-up show, and what the pointer does on them.

import { bench, clamp, ms, onRedraw, PHASES, redraw, root } from "./state.js";
import { canEdit, move } from "./editing.js";
import { AXIS, drawPane, GUTTER } from "./traces.js";
import { adjust, pan, shift, span, view, zoom } from "./view.js";

const LEAST_HEIGHT = { overlaid: 44, apart: 96 };
const REACH = 7;
const scrollbar = root.querySelector("#rows");
const cursor = root.querySelector("#cursor");
// While a pick is dragged the rows keep their shifts, or the traces would slide from under it.
let held = null;

class Pane {
  rows = [];

  constructor(holder) {
    this.canvas = holder.querySelector("canvas");
    this.canvas.addEventListener("pointerdown", (event) => event.button === 0 && this.rows.length && this.press(event));
    this.canvas.addEventListener("pointermove", (event) => this.rows.length && this.hover(event));
    this.canvas.addEventListener("dblclick", (event) => this.rows.length && this.place(event));
    this.canvas.addEventListener("wheel", (event) => this.rows.length && this.wheel(event), { passive: false });
    new ResizeObserver(redraw).observe(holder);
  }

  measure(count) {
    this.scale = (this.canvas.clientWidth - GUTTER) / (this.span[1] - this.span[0]);
    this.height = (this.canvas.clientHeight - AXIS) / count;
  }

  x(row, time) {
    return GUTTER + (time - this.shift(row) - this.span[0]) * this.scale;
  }

  // The row and the time under the pointer, and the phase of a pick or a predicted time there.
  under({ offsetX, offsetY }) {
    const row = this.rows[clamp(Math.floor((offsetY - AXIS) / this.height), 0, this.rows.length - 1)];
    const apart = (phase) => Math.abs(this.x(row, bench.picks.get(row, phase).time ?? bench.predicted(row, phase) ?? Infinity) - offsetX);
    const [phase] = PHASES.filter((each) => offsetX > GUTTER && apart(each) <= REACH).sort((a, b) => apart(a) - apart(b));
    return { row, phase, time: this.span[0] + this.shift(row) + (offsetX - GUTTER) / this.scale };
  }

  hover(event) {
    const { row, phase } = this.under(event);
    const { name, remark } = bench.site.receivers[row];
    this.canvas.classList.toggle("on-pick", Boolean(phase) && canEdit());
    this.canvas.title = event.offsetX < GUTTER ? [name, remark].filter(Boolean).join(": ") : "";
  }

  press(down) {
    const { row, phase } = this.under(down);
    Object.assign(bench, { row, phase: phase ?? bench.phase });
    redraw();
    const [done, before, dragsPick] = [new AbortController(), bench.place(row, bench.phase), phase && canEdit()];
    let gone = 0;
    const follow = ({ clientX }) => {
      if (!gone && Math.abs(clientX - down.clientX) < 3) return;
      const seconds = (clientX - down.clientX) / this.scale;
      held ??= bench.order.map((_, each) => shift(each));
      if (dragsPick) move(before + seconds, done);
      else this.pan(gone - seconds);
      gone = seconds || Number.MIN_VALUE;
    };
    const release = () => {
      done.abort();
      held = null;
      redraw();
    };
    this.canvas.setPointerCapture(down.pointerId);
    this.canvas.addEventListener("pointermove", follow, { signal: done.signal });
    this.canvas.addEventListener("lostpointercapture", release, { signal: done.signal });
  }

  place(event) {
    if (event.offsetX > GUTTER && canEdit()) move(this.under(event).time);
  }

  wheel(event) {
    event.preventDefault();
    const turn = clamp(event.deltaY || event.deltaX, -100, 100);
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan((event.deltaX || turn) / this.scale);
    else if (event.ctrlKey || event.metaKey || this.isCloseUp) this.zoom(Math.exp(turn / 300), this.span[0] + (event.offsetX - GUTTER) / this.scale);
    else scrollbar.scrollTop += event.deltaY;
  }
}

class Section extends Pane {
  pan = pan;
  zoom = zoom;

  shift(row) {
    return held?.[row] ?? shift(row);
  }

  draw() {
    const { order, row, phase, picks } = bench;
    const fitting = Math.max(1, Math.floor((this.canvas.clientHeight - AXIS) / LEAST_HEIGHT[view.layout]));
    const count = Math.max(1, Math.min(order.length, Number(view.rows) || fitting));
    this.span = span();
    this.measure(count);
    scrollbar.firstElementChild.style.height = `${order.length * this.height - 1}px`;
    const [at, top] = [order.indexOf(row), Math.round(scrollbar.scrollTop / this.height)];
    // Only a change brings the chosen row into view, so that the wheel can scroll away from it.
    const chosen = [bench.event.number, at, count].join();
    const first = clamp(chosen === this.chosen ? top : clamp(top, at - count + 1, at), 0, order.length - count);
    if (first !== top) scrollbar.scrollTop = first * this.height;
    Object.assign(this, { chosen, rows: bench.event.picks ? order.slice(first, first + count) : [] });
    drawPane(this, view.align ? `After ${view.align.at(-1)}` : "Time");
    const x = this.rows.includes(row) ? this.x(row, bench.place(row, phase)) : 0;
    cursor.hidden = !this.rows.length;
    if (cursor.hidden) return;
    const { time } = picks.get(row, phase);
    const box = { left: x, top: AXIS + (at - first) * this.height, height: x > GUTTER ? this.height : 0 };
    for (const [name, pixels] of Object.entries(box)) cursor.style[name] = `${pixels}px`;
    Object.assign(cursor.dataset, { phase, absent: time === null });
    Object.assign(cursor, { ariaLabel: `${phase} pick at ${bench.site.receivers[row].name}`, ariaValueNow: bench.place(row, phase) });
    Object.assign(cursor, { ariaValueMin: this.span[0], ariaValueMax: this.span[1], ariaValueText: time === null ? "not picked" : ms(time) });
  }
}

// It centres on the chosen pick, and stays still while that moves within it.
class CloseUp extends Pane {
  isCloseUp = true;

  shift() {
    return 0;
  }

  pan(seconds) {
    this.centre += seconds;
    redraw();
  }

  zoom(factor) {
    adjust({ periods: clamp(view.periods * factor, 1, 200) });
  }

  draw() {
    if (!this.canvas.clientHeight) return;
    const [half, place] = [(view.periods * bench.period) / 2, bench.place(bench.row, bench.phase)];
    const chosen = [bench.event.number, bench.row, bench.phase, half].join();
    const hasLeft = place !== this.lastPlace && Math.abs(place - this.centre) > 0.9 * half;
    if (chosen !== this.chosen || (hasLeft && !held)) this.centre = place;
    Object.assign(this, { chosen, lastPlace: place, rows: [bench.row], span: [this.centre - half, this.centre + half] });
    this.measure(1);
    drawPane(this, "Close-up");
  }
}

export const section = new Section(root.querySelector("#section"));
const closeUp = new CloseUp(root.querySelector("#close-up"));
scrollbar.addEventListener("scroll", redraw);
onRedraw(() => {
  root.classList.toggle("unpicked", !bench.event.picks);
  root.querySelector("#close-up").hidden = !(view.closeUp && bench.event.band);
  root.querySelector("[data-command=closeUp]")?.setAttribute("aria-pressed", view.closeUp);
  section.draw();
  closeUp.draw();
  root.querySelector("#remark").textContent = bench.remark;
});
