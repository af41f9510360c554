// Traces side by side, with zoom, pan and gain. The data are a Section of hypobeam_web.studies.sections.

const UNKNOWN = -32768;
const COLOURS = ["--east", "--north", "--up"];
const HEIGHT = 584;

function unpack(packed) {
  return new Int16Array(Uint8Array.from(atob(packed.data), (letter) => letter.charCodeAt(0)).buffer);
}

function prepared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

export class RecordSection extends HTMLElement {
  connectedCallback() {
    this.data = JSON.parse(this.querySelector("script").textContent);
    this.samples = this.data.samples && unpack(this.data.samples);
    this.holder = this.querySelector(".section-rows");
    this.canvas = this.holder.querySelector("canvas");
    this.rowHeight = Math.max(24, Math.min(56, Math.floor(HEIGHT / this.data.rows.length)));
    Object.assign(this, { view: [...this.data.view], gain: 1, alignment: "" });
    this.holder.style.setProperty("--row", `${this.rowHeight}px`);
    this.holder.append(...this.data.rows.map((row) => this.line(row)));
    this.querySelector(".section-tools").addEventListener("click", ({ target }) => this.adjust(target.dataset));
    this.querySelector(".section-tools").addEventListener("change", ({ target }) => {
      if (target.matches("[data-align]")) this.alignOn(target.value);
      this.redraw();
    });
    this.holder.addEventListener("pointerdown", (event) => event.target.matches(".lane") && this.pan(event));
    this.holder.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.watcher = new ResizeObserver(() => this.redraw());
    this.watcher.observe(this.holder);
  }

  disconnectedCallback() {
    this.watcher.disconnect();
  }

  line(row, nameTag = "span") {
    const [line, name, lane] = ["div", nameTag, "div"].map((tag) => document.createElement(tag));
    Object.assign(name, { textContent: row.name, title: [row.name, row.remark].filter(Boolean).join(": ") });
    name.classList.toggle("remarked", Boolean(row.remark));
    line.className = "section-row";
    lane.className = "lane";
    line.append(name, lane);
    return line;
  }

  // Seconds by which a row is drawn earlier, to line the rows up on a phase.
  shift(row) {
    return row.predicted[this.alignment] ?? 0;
  }

  get scale() {
    return this.canvas.clientWidth / (this.view[1] - this.view[0]);
  }

  across(row, time, scale = this.scale) {
    return (time - this.shift(row) - this.view[0]) * scale;
  }

  alignOn(phase) {
    const period = this.data.period ?? (this.data.view[1] - this.data.view[0]) / 40;
    this.alignment = phase;
    this.view = phase ? [-5 * period, 9 * period] : [...this.data.view];
  }

  adjust({ zoom, pan, gain }) {
    if (zoom) this.zoom(Number(zoom), 0.5);
    if (pan) this.slide(pan * (this.view[1] - this.view[0]));
    if (gain) this.gain *= gain;
    this.redraw();
  }

  zoom(factor, about) {
    const [length, whole] = [this.view[1] - this.view[0], this.data.view[1] - this.data.view[0]];
    const wanted = Math.min(Math.max(length * factor, this.samples ? 12 / this.data.sample_rate : whole / 1000), 2 * whole);
    const start = this.view[0] + about * (length - wanted);
    this.view = [start, start + wanted];
  }

