// A window of the recordings, with zoom, pan and gain, and a run's detections.
// The data are a Section of hypobeam_web.studies.sections.

const UNKNOWN = -32768;
const COLOURS = ["--east", "--north", "--up"];
// Pixels of the window that the page's head and the tools take.
const AROUND = 400;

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

class RecordSection extends HTMLElement {
  connectedCallback() {
    this.data = JSON.parse(this.querySelector("#section").textContent);
    this.samples = this.data.samples && unpack(this.data.samples);
    this.holder = this.querySelector(".section-rows");
    this.canvas = this.holder.querySelector("canvas");
    this.rowHeight = Math.max(30, Math.min(90, Math.floor((innerHeight - AROUND) / this.data.rows.length)));
    Object.assign(this, { view: [...this.data.view], gain: 1, detections: [] });
    this.holder.style.setProperty("--row", `${this.rowHeight}px`);
    this.holder.append(...this.data.rows.map((row) => this.line(row)));
    this.querySelector(".section-tools").addEventListener("click", ({ target }) => this.adjust(target.dataset));
    this.querySelector(".section-tools").addEventListener("change", () => this.redraw());
    this.addEventListener("htmx:afterSwap", () => this.showDetections());
    this.holder.addEventListener("pointerdown", (event) => event.target.matches(".lane") && this.pan(event));
    this.holder.addEventListener("click", (event) => event.target.matches(".adding .lane") && this.addAt(event));
    this.holder.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.watcher = new ResizeObserver(() => this.redraw());
    this.watcher.observe(this.holder);
  }

  disconnectedCallback() {
    this.watcher.disconnect();
  }

  line(row) {
    const [line, name, lane] = ["div", "span", "div"].map((tag) => document.createElement(tag));
    Object.assign(name, { textContent: row.name, title: [row.name, row.remark].filter(Boolean).join(": ") });
    name.classList.toggle("remarked", Boolean(row.remark));
    line.className = "section-row";
    lane.className = "lane";
    line.append(name, lane);
    return line;
  }

  showDetections() {
    this.detections = JSON.parse(this.querySelector("#detections")?.textContent ?? "[]");
    for (const each of this.detections) {
      const fields = { href: each.address, textContent: each.name, title: each.title, ariaLabel: each.title };
      each.link = Object.assign(document.createElement("a"), fields, { className: `badge ${each.status}` });
    }
    this.querySelector(".section-events").replaceChildren(...this.detections.map(({ link }) => link));
    this.querySelector("[data-submits]")?.addEventListener("change", ({ target }) => target.form.submit());
    this.querySelector("[data-add]")?.addEventListener("click", (event) => {
      // From the keyboard there is no place to click at.
      if (!event.detail) return this.add(0.75 * this.view[0] + 0.25 * this.view[1]);
      event.target.ariaPressed = this.classList.toggle("adding");
      this.querySelector("[data-adding]").hidden = !this.matches(".adding");
    });
    this.redraw();
  }

  addAt({ clientX }) {
    this.add(this.view[0] + (clientX - this.canvas.getBoundingClientRect().left) / this.scale);
  }

  // Opens the workbench at this time.
  add(seconds) {
    const at = new Date(Date.parse(this.data.reference) + 1000 * seconds).toISOString();
    location.assign(`${this.querySelector("[data-add]").dataset.add}?${new URLSearchParams({ at })}`);
  }

  get scale() {
    return this.canvas.clientWidth / (this.view[1] - this.view[0]);
  }

  across(time, scale = this.scale) {
    return (time - this.view[0]) * scale;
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

  pan(down) {
    if (down.button !== 0 || this.matches(".adding")) return;
    const [done, { scale, view }] = [new AbortController(), this];
    const follow = ({ clientX }) => {
      this.view = view.map((edge) => edge - (clientX - down.clientX) / scale);
      this.redraw();
    };
    down.target.setPointerCapture(down.pointerId);
    down.target.addEventListener("pointermove", follow, done);
    down.target.addEventListener("lostpointercapture", () => done.abort(), done);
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
    for (const detection of this.detections) this.drawDetection(pen, detection, style);
    if (this.samples) this.data.rows.forEach((_, index) => this.drawTraces(pen, index, shown, style));
    this.dataset.drawn = "";
  }

  drawAxis(grid, style) {
    const [axis, scale] = [prepared(this.querySelector(".section-axis canvas")), this.scale];
    const decade = 10 ** Math.floor(Math.log10(70 / scale));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 70 / scale);
    const [size, unit] = step < 0.02 ? [1e-3, "ms"] : [1, "s"];
    const decimals = Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9));
    Object.assign(axis, { font: `11px ${style.fontFamily}`, fillStyle: style.getPropertyValue("--muted") });
    axis.fillText(`Time (${unit})`, 20, 17);
    axis.textAlign = "center";
    grid.fillStyle = "#edf0f2";
    for (let count = Math.ceil(this.view[0] / step); count * step <= this.view[1]; count += 1) {
      const x = (count * step - this.view[0]) * scale;
      grid.fillRect(Math.round(x), 0, 1, this.canvas.clientHeight);
      axis.fillText(((count * step) / size).toFixed(decimals).replace("-", "−"), x + this.canvas.offsetLeft, 17);
    }
  }

  // A rejected detection's picks are grey.
  drawDetection(pen, { link, time, picks, status }, style) {
    const { scale } = this;
    pen.font = `700 10px ${style.fontFamily}`;
    link.style.left = `${Math.max(0, this.across(time, scale))}px`;
    link.hidden = time > this.view[1] || Math.max(time, ...Object.values(picks).flatMap(Object.values)) < this.view[0];
    for (const [phase, times] of Object.entries(picks)) {
      pen.fillStyle = style.getPropertyValue(status === "rejected" ? "--well" : `--${phase.toLowerCase()}`);
      this.data.rows.forEach(({ name }, index) => {
        if (!Object.hasOwn(times, name)) return;
        const [x, top] = [this.across(times[name], scale), index * this.rowHeight];
        pen.fillText(phase, x - 11, top + 11);
        pen.globalAlpha = 0.35;
        pen.fillRect(x - 2.5, top + 2, 5, this.rowHeight - 4);
        pen.globalAlpha = 1;
      });
    }
  }

  // Each row is scaled to the largest motion in view, so that zooming in on a weak P brings it up.
  drawTraces(pen, index, shown, style) {
    const [{ start, sample_rate: rate }, count, scale] = [this.data, this.data.samples.shape[2], this.scale];
    const [first, last] = this.view.map((edge, end) =>
      Math.min(count, Math.max(0, Math.floor((edge - start) * rate) + 2 * end)),
    );
    const traces = shown.map((component) => this.samples.subarray((3 * index + component) * count).subarray(first, last));
    const size = (peak, value) => (value === UNKNOWN ? peak : Math.max(peak, Math.abs(value)));
    const peak = Math.max(1, ...traces.map((trace) => trace.reduce(size, 0)));
    const [left, middle] = [this.across(start + first / rate, scale), (index + 0.5) * this.rowHeight];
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
