// The map, the section and the time plot together: their axes, their tools and their key.

import { Axis } from "./axis.js";
import { colouring, extent, radii } from "./dots.js";
import { listenForGestures } from "./gestures.js";
import { Plot } from "./plot.js";

const SPACE = ["easting", "northing", "depth"];
// So many events are in sight wherever they lie, if they are within so many magnitude units of the largest.
const [LARGEST, AS_LARGE] = [5, 0.5];

export class Plots {
  look = {};
  moved = false; // until then, the plots follow the events

  constructor(element, catalog, handlers) {
    Object.assign(this, { element, catalog, settings: element.querySelector("form").elements });
    const zoom = { perPixel: 1 };
    this.axes = Object.fromEntries(SPACE.map((name) => [name, new Axis(name, zoom)]));
    Object.assign(this.axes, { time: new Axis("time"), upright: new Axis("magnitude") });
    const { easting, northing, depth, time, upright } = this.axes;
    const pairs = [[easting, northing], [easting, depth], [time, upright]];
    this.plots = [...element.querySelectorAll(".plot")].map((each, at) => new Plot(each, catalog, pairs[at], this.look));
    for (const plot of this.plots) {
      listenForGestures(plot, { tool: () => this.settings.tool.value, moved: () => this.move(), ...handlers });
      new ResizeObserver(() => this.resized()).observe(plot.element);
    }
    catalog.on("listed", () => this.update());
    catalog.on("selected", () => this.redraw());
    catalog.on("hovered", () => this.showEllipse(null));
    element.addEventListener("change", ({ target }) => {
      target.dataset.chosen = "";
      if (target.name === "looking") this.moved = false;
      if (target.name !== "tool" && catalog.events) this.update();
    });
    element.addEventListener("click", ({ target }) => {
      if (target.matches("[data-fit]")) this.fit();
      if (target.matches("[data-enlarge]")) target.ariaPressed = target.ariaPressed !== "true";
    });
    document.fonts.addEventListener("loadingdone", () => this.redraw());
  }

  update() {
    const [{ events, drawn }, { colour, looking, upright }] = [this.catalog, this.settings];
    const has = (name) => events[name].some({ stage: (at) => at >= 0, quality: Boolean }[name] ?? Number.isFinite);
    for (const select of [colour, upright]) {
      for (const option of select.options) option.disabled = !has(option.value);
      if (!("chosen" in select.dataset) || select.selectedOptions[0].disabled) {
        select.value = [...select.options].find((option) => !option.disabled)?.value ?? select.value;
      }
    }
    this.usualBounds = this.bounds(this.withoutStrays(drawn));
    if (!("chosen" in looking.dataset) && !this.moved) {
      // Looking north lines the section up under the map, so it is preferred.
      const [east, north] = this.usualBounds.map(([low, high]) => high - low);
      looking.value = north > 1.5 * east ? "northing" : "easting";
    }
    this.plots[1].axes[0] = this.axes[looking.value];
    if (this.axes.upright.name !== upright.value) this.fitUpright(drawn);
    Object.assign(this.look, { key: null, scale: null }, colouring(events, colour.value));
    Object.assign(this.look, { radii: radii(events, drawn.length), flagged: events.flagged });
    this.writeKey();
    if (this.moved) this.redraw();
    else this.fit();
  }

  resized() {
    this.plots.forEach((plot) => plot.measure());
    if (this.catalog.events) this.moved ? this.redraw() : this.fit();
  }

