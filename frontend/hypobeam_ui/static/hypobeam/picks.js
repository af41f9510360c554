// An event's record section, on which picks are moved, added and deleted by pointer or by keyboard.

import { RecordSection } from "./section.js";

const PHASES = ["P", "S"];
const form = document.querySelector("#relocation");
// The changes outlive the section, which is fetched again for another order or page of receivers.
const edits = new Map();
let leaving = false;

function publish(said) {
  const count = `${edits.size} pick${edits.size === 1 ? "" : "s"} changed. Locate again to keep the changes.`;
  form.elements.edits.value = JSON.stringify([...edits.values()]);
  form.querySelector("[data-undo]").disabled = !edits.size;
  form.querySelector("[data-status]").textContent = `${said} ${edits.size ? count : ""}`;
}

class PickedSection extends RecordSection {
  connectedCallback() {
    this.handles = [];
    this.editable = "editable" in this.dataset;
    super.connectedCallback();
    this.enter(this.holder.querySelector(".section-row"));
    this.holder.addEventListener("focusin", ({ target }) => this.enter(target.closest(".section-row")));
    this.holder.addEventListener("keydown", (event) => this.step(event));
  }

  line(row) {
    const line = super.line(row, this.samples ? "button" : "span");
    const [name, lane] = line.children;
    name.tabIndex = -1;
    if (this.samples) name.addEventListener("click", () => this.lookCloser(row, line));
    lane.append(...PHASES.map((phase) => this.handle(row, phase)));
    return line;
  }

  handle(row, phase) {
    const element = Object.assign(document.createElement("div"), { className: "pick" });
    const handle = { element, row, phase, key: `${phase} ${row.name}` };
    element.dataset.phase = phase;
    this.handles.push(handle);
    if (this.editable) {
      Object.assign(element, { role: "slider", tabIndex: -1, ariaLabel: `${phase} pick at ${row.name}` });
      element.addEventListener("keydown", (event) => this.press(handle, event));
      element.addEventListener("pointerdown", (down) => {
        const [before, slack] = [this.placeOf(handle), 2 / this.scale];
        let moving = false;
        this.follow(down, (seconds) => (moving ||= Math.abs(seconds) > slack) && this.set(handle, before + seconds));
      });
    }
    return element;
  }

  // Only one row is in the order of the Tab key; the arrows lead to the others.
  enter(line) {
    for (const control of this.holder.querySelectorAll("[tabindex='0']")) control.tabIndex = -1;
    for (const control of line?.querySelectorAll("button, [role=slider]") ?? []) control.tabIndex = 0;
  }

  step(event) {
    const line = event.target.closest(".section-row");
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    const { phase } = event.target.dataset;
    const next = event.key === "ArrowUp" ? line.previousElementSibling : line.nextElementSibling;
    next?.querySelector(phase ? `[data-phase=${phase}]` : "button")?.focus();
  }

  lookCloser(row, line) {
    this.querySelector(".chosen")?.classList.remove("chosen");
    line.classList.add("chosen");
    const address = `${this.dataset.receiver}?${new URLSearchParams({ name: row.name })}`;
    htmx.ajax("GET", address, { source: "#receiver", target: "#receiver", swap: "innerHTML show:top" });
  }

  timeOf({ key, row, phase }) {
    return edits.has(key) ? edits.get(key).time : row.picks[phase];
  }

  // A missing pick waits where it is predicted, or else beside its neighbours'.
  placeOf(handle) {
    const { row, phase } = handle;
    const known = this.timeOf(handle) ?? row.picks[phase] ?? row.predicted[phase];
    if (known !== null) return known;
    const others = this.data.rows.map((each) => each.picks[phase]).filter((time) => time !== null);
    const [first, last] = this.data.view;
    return others.sort((a, b) => a - b)[others.length >> 1] ?? first + (last - first) * (phase === "P" ? 0.2 : 0.7);
  }

  press(handle, event) {
    const nudge = ((this.data.period ?? 0.02) / 40) * (event.shiftKey ? 10 : 1);
    const actions = {
      ArrowLeft: () => this.set(handle, this.placeOf(handle) - nudge),
      ArrowRight: () => this.set(handle, this.placeOf(handle) + nudge),
      Delete: () => this.set(handle, null),
      Backspace: () => this.set(handle, null),
      Escape: () => this.set(handle, handle.row.picks[handle.phase]),
      Enter: () => form.requestSubmit(),
    };
    if (!actions[event.key] || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  }

  set(handle, time) {
    const { key, row, phase } = handle;
    const [saved, pick] = [row.picks[phase], `${phase} at ${row.name}`];
    if (time === saved) edits.delete(key);
    else edits.set(key, { receiver: row.name, phase, time });
    this.place(handle, this.scale);
    if (time === saved) publish(`${pick} is as it was.`);
    else if (time === null) publish(`${pick} is deleted.`);
    else publish(saved === null ? `${pick} is added.` : `${pick} is moved by ${(1000 * (time - saved)).toFixed(2)} ms.`);
  }

  place(handle, scale) {
    const { element, row, key } = handle;
    const [time, place] = [this.timeOf(handle), this.placeOf(handle)];
    element.style.setProperty("--at", `${this.across(row, place, scale)}px`);
    element.classList.toggle("absent", time === null);
    element.classList.toggle("changed", edits.has(key));
    if (!this.editable) return;
    const [ariaValueMin, ariaValueMax] = this.data.view;
    const ariaValueText = time === null ? "not picked" : `${(1000 * time).toFixed(2)} ms`;
    Object.assign(element, { ariaValueMin, ariaValueMax, ariaValueNow: place, ariaValueText });
  }

  draw() {
    const { scale } = this;
    for (const handle of this.handles) this.place(handle, scale);
    super.draw();
  }
}

customElements.define("picked-section", PickedSection);

form?.querySelector("[data-undo]").addEventListener("click", () => {
  edits.clear();
  publish("The picks are as they were.");
  document.querySelector("picked-section")?.redraw();
});
form?.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
  leaving = detail.xhr.getResponseHeader("HX-Refresh") === "true";
});
addEventListener("beforeunload", (event) => edits.size && !leaving && event.preventDefault());