  slide(seconds) {
    this.view = this.view.map((edge) => edge + seconds);
  }

  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const box = this.canvas.getBoundingClientRect();
    this.zoom(Math.exp(Math.max(-50, Math.min(50, event.deltaY)) / 150), (event.clientX - box.left) / box.width);
    this.redraw();
  }

  // Calls `onMove` with the seconds that the pointer has gone since it went down.
  follow(down, onMove) {
    if (down.button !== 0) return;
    const [done, scale] = [new AbortController(), this.scale];
    down.target.setPointerCapture(down.pointerId);
    down.target.addEventListener("pointermove", (event) => onMove((event.clientX - down.clientX) / scale), done);
    down.target.addEventListener("lostpointercapture", () => done.abort(), done);
  }

  pan(down) {
    const before = this.view;
    this.follow(down, (seconds) => {
      this.view = before.map((edge) => edge - seconds);
      this.redraw();
    });
  }

  redraw() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      if (this.isConnected && this.canvas.clientWidth) this.draw();
    });
  }

  draw() {
    const [pen, style] = [prepared(this.canvas), getComputedStyle(this)];
    this.drawAxis(pen, style);
    const shown = [...this.querySelectorAll("[data-component]:checked")].map((box) => Number(box.dataset.component));
    this.data.rows.forEach((row, index) => {
      this.drawGuides(pen, row, index * this.rowHeight);
      if (this.samples) this.drawTraces(pen, row, index, shown, style);
    });
    this.dataset.drawn = "";
  }

  drawAxis(grid, style) {
    const [axis, scale] = [prepared(this.querySelector(".section-axis canvas")), this.scale];
    const decade = 10 ** Math.floor(Math.log10(70 / scale));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 70 / scale);
    const [size, unit] = step < 0.02 ? [1e-3, "ms"] : [1, "s"];
    const decimals = Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9));
    Object.assign(axis, { font: `11px ${style.fontFamily}`, fillStyle: style.getPropertyValue("--muted") });
    axis.fillText(`${this.alignment ? `After ${this.alignment}` : "Time"} (${unit})`, 20, 17);
    axis.textAlign = "center";
    grid.fillStyle = "#edf0f2";
    for (let count = Math.ceil(this.view[0] / step); count * step <= this.view[1]; count += 1) {
      const x = (count * step - this.view[0]) * scale;
      grid.fillRect(Math.round(x), 0, 1, this.canvas.clientHeight);
      axis.fillText(((count * step) / size).toFixed(decimals).replace("-", "−"), x + this.canvas.offsetLeft, 17);
    }
  }

  drawGuides(pen, row, top) {
    if (row.window) {
      const [left, right] = row.window.map((time) => this.across(row, time));
      pen.fillStyle = "rgb(15 106 124 / 12%)";
      pen.fillRect(left, top, right - left, this.rowHeight);
    }
    pen.fillStyle = "#18252e";
    for (const time of Object.values(row.predicted).filter((each) => each !== null)) {
      const x = this.across(row, time);
      for (let y = 0; y < this.rowHeight; y += 4) pen.fillRect(x - 0.75, top + y, 1.5, 2);
    }
  }

  // Each row is scaled to the largest motion in view, so that zooming in on a weak P brings it up.
  drawTraces(pen, row, index, shown, style) {
    const [{ start, sample_rate: rate }, count, scale] = [this.data, this.data.samples.shape[2], this.scale];
    const [first, last] = this.view.map((edge, end) =>
      Math.min(count, Math.max(0, Math.floor((edge + this.shift(row) - start) * rate) + 2 * end)),
    );
    const traces = shown.map((component) => this.samples.subarray((3 * index + component) * count).subarray(first, last));
    const size = (peak, value) => (value === UNKNOWN ? peak : Math.max(peak, Math.abs(value)));
    const peak = Math.max(1, ...traces.map((trace) => trace.reduce(size, 0)));
    const [left, middle] = [this.across(row, start + first / rate, scale), (index + 0.5) * this.rowHeight];
    traces.forEach((trace, at) => {
      if (!trace.some((value) => value !== 0 && value !== UNKNOWN)) return;
      Object.assign(pen, { strokeStyle: style.getPropertyValue(COLOURS[shown[at]]), lineWidth: 0.85, lineJoin: "bevel" });
      pen.beginPath();
      trace.forEach((value, sample) => {
        if (value === UNKNOWN) return;
        const y = middle - this.rowHeight * Math.max(-1.2, Math.min(1.2, (0.85 * this.gain * value) / peak));
        pen[trace[sample - 1] === UNKNOWN ? "moveTo" : "lineTo"](left + (sample * scale) / rate, y);
      });
      pen.stroke();
    });
  }
}

customElements.define("record-section", RecordSection);
