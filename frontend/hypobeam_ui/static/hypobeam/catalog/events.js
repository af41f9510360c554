// The run's events, which of them are listed and which are selected. A "row" is an index into the events' arrays.

const TYPES = { float64: Float64Array, float32: Float32Array, int32: Int32Array, uint8: Uint8Array };

// Rejects with words for the user.
export async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server cannot be reached. Check the connection, and try again.");
  });
  if (response.redirected) throw new Error("You are no longer logged in. Reload the page.");
  if (!response.ok) throw new Error(`The server answered ${response.status} ${response.statusText}. Reload the page.`);
  return response;
}

// As figures/points.py writes them.
function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const events = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  for (const [name, type] of events.arrays) {
    events[name] = new TYPES[type](buffer, offset, events.count);
    offset += events[name].byteLength;
  }
  events.rowOf = new Int32Array((events.number.at(-1) ?? 0) + 1).fill(-1);
  events.number.forEach((number, row) => (events.rowOf[number] = row));
  return events;
}

// Fires "listed" when the events or their order change, and "selected" and "hovered".
export class Catalog extends EventTarget {
  events = null;
  listed = new Int32Array(); // rows that pass the filter, in the table's order
  selected = new Int32Array(); // always among the listed, so that nothing out of sight is acted on
  hovered = -1;
  only = null; // the numbers to which the list is narrowed, beyond the filter
  #asked = 0;

  constructor(urls) {
    super();
    this.urls = urls;
  }

  on(kinds, listener) {
    for (const kind of kinds.split(" ")) this.addEventListener(kind, listener);
  }

  // With `ifChanged`, does nothing while the run is as it was. Says whether anything was loaded.
  async load(query, { ifChanged = false } = {}) {
    const asked = ifChanged ? this.#asked : ++this.#asked;
    const points = async () => unpack(await (await request(this.urls.points)).arrayBuffer());
    const seen = ifChanged && this.events ? `&seen=${this.revision}` : "";
    let [answer, events] = await Promise.all([request(`${this.urls.order}?${query}${seen}`), this.events ?? points()]);
    if (answer.status === 204) return false;
    const { revision, numbers, covariances } = await answer.json();
    if (events.stamp < revision) events = await points();
    if (asked !== this.#asked) return false;

    const rowsOf = (some) => Int32Array.from(some, (number) => events.rowOf[number] ?? -1).filter((row) => row >= 0);
    const selected = rowsOf(this.numbers);
    Object.assign(this, { events, revision, covariances, hovered: -1 });
    this.listed = rowsOf(this.only ? numbers.filter((number) => this.only.has(number)) : numbers);
    this.placeOf = new Int32Array(events.count).fill(-1);
    this.listed.forEach((row, place) => (this.placeOf[row] = place));
    // Rejected events and shots are drawn only where the filter asks for them.
    const filter = new URLSearchParams(query);
    const drawsAll = filter.get("status") || filter.get("review") === "rejected";
    const located = events.codes.status.indexOf("located");
    this.drawn = this.listed.filter((row) => (drawsAll || events.status[row] === located) && !Number.isNaN(events.depth[row])).sort();
    this.#mark(selected);
    this.dispatchEvent(new Event("listed"));
    return true;
  }

  // `how` is "only", "add" or "remove".
  select(rows, how = "only") {
    this.#mark(rows, how);
    this.dispatchEvent(new Event("selected"));
  }

  #mark(rows, how = "only") {
    if (how === "only") this.isSelected = new Uint8Array(this.events.count);
    for (const row of rows) this.isSelected[row] = how !== "remove" && this.placeOf[row] >= 0;
    this.selected = this.listed.filter((row) => this.isSelected[row]).sort();
  }

  toggle(row) {
    this.select([row], this.isSelected[row] ? "remove" : "add");
  }

  hover(row) {
    if (row === this.hovered) return;
    this.hovered = row;
    this.dispatchEvent(new Event("hovered"));
  }

  get numbers() {
    return this.selected.map((row) => this.events.number[row]);
  }

  // The selected events' numbers, as in 1-5,9.
  get ranges() {
    const runs = [];
    for (const number of this.numbers) {
      if (runs.at(-1)?.[1] === number - 1) runs.at(-1)[1] = number;
      else runs.push([number, number]);
    }
    return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(",");
  }
}
