// Asks the server, waits for its jobs, and keeps the answers about the events near the one in hand.

import { root } from "./state.js";
import { unpacked } from "./signals.js";

const MOST_KEPT = 16;
const kept = new Map();

export class Refusal extends Error {}

async function send(address, body) {
  const headers = { ...JSON.parse(document.body.getAttribute("hx-headers")), "Content-Type": "application/json" };
  const response = await fetch(address, body && { method: "POST", headers, body: JSON.stringify(body) }).catch(() => {
    throw new Refusal("The server is not answering. Your changes are still here: try again in a moment.");
  });
  if (response.redirected || response.status === 401) {
    throw new Refusal("You have been logged out. Log in again in another tab, and your changes here can be saved.");
  }
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const text = typeof detail === "string" ? detail : `The server refused this (error ${response.status}).`;
  throw Object.assign(new Refusal(text), { isConflict: response.status === 409 });
}

// The result of the job that `address` answers with.
async function result(address, body) {
  let job = await (await send(address, body)).json();
  for (let pause = 30; job.state === "queued" || job.state === "running"; pause = Math.min(1.3 * pause, 1000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    job = await (await send(`${root.dataset.jobs}${job.id}`)).json();
  }
  if (job.state !== "done") throw new Refusal(job.error || "This was cancelled.");
  return job.result;
}

function remembered(key, ask) {
  const answer = kept.get(key) ?? ask();
  kept.delete(key);
  kept.set(key, answer);
  answer.catch(() => kept.delete(key));
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return answer;
}

const which = (event) => (event.number ? { number: event.number } : { at: event.reference });
const part = (name, query) => `${root.dataset.run}workbench/${name}/?${new URLSearchParams(query)}`;
const eventApi = (event, action) => `${root.dataset.api}/${event.number}/${action}`;

export const address = (number) => `${root.dataset.run}events/${number}/${location.search.replace(/^\?at=.*/, "")}`;
export const site = () => result(part("site"));
export const queue = (skipped) => result(part("queue", [...new URLSearchParams(location.search), ["skipped", skipped]]));
export const trial = (event, edits) => result(part("trial", which(event)), edits);
export const judge = (event, verdict, reason) => send(eventApi(event, "review"), { verdict, reason, revision: event.revision });
export const forget = (number) => kept.delete(`page ${number}`);

export function save(event, picks) {
  if (!event.number) return result(root.dataset.api, { picks, reference: event.reference });
  return result(eventApi(event, "relocate"), { picks, revision: event.revision });
}

export function page(number) {
  const ask = async () => new DOMParser().parseFromString(await (await send(address(number))).text(), "text/html");
  return remembered(`page ${number}`, ask);
}

export function solution(event) {
  return remembered(`solution ${event.number} ${event.revision}`, () => result(part("solution", { ...which(event), again: 1 })));
}

// A large array's come in several parts.
export function waveforms(event, filter) {
  return remembered(`waveforms ${event.number} ${event.reference} ${filter}`, async () => {
    const parts = [];
    for (let first = 0; first !== null; first = parts.at(-1).next) {
      parts.push(await result(part("waveforms", { ...which(event), filter, first, again: 1 })));
    }
    return { start: parts[0].start, rate: parts[0].rate, rows: parts.flatMap(unpacked) };
  });
}
