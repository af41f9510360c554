// An event's picks with the analyst's unsaved changes, which can be undone step by step.

import { PHASES } from "./state.js";

const NONE = { time: null, sigma: null, polarity: "automatic" };

export class Picks {
  #steps = [new Map()];
  #at = 0;
  #gesture = null;

  // `saved` is null for an event without picks.
  constructor(saved) {
    this.saved = saved;
  }

  get extent() {
    const times = PHASES.flatMap((phase) => this.saved?.[phase].time ?? []).filter((time) => time !== null);
    return times.length ? [Math.min(...times), Math.max(...times)] : [0, 1];
  }

  // The changed picks, each with its `row` and `phase`.
  get changes() {
    return [...this.#steps[this.#at].values()];
  }

  original(row, phase) {
    if (!this.saved) return NONE;
    const { time, sigma } = this.saved[phase];
    return { time: time[row], sigma: sigma[row], polarity: phase === "P" ? this.saved.polarity[row] : "automatic" };
  }

  get(row, phase) {
    return this.#steps[this.#at].get(phase + row) ?? this.original(row, phase);
  }

  isChanged(row, phase) {
    return this.#steps[this.#at].has(phase + row);
  }

  // From 0, the best, to 3: the weight whose error is nearest to the pick's.
  weight(row, phase) {
    const { sigma } = this.get(row, phase);
    return this.saved[phase].errors.slice(1).filter((error) => sigma * Math.SQRT2 > error).length;
  }

  // The change that puts a pick at this time, with the error of the weight that it has.
  moved(row, phase, time) {
    return { row, phase, time, sigma: this.saved[phase].errors[this.weight(row, phase)] };
  }

  // One step to undo. Changes that follow each other with the same `gesture`, as in a drag, make one step together.
  change(changes, gesture = null) {
    const next = new Map(this.#steps[this.#at]);
    for (const { row, phase, ...fields } of changes) {
      const [pick, original] = [{ ...this.get(row, phase), ...fields }, this.original(row, phase)];
      if (pick.time === null) Object.assign(pick, original.time === null ? original : NONE);
      if (Object.keys(NONE).every((name) => pick[name] === original[name])) next.delete(phase + row);
      else next.set(phase + row, { ...pick, row, phase });
    }
    if (JSON.stringify([...next]) === JSON.stringify([...this.#steps[this.#at]])) return;
    if (gesture === null || gesture !== this.#gesture) this.#at += 1;
    this.#steps.splice(this.#at, Infinity, next);
    this.#gesture = gesture;
  }

  canStep(by) {
    return this.#at + by in this.#steps;
  }

  // -1 undoes and 1 redoes.
  step(by) {
    if (this.canStep(by)) this.#at += by;
    this.#gesture = null;
  }

  // As the server takes them. Without `polarities`, only what can move the event.
  edits(receivers, polarities = true) {
    return this.changes.flatMap(({ row, phase, time, sigma, polarity }) => {
      const [original, edit] = [this.original(row, phase), { receiver: receivers[row].name, phase, time, sigma }];
      if (polarities) return phase === "P" && time !== null ? { ...edit, polarity } : edit;
      return time === original.time && sigma === original.sigma ? [] : edit;
    });
  }
}