  move() {
    this.moved = true;
    this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      if (this.catalog.events) this.plots.forEach((plot) => plot.draw());
    });
  }

  showEllipse(covariance) {
    this.look.hoveredCovariance = covariance;
    this.plots.forEach((plot) => plot.drawOverlay());
  }

  values(name, rows) {
    const all = this.catalog.events[name];
    const values = new Float64Array(rows.length);
    for (let at = 0; at < rows.length; at++) values[at] = all[rows[at]];
    return values;
  }

  // Flagged events and strays may lie kilometres off, and would shrink all else to a dot.
  withoutStrays(rows) {
    const { easting, northing, depth, magnitude, flagged } = this.catalog.events;
    const unflagged = rows.filter((row) => !flagged[row]);
    const usual = unflagged.length ? unflagged : rows;
    if (usual.length < 20) return usual;
    const stride = Math.ceil(usual.length / 2000);
    const sample = Array.from({ length: usual.length / stride }, (_, at) => usual[at * stride]);
    const spans = SPACE.map((name) => extent(this.values(name, sample), [0.05, 0.95]));
    const reach = 1.5 * Math.max(...spans.map(([low, high]) => high - low));
    const [east, north, down] = spans.map(([low, high]) => (low + high) / 2);
    const near = usual.filter((row) => Math.max(Math.abs(easting[row] - east), Math.abs(northing[row] - north), Math.abs(depth[row] - down)) <= reach);
    const [, greatest] = extent(this.values("magnitude", rows));
    const largest = rows.filter((row) => magnitude[row] >= greatest - AS_LARGE).sort((a, b) => magnitude[b] - magnitude[a]);
    const kept = new Int32Array(near.length + Math.min(largest.length, LARGEST));
    kept.set(near);
    kept.set(largest.subarray(0, LARGEST), near.length);
    return kept;
  }

  // Of these events, or of the site if there are none.
  bounds(rows) {
    const site = this.catalog.events.marks.flatMap(({ at }) => at);
    return SPACE.map((name, axis) => {
      const [low = 0, high = 0] = extent(rows.length ? this.values(name, rows) : site.map((at) => at[axis]));
      return [low, high];
    });
  }

  // Brings the drawn events into sight, or else all of the given ones.
  fit(given) {
    const rows = given ?? this.catalog.drawn;
    const [bounds, sizes] = [given ? this.bounds(given) : this.usualBounds, {}];
    SPACE.forEach((name, axis) => {
      this.axes[name].centre = (bounds[axis][0] + bounds[axis][1]) / 2;
      sizes[name] = Math.max(1.12 * (bounds[axis][1] - bounds[axis][0]), 40);
    });
    const shown = this.plots.slice(0, 2).filter((plot) => plot.element.clientWidth);
    const needed = shown.flatMap((plot) => plot.axes.map(({ name }, side) => sizes[name] / plot.size[side]));
    if (shown.length) this.axes.depth.zoom.perPixel = Math.max(...needed);
    this.span(0, this.values("time", rows), 2);
    this.fitUpright(rows);
    this.moved = Boolean(given);
    this.redraw();
  }

  fitUpright(rows) {
    this.axes.upright.name = this.settings.upright.value;
    this.span(1, this.values(this.axes.upright.name, rows), 0.5);
  }

  span(side, values, least) {
    const [plot, [low = 0, high = 0]] = [this.plots[2], extent(values)];
    plot.axes[side].centre = (low + high) / 2;
    plot.axes[side].zoom.perPixel = Math.max((side ? 1.2 : 1.06) * (high - low), least) / plot.size[side];
  }

  writeKey() {
    const [{ events, drawn }, { key, scale, palette, index }] = [this.catalog, this.look];
    const entry = (text, className, background = "") => {
      const span = Object.assign(document.createElement("span"), { className, textContent: text });
      span.style.setProperty("--colour", background);
      return span;
    };
    const bar = (colours, [low, high]) => [entry(low, "end"), entry(high, "bar-key", `linear-gradient(to right, ${colours})`)];
    const used = new Set(drawn.map((row) => index[row]));
    const named = (key ?? []).filter((_, at) => used.has(at)).sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
    const colours = named.length > 10
      ? bar(named.map(([, colour]) => colour), [named[0][0], named.at(-1)[0]])
      : named.map(([name, colour]) => entry(name, "dot", colour));
    this.element.querySelector(".plot-key").replaceChildren(
      ...(scale ? bar(palette, scale) : colours),
      ...(used.has(-1) ? [entry("None", "dot")] : []),
      ...(drawn.some((row) => events.flagged[row]) ? [entry("Flagged", "dot hollow")] : []),
      ...events.marks.map(({ name }) => entry(`${name[0].toUpperCase()}${name.slice(1)}s`, `symbol ${name}`)),
    );
  }

  // What it takes to show the same again.
  get state() {
    const chosen = [...this.settings].filter((each) => each.matches("select[data-chosen], [data-chosen]:checked"));
    const axes = this.moved && Object.values(this.axes).map(({ name, centre, zoom }) => [name, centre, zoom.perPixel]);
    return { settings: chosen.map(({ name, value }) => [name, value]), looking: this.settings.looking.value, axes };
  }

  set state({ settings, looking, axes }) {
    this.settings.looking.value = looking;
    for (const [name, value] of settings) {
      this.settings[name].value = value;
      this.element.querySelector(`select[name=${name}], [name=${name}]:checked`).dataset.chosen = "";
    }
    this.moved = Boolean(axes);
    if (axes) Object.values(this.axes).forEach((axis, at) => ([axis.name, axis.centre, axis.zoom.perPixel] = axes[at]));
  }
}
