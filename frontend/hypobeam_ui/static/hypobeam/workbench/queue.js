// The review queue. Its order holds while the page is open, so that mending an event does not move it.

import { fixed, ms, root } from "./state.js";
import * as server from "./server.js";

const panel = root.querySelector("#queue");
const entries = [];
let waiting = 0;

export const isQueued = Boolean(panel);
const indexOf = (number) => entries.findIndex((entry) => entry.number === number);

// Takes more from the server when the end is near. An event that is not in the queue, as after a reload, heads it.
export async function extend(event) {
  if (indexOf(event.number) >= 0 && indexOf(event.number) < entries.length - 3) return;
  const { count, events } = await server.queue(entries.filter(({ review }) => !review).length);
  for (const entry of events) if (indexOf(entry.number) < 0) add(entry, "push");
  if (indexOf(event.number) < 0) add(event.entry, "unshift");
  waiting = count;
}

function add(entry, where) {
  const link = Object.assign(document.createElement("a"), { href: server.address(entry.number), tabIndex: -1 });
  link.dataset.event = entry.number;
  link.append(...["strong", "span"].map((tag) => document.createElement(tag)));
  entries[where](Object.assign(entry, { link }));
  panel.querySelector("nav")[where === "push" ? "append" : "prepend"](link);
  describe(entry);
}

function describe({ link, event_id: name, quality, flags, rms_residual: rms, review }) {
  link.className = review ?? "";
  link.firstChild.textContent = name;
  link.lastChild.textContent = review || [quality, flags || (rms === null ? "" : ms(rms))].filter(Boolean).join(" · ");
}

// `entry` has what changed of the event with this number.
export function note(number, entry) {
  const known = entries[indexOf(number)];
  if (!known) return;
  waiting += Boolean(known.review) - Boolean(entry.review);
  describe(Object.assign(known, entry));
  panel.querySelector("[data-shows]").textContent = `${fixed(waiting, 0)} to review`;
}

export function show(event) {
  note(event.number, event.entry);
  for (const { link, number } of entries) link.ariaCurrent = number === event.number ? "page" : null;
  panel.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

export const neighbour = (number, by) => entries[indexOf(number) + by]?.number;

// The next one without a verdict, going round to those that were skipped.
export function unreviewed(number) {
  const at = indexOf(number);
  return [...entries.slice(at + 1), ...entries.slice(0, at)].find(({ review }) => !review)?.number;
}
