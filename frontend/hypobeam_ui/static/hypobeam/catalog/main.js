// The catalogue's page: ties the filter, the plots, the table and the actions together.

import { formatNumber } from "../../viewer/pen.js";
import { Actions, counted } from "./actions.js";
import { Catalog, request } from "./events.js";
import { Plots } from "./plots.js";
import { Table } from "./table.js";

const POLL_MS = 700;
const MOST_FACTS = 10;
const STATE = `hypobeam.catalog ${location.pathname}`;

const page = document.getElementById("catalog");
const part = (name) => page.querySelector(`.catalog-${name}`);
const [filter, notice, tip] = ["filter", "notice", "tip"].map(part);
const failed = (error) => say(error.message, true);

// The parts of the page that depend on the filter or the events, as the server wrote them, less their changing tokens.
const source = (element) => element.outerHTML.replace(/"csrfmiddlewaretoken" value="\w+"/g, "");
const written = new Map([...document.querySelectorAll("[data-renewed]")].map((each) => [each.id, source(each)]));

const catalog = new Catalog(page.dataset);
const table = new Table(part("table"), catalog, { failed, arrived: showTip });
const actions = new Actions(part("actions"), catalog, { say, changed: refresh });
const plots = new Plots(part("plots"), catalog, {
  opened: (row) => table.open(row),
  enclosed(rows, how) {
    catalog.select(rows, how);
    const first = catalog.listed.find((row) => catalog.isSelected[row]);
    if (first !== undefined) table.reveal(first);
  },
  clicked(row, how) {
    table.reveal(row);
    if (how === "only") catalog.select([row]);
    else catalog.toggle(row);
  },
});

function say(text, isProblem = false) {
  Object.assign(notice, { textContent: text, className: `catalog-notice notice ${isProblem ? "error" : "success"}` });
}
// A notice stays until the user goes on.
for (const kind of ["pointerdown", "keydown"]) document.addEventListener(kind, () => actions.isBusy || say(""), { capture: true });

// The server writes the page anew, and those parts of it that have changed take the old ones' places.
async function renewParts(search) {
  const html = await (await request(location.pathname + search)).text();
  if (search !== location.search) return;
  const renewed = new DOMParser().parseFromString(html, "text/html");
  for (const old of document.querySelectorAll("[data-renewed]")) {
    const [next, hasFocus] = [renewed.getElementById(old.id), old.contains(document.activeElement)];
    if (!next || written.get(old.id) === source(next) || old.matches("[open], :has(details[open])")) continue;
    written.set(old.id, source(next));
    const { id } = document.activeElement;
    old.replaceWith(next);
    htmx.process(next);
    if (hasFocus) document.getElementById(id)?.focus();
  }
  table.showColumns();
}

let loading = 0;
async function refresh({ ifChanged = false, parts = true } = {}) {
  const { search } = location;
  loading++;
  if (!ifChanged) page.ariaBusy = true;
  try {
    const loaded = catalog.load(search.slice(1), { ifChanged });
    await Promise.all([loaded, parts && (!ifChanged || (await loaded)) && renewParts(search)]);
  } catch (error) {
    failed(error);
  }
  if (!--loading) page.ariaBusy = false;
}

function applyFilter() {
  const query = new URLSearchParams([...new FormData(filter)].filter(([, value]) => value)).toString();
  if (query === location.search.slice(1)) return;
  history.replaceState(null, "", query ? `?${query}` : location.pathname);
  table.relink();
  table.scroller.scrollTop = 0;
  return refresh();
}

filter.addEventListener("change", applyFilter);
filter.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.submitter?.name === "sort") filter.querySelector("[name=sort]").value = event.submitter.value;
  applyFilter();
});
page.addEventListener("click", (event) => {
  if (event.target.matches("[data-zoom-to]")) plots.fit(catalog.selected);
  if (event.target.matches("[data-select-none]")) catalog.select([]);
  if (event.target.matches("[data-narrow], [data-widen]")) {
    catalog.only = "narrow" in event.target.dataset ? new Set(catalog.numbers) : null;
    refresh();
  }
  if (event.target.matches(".menu > div > button")) event.target.closest("details").open = false;
});

catalog.on("listed", () => {
  const [{ listed, events }, empty] = [catalog, part("empty")];
  const located = listed.filter((row) => events.codes.status[events.status[row]] === "located").length;
  const all = listed.length < events.count ? `${formatNumber(listed.length)} of ${counted(events.count)}` : counted(events.count);
  part("count").textContent = located < listed.length ? `${all}, ${formatNumber(located)} located` : all;
  page.querySelector("[data-widen]").hidden = !catalog.only;
  empty.hidden = listed.length > 0;
  [...empty.children].forEach((reason, at) => (reason.hidden = at === Number(events.count > 0)));
});

