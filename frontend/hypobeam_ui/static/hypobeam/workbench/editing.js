// What can be done to the chosen pick, and the trial location that follows each change.

import { bench, counted, distance, fixed, ms, redraw, root, say } from "./state.js";
import * as correlate from "./correlate.js";
import * as server from "./server.js";
import { shown } from "./view.js";

let locating = false;
let located = null;

export const canEdit = () => "editable" in root.dataset && Boolean(bench.event.picks) && !("busy" in root.dataset);
const chosen = () => `${bench.phase} at ${bench.site.receivers[bench.row].name}`;
const wanted = () => bench.picks.edits(bench.site.receivers, false);

// Whether the solution on show is older than the picks.
export const isLocating = () => wanted().length > 0 && located !== JSON.stringify([bench.event.number, bench.event.revision, wanted()]);

// One trial at a time, and always of the latest picks, so that a drag never builds up a backlog.
export async function locate() {
  if (!wanted().length) [bench.trial, located] = [null, null];
  redraw();
  if (locating || !isLocating()) return;
  const [{ event }, edits] = [bench, wanted()];
  locating = true;
  const found = await server.trial(event, edits).catch((error) => ({ reason: error.message }));
  locating = false;
  if (event === bench.event) [bench.trial, located] = [found, JSON.stringify([event.number, event.revision, edits])];
  locate();
}

export function forgetTrial() {
  [bench.trial, located] = [null, null];
}

function change(changes, said, gesture) {
  bench.picks.change(changes, gesture);
  say(said);
  locate();
}

function changeChosen(fields, said) {
  const { row, phase, picks } = bench;
  if (picks.get(row, phase).time === null) say(`There is no ${chosen()}. Double-click the trace, or press ← or →, to add one.`, true);
  else change([{ row, phase, ...fields }], said);
}

export function move(time, gesture, how = "") {
  const { row, phase, picks } = bench;
  const saved = picks.original(row, phase).time;
  const said = saved === null ? `${chosen()} is added` : `${chosen()} is ${ms(time - saved, true)} from where it was saved`;
  change([picks.moved(row, phase, time)], `${said}${how}.`, gesture);
}

export const nudge = (periods) => move(bench.place(bench.row, bench.phase) + periods * bench.period, chosen());
export const remove = () => changeChosen({ time: null }, `${chosen()} is deleted.`);

export function putBack() {
  const { row, phase, picks } = bench;
  if (picks.isChanged(row, phase)) change([{ row, phase, ...picks.original(row, phase) }], `${chosen()} is as it was saved.`);
}

export function discard() {
  const { picks } = bench;
  change(picks.changes.map(({ row, phase }) => ({ row, phase, ...picks.original(row, phase) })), "The picks are as they were saved.");
}

export function step(by) {
  say(bench.picks.canStep(by) ? (by < 0 ? "Undone." : "Redone.") : `There is nothing to ${by < 0 ? "undo" : "redo"}.`);
  bench.picks.step(by);
  locate();
}

// Giving the same one again takes it back.
export function weigh(asked) {
  const weight = bench.picks.weight(bench.row, bench.phase) === asked ? 0 : asked;
  changeChosen({ sigma: bench.event.picks[bench.phase].errors[weight] }, `${chosen()} has weight ${weight}.`);
}

// Likewise.
export function polarize(reading) {
  if (bench.phase !== "P") return say("Only a P pick has a polarity.", true);
  const polarity = bench.picks.get(bench.row, "P").polarity === reading ? "automatic" : reading;
  changeChosen({ polarity }, `The first motion of ${chosen()} is ${polarity}.`);
}

// Correlation works on what is shown, so the filter and the choice of components apply to it.
const traces = (row) => shown(row).map(({ samples }) => samples);
const sampleAt = (time) => (time - bench.waves.start) * bench.waves.rate;
const timeAt = (sample) => bench.waves.start + sample / bench.waves.rate;

export function snap() {
  const { row, phase, picks, solution, waves } = bench;
  if (!waves) return say("Snapping needs waveforms.", true);
  const trusted = bench.neighbours(row).filter((other) => picks.get(other, phase).time !== null && !solution[phase]?.discounted[other]);
  const others = trusted.slice(0, 12).map((other) => ({ traces: traces(other), onset: sampleAt(picks.get(other, phase).time) }));
  const match = correlate.snap(traces(row), sampleAt(bench.place(row, phase)), others, bench.period * waves.rate);
  if (match) move(timeAt(match.onset), null, `, with a correlation of ${fixed(match.correlation, 2)}`);
  else say(`Within a period of ${chosen()}, nothing reaches a correlation of ${correlate.LEAST_CORRELATION} with its neighbours' picks.`, true);
}

// Where a row's onset may lie, given a neighbour's: on the predicted moveout, or else as far off as the wave can be.
function searched(row, from, onset) {
  const { phase, period, picks, site, waves } = bench;
  const crossing = distance(site.receivers[row].position, site.receivers[from].position) / waves.rows[row].velocity[phase];
  const isGuided = bench.predicted(row, phase) !== null && !bench.guide.flags?.length;
  const expected = timeAt(onset) + (isGuided ? bench.predicted(row, phase) - bench.predicted(from, phase) : 0);
  const reach = period + (isGuided ? 0.1 : 1) * crossing;
  const other = picks.get(row, phase === "P" ? "S" : "P").time;
  const [earliest, latest] = other === null ? [-Infinity, Infinity] : phase === "P" ? [-Infinity, other - period] : [other + period, Infinity];
  return [Math.max(expected - reach, earliest, waves.start), Math.min(expected + reach, latest)].map(sampleAt);
}

// To every other receiver, or with `onlyMissing` to those without this phase.
export function carry(onlyMissing) {
  const { row, phase, picks, site, waves } = bench;
  const { time } = picks.get(row, phase);
  if (!waves || time === null) return say(waves ? `Pick ${chosen()} first.` : "Carrying a pick needs waveforms.", true);
  const rows = bench.neighbours(row).filter((other) => traces(other).length && !(onlyMissing && picks.get(other, phase).time !== null));
  const apart = (a, b) => distance(site.receivers[a].position, site.receivers[b].position);
  const array = { traces, apart, window: searched, isFirst: phase === "P" };
  const found = [...correlate.carry(row, sampleAt(time), rows, array, bench.period * waves.rate)];
  const changes = found.map(([other, { onset }]) => picks.moved(other, phase, timeAt(onset)));
  const rest = found.length < rows.length ? " The others have no clear match, and are as they were." : "";
  change(changes, `${chosen()} is carried to ${found.length} of ${counted(rows.length, "receiver")}.${rest}`);
}
