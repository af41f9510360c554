// A table to type and paste in. Its cells travel as JSON in the form's field `cells`, with the headers first.

const TIMES = ["time", "start", "end"];

function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

class CellSheet extends HTMLElement {
  connectedCallback() {
    this.form = this.closest("form");
    [this.headers, ...this.rows] = JSON.parse(this.form.elements.cells.value);
    this.body = this.querySelector("tbody");
    if (!this.rows.length) this.addRows(3);
    this.draw();
    this.body.addEventListener("input", ({ target }) => this.put(...this.placeOf(target), target.value));
    this.body.addEventListener("keydown", (event) => this.move(event));
    this.body.addEventListener("paste", (event) => this.paste(event));
    this.addEventListener("click", ({ target }) => this.press(target));
    this.querySelector("[data-add-column]")?.addEventListener("change", ({ target }) => this.addColumn(target));
    this.form.addEventListener("submit", () => {
      this.form.elements.cells.value = JSON.stringify([this.headers, ...this.rows]);
      this.unsaved = false;
    });
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
  }

  // Rows are numbered as messages name them, with the headers on line 1.
  draw() {
    const headings = ["Line", ...this.headers].map((text) => element("th", { textContent: text }));
    this.querySelector("thead").replaceChildren(element("tr", {}, ...headings, element("th", { ariaLabel: "Remove" })));
    this.body.replaceChildren(...this.rows.map((row, index) => this.line(row, index + 2)));
    for (const option of this.querySelectorAll("[data-add-column] option")) option.hidden = this.headers.includes(option.value);
  }

  line(row, number) {
    const cells = row.map((value, column) => {
      const input = element("input", { value, size: 1, ariaLabel: `${this.headers[column]}, line ${number}` });
      input.style.setProperty("--letters", Math.min(value.length || (TIMES.includes(this.headers[column]) ? 22 : 6), 30));
      return element("td", {}, input);
    });
    const remove = element("button", { type: "button", textContent: "×", ariaLabel: `Remove line ${number}` });
    return element("tr", {}, element("th", { scope: "row", textContent: number }), ...cells, element("td", {}, remove));
  }

  placeOf(control) {
    const cell = control.closest("td");
    return [cell.parentElement.sectionRowIndex, cell.cellIndex - 1];
  }

  put(row, column, value) {
    if (column < this.headers.length) this.rows[row][column] = value;
    this.unsaved = true;
  }

  focusOn(row, column) {
    const input = this.body.rows[row]?.querySelectorAll("input")[column];
    input?.focus();
    input?.select();
  }

  addRows(count) {
    for (let added = 0; added < count; added += 1) this.rows.push(this.headers.map(() => ""));
  }

  addColumn(select) {
    if (!select.value) return;
    this.headers.push(select.value);
    for (const row of this.rows) row.push("");
    select.value = "";
    this.draw();
    this.focusOn(0, this.headers.length - 1);
  }

  press(target) {
    if (target.matches("[data-add-row]")) this.appendLine(0);
    else if (target.matches("tbody button")) {
      const [row] = this.placeOf(target);
      this.rows.splice(row, 1);
      this.unsaved = true;
      this.draw();
      this.focusOn(Math.min(row, this.rows.length - 1), 0);
    }
  }

  appendLine(column) {
    this.addRows(1);
    this.body.append(this.line(this.rows.at(-1), this.rows.length + 1));
    this.focusOn(this.rows.length - 1, column);
  }

  move(event) {
    const step = { ArrowUp: -1, ArrowDown: 1, Enter: 1 }[event.key];
    if (!step || !event.target.matches("input")) return;
    event.preventDefault();
    const [row, column] = this.placeOf(event.target);
    if (event.key === "Enter" && row === this.rows.length - 1) this.appendLine(column);
    else this.focusOn(row + step, column);
  }

  paste(event) {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\r\n]/.test(text) || !event.target.matches("input")) return;
    event.preventDefault();
    const [top, left] = this.placeOf(event.target);
    const lines = text.split(/\r\n|\r|\n/).map((line) => line.split("\t"));
    this.addRows(top + lines.length - this.rows.length);
    lines.forEach((cells, down) => cells.forEach((cell, across) => this.put(top + down, left + across, cell.trim())));
    this.draw();
    this.focusOn(top, left);
  }
}

customElements.define("cell-sheet", CellSheet);