// The facts of the event under the pointer, which may be far down the table.
let pointer = null;
function showTip() {
  const facts = pointer?.target.closest(".plot") && catalog.hovered >= 0 ? table.facts(catalog.hovered) : [];
  const cell = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  tip.replaceChildren(...facts.slice(0, MOST_FACTS).flatMap(([name, text]) => [cell("dt", name), cell("dd", text)]));
  plots.showEllipse(table.lineOf(catalog.hovered)?.dataset.covariance.split(" ").map(Number));
  if (!facts.length) return;
  tip.style.left = `${Math.min(pointer.clientX + 22, innerWidth - tip.offsetWidth - 8)}px`;
  tip.style.top = `${Math.min(pointer.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
}
page.addEventListener("pointermove", (event) => (pointer = event), { capture: true });
catalog.on("hovered", showTip);

// After a verdict on one event, the next one is up.
async function judge(verdict) {
  const { listed, selected, events } = catalog;
  const next = selected.length === 1 && events.number[listed[catalog.placeOf[selected[0]] + 1]];
  if ((await actions.judge(verdict)) && next) table.goTo(catalog.placeOf[catalog.events.rowOf[next]]);
}

function askForTag() {
  const field = part("actions").querySelector("[name=tag]:enabled");
  field?.closest("details").setAttribute("open", "");
  field?.select();
}

document.addEventListener("keydown", (event) => {
  const { target, key, shiftKey } = event;
  const isTyping = target.closest("input:not([type=checkbox], [type=radio]), select, details[open]");
  if (isTyping || event.defaultPrevented || event.altKey || !catalog.events) return;
  const step = (rows) => () => table.goTo(table.place + rows, shiftKey);
  const keys = event.ctrlKey || event.metaKey ? { a: () => catalog.select(catalog.listed) } : {
    j: step(1), k: step(-1), t: askForTag, 0: () => plots.fit(), escape: () => catalog.select([]),
    ...(!event.repeat && { a: () => judge("accept"), r: () => judge("reject") }),
    ...(!target.matches("[type=radio]") && { arrowdown: step(1), arrowup: step(-1) }),
    pagedown: step(table.room), pageup: step(-table.room), home: step(-Infinity), end: step(Infinity),
    ...(!target.matches("a, button, summary") && { enter: () => table.open() }),
  };
  if (!keys[key?.toLowerCase()]) return;
  event.preventDefault();
  keys[key.toLowerCase()]();
});

// The bar between the plots and the table.
const divider = part("divider");
function divide(percent) {
  divider.ariaValueNow = Math.round(Math.min(Math.max(percent, 25), 75));
  page.style.setProperty("--plots", `${divider.ariaValueNow}%`);
}
divider.addEventListener("pointerdown", ({ pointerId }) => divider.setPointerCapture(pointerId));
divider.addEventListener("pointermove", ({ pointerId, clientX }) => divider.hasPointerCapture(pointerId) && divide((100 * clientX) / innerWidth));
divider.addEventListener("keydown", ({ key }) => divide(Number(divider.ariaValueNow) + ({ ArrowLeft: -5, ArrowRight: 5 }[key] ?? 0)));

// A visit to an event's page loses neither the zoom, nor the selection, nor the place in the table.
addEventListener("pagehide", () => {
  if (!catalog.events) return;
  const state = { plots: plots.state, share: divider.ariaValueNow, cursor: table.cursor, selected: [...catalog.numbers] };
  sessionStorage.setItem(STATE, JSON.stringify(state));
});
const earlier = JSON.parse(sessionStorage.getItem(STATE));
if (earlier) {
  plots.state = earlier.plots;
  divide(earlier.share);
}
// The filter may have been changed while this script was on its way.
const isChanged = (each) => (each.options ? !each.selectedOptions[0].defaultSelected && each.value : each.value !== each.defaultValue || each.checked !== each.defaultChecked);
await (([...filter.querySelectorAll("input, select")].some(isChanged) && applyFilter()) || refresh({ parts: false }));
if (earlier && catalog.events) {
  catalog.select(earlier.selected.map((number) => catalog.events.rowOf[number]));
  table.cursor = earlier.cursor;
  if (table.place >= 0) table.reveal(catalog.listed[table.place]);
}

// A live run's new events come by themselves; what others did shows on coming back to the page.
const catchUp = () => loading || actions.isBusy || document.hidden || refresh({ ifChanged: true });
addEventListener("focus", catchUp);
addEventListener("pageshow", (event) => event.persisted && catchUp());
if ("live" in page.dataset) setInterval(catchUp, POLL_MS);
