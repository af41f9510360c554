// A plot of the events on two canvases: the picture, and over it what follows the pointer.

import { GRID, INK, MUTED, Pen, RULE, formatNumber } from "../../viewer/pen.js";
import { formatTime } from "./axis.js";
import { paint } from "./dots.js";

const [LEFT, BOTTOM] = [80, 34];
const MOST_RINGED = 30;
const COVARIANCE = { easting: 0, northing: 1, depth: 2 };
const SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]];

export class Plot {
  // `look` gives the events' colours and sizes.
  constructor(element, catalog, axes, look) {
    Object.assign(this, { element, catalog, axes, look });
    [this.picture, this.overlay] = element.querySelectorAll("canvas");
    this.picture.getContext("2d", { willReadFrequently: true });
    this.measure();
  }

  // A hidden plot keeps its last size.
  measure() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (width || !this.width) Object.assign(this, { width: Math.max(width, 120), height: Math.max(height, 60) });
    this.size = [this.width - LEFT, this.height - BOTTOM];
    this.middle = [LEFT + this.size[0] / 2, this.size[1] / 2];
  }

  // Pixels to the right, or down, for one unit of the axis.
  slope(side) {
    const { name, zoom } = this.axes[side];
    return (side && name !== "depth" ? -1 : 1) / zoom.perPixel;
  }

  pixel(side, value) {
    return this.middle[side] + (value - this.axes[side].centre) * this.slope(side);
  }

  value(side, pixel) {
    return this.axes[side].centre + (pixel - this.middle[side]) / this.slope(side);
  }

  holds(x, y) {
    return x >= LEFT && x <= this.width && y >= 0 && y <= this.size[1];
  }

  get isSpace() {
    return this.axes[0].name !== "time";
  }

  // Where an easting, northing and depth is drawn.
  place(position) {
    return this.axes.map(({ name }, side) => this.pixel(side, position[COVARIANCE[name]]));
  }

  pan(moves) {
    this.axes.forEach((axis, side) => (axis.centre -= moves[side] / this.slope(side)));
  }

  // What is at the pixel stays there. Over time, only the time is stretched.
  zoom(factor, at = this.middle) {
    const fixed = at.map((pixel, side) => this.value(side, pixel));
    const { zoom } = this.axes[0];
    zoom.perPixel = Math.min(Math.max(zoom.perPixel / factor, 1e-4), 1e7);
    this.pan(at.map((pixel, side) => pixel - this.pixel(side, fixed[side])));
  }

  zoomToBox([from, to]) {
    const scales = this.axes.map((axis, side) => (axis.zoom.perPixel * Math.abs(to[side] - from[side])) / this.size[side]);
    this.axes.forEach((axis, side) => (axis.centre = this.value(side, (from[side] + to[side]) / 2)));
    this.axes.forEach((axis, side) => (axis.zoom.perPixel = Math.max(this.isSpace ? Math.max(...scales) : scales[side], 1e-4)));
  }

  // The drawn or selected event nearest to a pixel, or -1.
  nearest([x, y], reach = 9) {
    let [best, least] = [-1, reach ** 2];
    for (const rows of this.holds(x, y) && this.x ? [this.catalog.drawn, this.catalog.selected] : []) {
      for (const row of rows) {
        const squared = (this.x[row] - x) ** 2 + (this.y[row] - y) ** 2;
        if (squared <= least) [best, least] = [row, squared];
      }
    }
    return best;
  }

  // The events in sight inside a closed path. Filling it once is quicker than asking for each event.
  inside(path) {
    const mask = new OffscreenCanvas(this.width, this.height).getContext("2d", { willReadFrequently: true });
    path.forEach((point) => mask.lineTo(...point));
    mask.fill();
    const { data } = mask.getImageData(0, 0, this.width, this.height);
    const filled = (x, y) => this.holds(x, y) && data[4 * (Math.floor(y) * this.width + Math.floor(x)) + 3] > 127;
    return this.catalog.drawn.filter((row) => filled(this.x[row], this.y[row]));
  }

  draw() {
    const { events, drawn, selected, covariances } = this.catalog;
    [this.x, this.y] = this.axes.map(({ name, centre }, side) => {
      const [values, pixels, slope, middle] = [events[name], new Float32Array(events.count), this.slope(side), this.middle[side]];
      for (let row = 0; row < pixels.length; row++) pixels[row] = middle + (values[row] - centre) * slope;
      return pixels;
    });
    if (!this.element.clientWidth) return;
    const pen = new Pen(this.picture, this.width, this.height);
    const { context } = pen;
    Object.assign(context, { fillStyle: "#fff" }).fillRect(0, 0, this.width, this.height);
    const [columns, rows] = this.axes.map((axis, side) =>
      axis.ticks(this.size[side], side ? 32 : 100).map(({ value, text }) => [text, this.pixel(side, value)]),
    );
    columns.forEach(([, x]) => pen.line([[x, 0], [x, this.height]], GRID));
    rows.forEach(([, y]) => pen.line([[0, y], [this.width, y]], GRID));
    this.drawBackdrop(pen);
    const { palette, index } = this.look;
    for (const row of Object.keys(covariances).length ? drawn : []) {
      this.drawEllipse(pen, row, covariances[events.number[row]], `${palette[index[row]] ?? MUTED}66`, 0.8);
    }

    const image = context.getImageData(0, 0, this.picture.width, this.picture.height);
    paint(image, drawn, this, this.look, { ratio: devicePixelRatio, pale: selected.length > 1 });
    paint(image, selected, this, this.look, { ratio: devicePixelRatio });
    context.putImageData(image, 0, 0);
    if (this.isSpace) this.drawMarks(pen);
    if (selected.length <= MOST_RINGED) selected.forEach((row) => this.drawRing(pen, row, 1.3));
    this.drawRulers(pen, columns, rows);
    this.drawNames(pen);
    this.drawOverlay();
  }

  // Wells, formation tops, and the stages' pumping times.
  drawBackdrop(pen) {
    const { wells, tops, stages } = this.catalog.events;
    for (const { colour, times } of this.isSpace ? [] : stages.filter((stage) => !stage.times.includes(null))) {
      const [start, end] = times.map((time) => this.pixel(0, time));
      Object.assign(pen.context, { fillStyle: `${colour}1f` }).fillRect(start, 0, end - start, this.height);
    }
    pen.context.setLineDash([5, 3]);
    for (const y of this.axes[1].name === "depth" ? tops.map(({ depth }) => this.pixel(1, depth)) : []) {
      pen.line([[0, y], [this.width, y]], MUTED, 0.8);
    }
    pen.context.setLineDash([]);
    if (this.isSpace) wells.forEach(({ path, colour }) => pen.line(path.map((at) => this.place(at)), colour, 1.4));
  }

  drawMarks({ context }) {
    for (const { shape, colour, at } of this.catalog.events.marks) {
      Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 0.6 });
      for (const [x, y] of at.map((position) => this.place(position)).filter((pixel) => this.holds(...pixel))) {
        const mark = new Path2D(`M${x} ${y}${shape}`);
        context.fill(mark);
        context.stroke(mark);
      }
    }
  }

  drawRulers(pen, columns, rows) {
    const [{ events, drawn }, floor, title] = [this.catalog, this.size[1], { colour: INK, weight: 600 }];
    pen.panel(0, 0, LEFT, this.height, "#fff");
    pen.panel(0, floor, this.width, BOTTOM, "#fff");
    pen.line([[LEFT, 0], [LEFT, floor], [this.width, floor]], RULE);
    columns.filter(([, x]) => x < this.width - 28).forEach(([text, x]) => pen.text(text, [x, floor + 10]));
    rows.filter(([, y]) => y > 6).forEach(([text, y]) => pen.text(text, [LEFT - 5, y], { align: "right" }));
    const isDated = this.isSpace || columns.some(([text]) => text.includes("-"));
    const day = isDated ? "" : ` on ${formatTime(this.axes[0].centre).slice(0, 10)}`;
    pen.text(this.axes[0].title(events) + day, [this.middle[0], floor + 25], title);
    pen.text(this.axes[1].title(events), [12, Math.max(floor / 2, 62)], { ...title, angle: -Math.PI / 2 });
    let outside = 0;
    for (const row of drawn) outside += !this.holds(this.x[row], this.y[row]);
    if (outside) pen.text(`${formatNumber(outside)} not in sight`, [this.width - 6, floor + 25], { align: "right" });
  }

  // Of tops and wells, where they cover no event.
  drawNames(pen) {
    const { events, drawn } = this.catalog;
    if (!events.tops.length && !(this.isSpace && events.wells.length)) return;
    pen.avoid(this.x, this.y, drawn, this.look.radii);
    for (const { name, depth } of this.axes[1].name === "depth" ? events.tops : []) {
      const [text, y] = [pen.shorten(name, 140), this.pixel(1, depth) + 8];
      const half = pen.measure(text) / 2 + 6;
      [this.width - half, LEFT + half].some((x) => pen.label(text, [x, y]));
    }
    for (const { name, path } of this.isSpace ? events.wells : []) {
      const [text, places] = [pen.shorten(name, 140), path.map((at) => this.place(at)).filter((at) => this.holds(...at))];
      const aside = pen.measure(text) / 2 + 8;
      places.some(([x, y]) => [aside, -aside].some((across) => pen.label(text, [x + across, y - 8], { colour: INK })));
    }
  }

  // The 90% error ellipse, from the covariance's six elements in m².
  drawEllipse({ context }, row, covariance, colour, width) {
    if (!this.isSpace || !covariance?.every(Number.isFinite)) return;
    const [[one, other], { sigmas, perMetre }] = [this.axes.map(({ name }) => COVARIANCE[name]), this.catalog.events];
    const [xx, yy] = [one, other].map((axis) => covariance[SYMMETRIC[axis][axis]]);
    const xy = covariance[SYMMETRIC[one][other]] * Math.sign(this.slope(1));
    const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
    const halves = [mean + spread, mean - spread].map((variance) => sigmas * perMetre * this.slope(0) * Math.sqrt(Math.abs(variance)));
    context.beginPath();
    context.ellipse(this.x[row], this.y[row], ...halves, Math.atan2(2 * xy, xx - yy) / 2, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  drawRing(pen, row, width) {
    if (!this.holds(this.x[row], this.y[row])) return;
    const [at, radius] = [[this.x[row], this.y[row]], this.look.radii[row] + 3];
    pen.circle(at, radius, { stroke: "#fff", width: width + 2 });
    pen.circle(at, radius, { stroke: INK, width });
  }

  // The hovered event with its ellipse, and the `outline` that is being dragged.
  drawOverlay() {
    const [pen, { hovered }] = [new Pen(this.overlay, this.width, this.height), this.catalog];
    pen.context.rect(LEFT, 0, ...this.size);
    pen.context.clip();
    if (hovered >= 0 && this.x) {
      this.drawEllipse(pen, hovered, this.look.hoveredCovariance, INK, 1);
      this.drawRing(pen, hovered, 2);
    }
    if (this.outline) {
      pen.polygon(this.outline, "#0f6a7c1f");
      pen.line([...this.outline, this.outline[0]], "#0f6a7c", 1.5);
    }
  }
}
