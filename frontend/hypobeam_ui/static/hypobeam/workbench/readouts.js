// The numbers and buttons that follow the picks: the solution, the chosen pick, and what can be saved or undone.

import { bench, counted, distance, fixed, length, ms, onRedraw, PHASES, root } from "./state.js";
import { isLocating } from "./editing.js";
import { components } from "./signals.js";
import { view } from "./view.js";

const FRAMES = { recorded: "ENZ", enz: "ENZ", zrt: "TRZ", ray: ["SH", "SV", "P"] };

function write(texts) {
  for (const [name, text] of Object.entries(texts)) {
    const element = root.querySelector(`[data-shows="${name}"]`);
    if (element && element.textContent !== text) element.textContent = text;
  }
}

function showSolution() {
  const { solution, saved, trial, picks, site } = bench;
  const { position, covariance, grade, rms, reason, note } = solution;
  const tally = (counts) => PHASES.map((phase) => site.receivers.filter((_, row) => counts(row, phase)).length);
  const [[p, s], discounted] = [tally((row, phase) => picks.get(row, phase).time !== null), tally((row, phase) => solution[phase]?.discounted[row])];
  ["easting", "northing", "depth"].forEach((name, axis) => {
    const variance = covariance?.[axis][axis];
    write({ [name]: position ? length(position[axis]) : "–", [`${name}-error`]: variance ? `± ${length(Math.sqrt(variance))}` : "" });
  });
  const moved = trial?.position && saved.position ? `, ${length(distance(trial.position, saved.position))} from the saved location` : "";
  write({
    state: trial ? `Not saved${moved}` : isLocating() ? "Locating…" : position ? `${solution.time} UTC` : "No location",
    method: position && solution.method !== "imported" ? `by ${solution.method}` : "",
    grade: grade ?? "–",
    rms: typeof rms === "number" ? ms(rms) : "–",
    offset: solution.s_delay ? `S ${ms(solution.s_delay, true)}` : "",
    picks: bench.event.picks ? `${p} P, ${s} S` : "–",
    discounted: discounted[0] + discounted[1] ? `${discounted[0] + discounted[1]} discounted` : "",
    reason: [reason, note].filter(Boolean).join(" "),
  });
  root.querySelector('[data-shows="grade"]').dataset.term = `grade-${grade}`;
  const panel = root.querySelector("#solution");
  panel.classList.toggle("trial", Boolean(trial));
  panel.classList.toggle("doubted", Boolean(reason));
  panel.ariaBusy = isLocating();
}

function showPick() {
  const { row, phase, picks, solution, event, site } = bench;
  if (!event.picks) return;
  const { time, sigma, polarity } = picks.get(row, phase);
  const [late, weight] = ["residual", "weight"].map((name) => solution[phase]?.[name][row] ?? null);
  const facts = [
    sigma !== null && `± ${ms(sigma)}`,
    late !== null && `residual ${ms(late, true)}`,
    weight !== null && `${solution[phase].discounted[row] ? "discounted to" : "counts"} ${fixed(100 * weight, 0)}%`,
  ];
  const measured = { 1: "Automatic: U", "-1": "Automatic: D" }[event.picks.measured?.[row]] ?? "No polarity";
  write({ receiver: site.receivers[row].name, pick: time === null ? "not picked" : facts.filter(Boolean).join(", "), measured });
  for (const button of root.querySelectorAll("[data-command^=phase]")) button.ariaPressed = button.textContent === phase;
  if (!("editable" in root.dataset)) return;
  Object.assign(root.querySelector("#weight"), { value: picks.weight(row, phase), disabled: time === null });
  Object.assign(root.querySelector("#polarity"), { value: polarity, disabled: time === null || phase !== "P" });
}

function showComponents() {
  const own = components(bench.row, view.frame);
  root.querySelectorAll(".component").forEach((label, slot) => {
    const { name = FRAMES[view.frame][slot], colour = "--muted" } = own.find((each) => each.slot === slot) ?? {};
    label.lastElementChild.textContent = name;
    label.style.color = `var(${colour})`;
  });
}

function showButtons() {
  const { picks } = bench;
  const able = { undo: picks.canStep(-1), redo: picks.canStep(1), discard: picks.changes.length, save: bench.event.picks };
  for (const [command, is] of Object.entries(able)) root.querySelector(`[data-command=${command}]`)?.toggleAttribute("disabled", !is);
  const unchanged = bench.event.number ? "Locate again" : "Add the event";
  write({ save: picks.changes.length && bench.event.number ? `Save ${counted(picks.changes.length, "change")}` : unchanged });
}

for (const show of [showSolution, showPick, showComponents, showButtons]) onRedraw(show);
