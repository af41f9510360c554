// The table. It holds only the rows in sight, which the server writes, so its length costs nothing.

import { request } from "./events.js";

const ROW = 24; // pixels, as in catalog.css
const AHEAD = 30; // rows that are fetched beyond those in sight
const [MOST_KEPT, MOST_AT_ONCE] = [2000, 200];
const TALLEST = 8e6; // pixels; browsers cut off taller elements
const CHOICES = "hypobeam.columns";

export class Table {
  cursor = -1; // the number of the event that keys move from
  #kept = new Map(); // <tr> by event number
  #fresh = new Set(); // the numbers of those that are up to date
  #edition = 0;

  constructor(element, catalog, { failed, arrived }) {
    Object.assign(this, { element, catalog, failed, arrived });
    [this.scroller, this.body] = [".table-scroll", "tbody"].map((selector) => element.querySelector(selector));
    this.choices = JSON.parse(localStorage.getItem(CHOICES) ?? "{}");
    this.showColumns();
    catalog.on("listed", () => (this.revision === catalog.revision ? this.draw() : this.renew()));
    catalog.on("selected hovered", () => this.mark());
    this.scroller.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.scroller);
    this.body.addEventListener("pointermove", (event) => catalog.hover(this.rowAt(event)));
    this.body.addEventListener("pointerleave", () => catalog.hover(-1));
    this.body.addEventListener("click", (event) => this.click(event));
    this.body.addEventListener("dblclick", (event) => event.target.matches("input") || this.open(this.rowAt(event)));
    element.addEventListener("change", ({ target }) => {
      if (target.matches("[data-select-all]")) catalog.select(target.checked ? catalog.listed : []);
      if (!target.matches("[data-column]")) return;
      localStorage.setItem(CHOICES, JSON.stringify(Object.assign(this.choices, { [target.value]: target.checked })));
      this.showColumns();
    });
  }

  // Call it whenever the headings have been replaced.
  showColumns() {
    const boxes = [...this.element.querySelectorAll("[data-column]")];
    for (const box of boxes) {
      box.checked = this.choices[box.value] ?? box.defaultChecked;
      this.element.querySelector(`th[data-name=${box.value}]`).hidden = !box.checked;
    }
    const columns = boxes.filter((box) => box.checked).map((box) => `column=${box.value}`).join("&");
    if (columns === this.columns) return this.mark();
    this.columns = columns;
    this.#kept.clear();
    this.renew();
  }

  // The old rows stay until the new ones are there.
  renew() {
    this.revision = this.catalog.revision;
    this.#edition++;
    this.#fresh.clear();
    this.draw();
  }

  get room() {
    return Math.max(Math.floor((this.scroller.clientHeight - this.element.querySelector("thead").offsetHeight) / ROW), 1);
  }

  // Pixels of scrolling for one row.
  get pitch() {
    return Math.min(ROW, TALLEST / this.catalog.listed.length);
  }

  get first() {
    return Math.max(Math.min(Math.round(this.scroller.scrollTop / this.pitch), this.catalog.listed.length - this.room), 0);
  }

  numbers(beyond = 0) {
    const [{ listed, events }, { first }] = [this.catalog, this];
    return Array.from(listed.subarray(Math.max(first - beyond, 0), first + this.room + beyond), (row) => events.number[row]);
  }

  draw() {
    if (!this.catalog.events) return;
    const hidden = Math.max(this.catalog.listed.length - this.room, 0);
    this.scroller.firstElementChild.style.height = `${hidden ? this.scroller.clientHeight + hidden * this.pitch : 0}px`;
    const lines = this.numbers().map((number) => this.#kept.get(number) ?? document.createElement("tr"));
    if (lines.length !== this.body.rows.length || lines.some((line, at) => line !== this.body.rows[at])) {
      this.body.replaceChildren(...lines);
      // Columns only ever widen, or they would jump about as the rows go by.
      const headings = [...this.element.querySelectorAll("th")].map((each) => [each, each.offsetWidth]);
      headings.forEach(([each, width]) => (each.style.minWidth = `${width}px`));
    }
    this.mark();
    this.fetchMissing();
  }

  mark() {
    const { events, isSelected, selected, listed, hovered } = this.catalog;
    if (!events) return;
    for (const line of this.body.querySelectorAll("[data-number]")) {
      const row = events.rowOf[line.dataset.number];
      line.classList.toggle("hovered", row === hovered);
      line.classList.toggle("cursor", events.number[row] === this.cursor);
      line.querySelector("input").checked = Boolean(isSelected[row]);
    }
    const isAll = selected.length > 0 && selected.length === listed.length;
    Object.assign(this.element.querySelector("[data-select-all]"), { checked: isAll, indeterminate: selected.length > 0 && !isAll });
    this.fetchMissing();
  }

  // One request at a time, so that a quick scroll asks only for where it stops.
  async fetchMissing() {
    const { events, hovered, urls } = this.catalog;
    const lacking = (numbers) => numbers.filter((number) => number && !this.#fresh.has(number));
    if (this.isFetching || !lacking([events.number[hovered], ...this.numbers(AHEAD / 3)]).length) return;
    const [numbers, edition] = [lacking([events.number[hovered], ...this.numbers(AHEAD)]).slice(0, MOST_AT_ONCE), this.#edition];
    this.isFetching = this.scroller.ariaBusy = true;
    try {
      const text = await (await request(`${urls.rows}?events=${numbers}&${this.columns}`)).text();
      if (edition === this.#edition) this.keep(numbers, Object.assign(document.createElement("tbody"), { innerHTML: text }).rows);
    } catch (error) {
      return this.failed(error);
    } finally {
      this.isFetching = this.scroller.ariaBusy = false;
    }
    this.draw();
    this.arrived();
  }

  keep(numbers, lines) {
    if (this.#kept.size > MOST_KEPT) [this.#kept, this.#fresh].forEach((each) => each.clear());
    numbers.forEach((number) => this.#fresh.add(number));
    for (const line of [...lines]) {
      line.querySelector("a").search = location.search;
      this.#kept.set(Number(line.dataset.number), line);
    }
  }

  // An event's page keeps the filter and the order, for its next and previous.
  relink() {
    this.#kept.forEach((line) => (line.querySelector("a").search = location.search));
  }

  lineOf(row) {
    return this.#kept.get(this.catalog.events.number[row]);
  }

  rowAt({ target }) {
    return this.catalog.events?.rowOf[target.closest("tr")?.dataset.number] ?? -1;
  }

  open(row = this.catalog.events.rowOf[this.cursor]) {
    if (row >= 0) location.assign(`events/${this.catalog.events.number[row]}/${location.search}`);
  }

  // The cursor's place in the list, or -1.
  get place() {
    return this.catalog.placeOf[this.catalog.events.rowOf[this.cursor]] ?? -1;
  }

  // Puts the cursor on an event, and scrolls no further than brings it into sight.
  reveal(row) {
    const [place, { first, room }] = [this.catalog.placeOf[row], this];
    this.cursor = this.catalog.events.number[row];
    const isNear = place === first - 1 || place === first + room;
    const top = isNear ? first + Math.sign(place - first) : place - Math.floor(room / 2);
    if (place < first || place >= first + room) this.scroller.scrollTop = top * this.pitch;
    this.draw();
  }

  // Selects the event at this place in the list; with `extend`, all from the cursor to there as well.
  goTo(place, extend) {
    const [{ listed }, from] = [this.catalog, this.place];
    const to = Math.min(Math.max(place, 0), listed.length - 1);
    if (to < 0) return;
    this.reveal(listed[to]);
    if (extend && from >= 0) this.catalog.select(listed.subarray(Math.min(from, to), Math.max(from, to) + 1), "add");
    else this.catalog.select([listed[to]]);
  }

  click(event) {
    const row = this.rowAt(event);
    if (row < 0) return;
    const toggles = !event.shiftKey && (event.ctrlKey || event.metaKey || event.target.matches("input, td:first-child"));
    if (event.target.closest("a")) this.reveal(row);
    else if (!toggles) this.goTo(this.catalog.placeOf[row], event.shiftKey);
    else {
      this.cursor = this.catalog.events.number[row];
      this.catalog.toggle(row);
    }
  }

  // The hovered event's cells beside their headings.
  facts(row) {
    const [line, headings] = [this.lineOf(row), this.element.querySelectorAll("th:not([hidden])")];
    const cells = [...(line?.cells ?? [])].map((cell, at) => [cell.colSpan > 1 ? "" : headings[at]?.textContent, cell.textContent.replace(/\s+/g, " ").trim()]);
    return cells.slice(1).filter(([, text]) => !["", "–"].includes(text));
  }
}
