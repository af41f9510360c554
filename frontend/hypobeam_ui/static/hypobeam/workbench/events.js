// Opens events without leaving the page, loads the next one ahead, and stores changes and verdicts.

import { bench, redraw, root, say } from "./state.js";
import { forgetTrial, locate } from "./editing.js";
import { Picks } from "./picks.js";
import * as queue from "./queue.js";
import * as server from "./server.js";
import { arrange, filter } from "./view.js";

const PARTS = ["#event-crumb", "#event-title", "#event-actions", "#event-details"];
// By event number. Changes wait here while the analyst looks at another event.
const unsaved = new Map();
let coldWorkers = 4;

const stateOf = (page) => JSON.parse(page.getElementById("event-state").textContent);
const neighbour = (by) => (queue.isQueued ? queue.neighbour(bench.event.number, by) : bench.event[by > 0 ? "next" : "previous"]);
const following = () => (queue.isQueued ? queue.unreviewed(bench.event.number) : bench.event.next);

// One at a time: a key that is pressed meanwhile would act on an event that the analyst has not seen.
async function exclusively(work) {
  if ("busy" in root.dataset) return;
  root.dataset.busy = "";
  try {
    await work();
  } catch (error) {
    if (!(error instanceof server.Refusal)) throw error;
    if (error.isConflict) await reload().catch(() => {});
    say(error.isConflict ? error.message.replace(/Reload it.*/, "It is now shown as it stands, with your unsaved changes.") : error.message, true);
  } finally {
    delete root.dataset.busy;
    redraw();
  }
}

async function show(page) {
  const event = stateOf(page);
  if (queue.isQueued) await queue.extend(event);
  if (page !== document) {
    document.title = page.title;
    for (const part of PARTS) document.querySelector(part).replaceWith(document.importNode(page.querySelector(part), true));
    htmx.process(document.querySelector("#event-details"));
  }
  const isSame = event.reference === bench.event?.reference && (event.number === bench.event.number || !bench.event.number);
  const picks = Object.assign(unsaved.get(event.number) ?? new Picks(), { saved: event.picks });
  unsaved.set(event.number, picks);
  // Until the new rays come, the old ones keep the traces rotated and lined up.
  const { predicted, rays, extent } = isSame ? { ...bench.saved, ...bench.guide } : {};
  Object.assign(bench, { event, picks, saved: { predicted, rays, extent, ...event.solution } });
  forgetTrial();
  if (!isSame) {
    arrange();
    Object.assign(bench, { waves: null, row: bench.order[0] ?? 0 });
  }
  if (queue.isQueued) queue.show(event);
  for (const [command, by] of [["previous", -1], ["next", 1]]) root.querySelector(`[data-command=${command}]`).disabled = !neighbour(by);
  locate();
  load();
}

// The event's rays and waveforms, and then the next event's.
async function load() {
  const [{ event }, asked] = [bench, filter()];
  delete root.dataset.loaded;
  await Promise.all([loadSolution(event), loadWaveforms(event, asked)]);
  if (event !== bench.event || asked !== filter()) return;
  root.dataset.loaded = "";
  // If this fails, it is asked for again when the event is opened, and the problem is shown then.
  loadAhead().catch(() => {});
  // A worker takes most of a second to load the locator for a run. Idle trials spare the first moved picks that wait.
  for (; event.picks && "editable" in root.dataset && coldWorkers; coldWorkers -= 1) server.trial(event, []).catch(() => {});
}

async function loadSolution(event) {
  const found = event.picks && (await server.solution(event).catch((error) => say(error.message, true)));
  if (found && event === bench.event) bench.saved = found;
  redraw();
}

async function loadWaveforms(event, asked) {
  if (!event.band) {
    bench.remark = root.querySelector("#event-title").dataset.remark;
    return redraw();
  }
  bench.remark = "Reading the waveforms…";
  redraw();
  const found = await server.waveforms(event, asked).then(
    (waves) => ({ waves, remark: "" }),
    (error) => ({ waves: null, remark: error.message }),
  );
  if (event === bench.event && asked === filter()) Object.assign(bench, found);
  redraw();
}

async function loadAhead() {
  const next = following() && stateOf(await server.page(following()));
  if (next?.picks) await Promise.all([server.solution(next), next.band && server.waveforms(next, filter())]);
}

async function reload() {
  server.forget(bench.event.number);
  await show(await server.page(bench.event.number));
}

async function visit(number, record = "pushState") {
  await show(await server.page(number));
  history[record]?.(null, "", server.address(number));
}

async function store() {
  const { event, picks, site } = bench;
  say("Saving…");
  const { number = event.number, summary } = await server.save(event, picks.edits(site.receivers));
  unsaved.delete(event.number);
  server.forget(number);
  await visit(number, "replaceState");
  say(`${summary}.`);
}

export const start = () => exclusively(async () => {
  bench.site = await server.site();
  await show(document);
});

export const open = (number, record) => exclusively(async () => {
  const left = bench.picks.changes.length && number !== bench.event.number && bench.event.name;
  await visit(number, record);
  say(left ? `${left} has changes that are not saved. They wait until you go back to it.` : "");
});

export const turn = (by) => (neighbour(by) ? open(neighbour(by)) : say(`This is the ${by > 0 ? "last" : "first"} event of the list.`));
export const save = () => exclusively(store);

// Accepting saves any changes first. Accepting and rejecting lead on to the next event.
export const judge = (verdict) => exclusively(async () => {
  if (!bench.event.number) return say("Add the event first.", true);
  const [next, reason] = [following(), root.querySelector("#reason")?.value.trim() || null];
  if (verdict === "accept" && bench.picks.changes.length) await store();
  const [{ event }, done] = [bench, `${verdict.replace(/e$/, "")}ed`];
  await server.judge(event, verdict, reason);
  unsaved.delete(event.number);
  server.forget(event.number);
  queue.note(event.number, { review: verdict === "restore" ? "" : done });
  const isLast = verdict !== "restore" && !next;
  await (verdict === "restore" || isLast ? reload() : visit(next));
  say(`${event.name} is ${done}.${isLast ? (queue.isQueued ? " The queue is empty." : " It is the last of the list.") : ""}`);
});

root.addEventListener("filter", () => bench.event && load());
addEventListener("popstate", () => {
  const number = Number(location.pathname.match(/events\/(\d+)/)?.[1]);
  if (number && number !== bench.event.number) open(number, null);
});
addEventListener("beforeunload", (event) => [...unsaved.values()].some(({ changes }) => changes.length) && event.preventDefault());
