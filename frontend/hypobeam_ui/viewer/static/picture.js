// The view: vtk.js's canvas, with a grid canvas and a label canvas over it.

import { Axes, RULERS, drawCompass } from "./axes.js";
import { Camera, plus } from "./camera.js";
import { fail } from "./connection.js";
import { LEGEND_WIDTH, drawLegends } from "./legend.js";
import { Markers } from "./markers.js";
import { Tape, drawScaleBar } from "./measure.js";
import { INK, MUTED, Pen } from "./pen.js";

const CAPTION = { align: "left", size: 12 };
const LABEL_STYLES = {
  well: { colour: INK, size: 12, weight: 600 },
  zone: { colour: "#1b6e64", weight: 600 },
  stage: { colour: INK },
  receiver: { colour: MUTED, size: 10 },
};

export function cannotDraw(error) {
  console.error(error);
  fail("The picture could not be drawn. The viewer needs WebGL 2, which may be switched off in this browser.");
}

// The two ways square to a row of stages, along which the lines to their labels do not cross.
function across(places) {
  const [run, rise] = places.length > 1 ? plus(places.at(-1), places[0], -1) : [0, 0];
  const length = Math.hypot(run, rise) * (run < 0 ? -1 : 1);
  return Math.abs(length) > 3 * places.length ? [1, -1].map((side) => [(side * rise) / length, (-side * run) / length]) : undefined;
}

export class Picture {
  camera = new Camera();
  tape = new Tape();
  loaded = Promise.resolve();
  lineWidths = new WeakMap(); // as the server gave them, in CSS pixels

  // `view` is the object behind trame's vtk-local-view; `state` is trame's.
  constructor(view, state) {
    Object.assign(this, { view, state });
    // Its own redraws would do without our camera and labels.
    view.render.cancel();
    view.render = Object.assign(() => this.redraw(), { cancel() {} });
    // Loading is asynchronous, so an older scene could otherwise finish after a newer one and overwrite it.
    const load = view.updateViewState.bind(view);
    view.updateViewState = (scene) => {
      this.loaded = this.loaded.then(() => load(scene)).then(() => this.redraw(), cannotDraw);
    };
    view.openglRenderWindow.getCanvas().addEventListener("webglcontextlost", cannotDraw);
  }

  attach(element) {
    this.element = element;
    [this.gridCanvas, this.labelCanvas] = element.querySelectorAll(":scope > canvas");
    this.measure();
    document.fonts.addEventListener("loadingdone", () => this.redraw());
  }

  measure() {
    const { width, height } = this.element.getBoundingClientRect();
    Object.assign(this.camera, { width: Math.max(width, 10), height: Math.max(height, 10) });
  }

  get axes() {
    return new Axes(this.state.box, this.state.about.unit, this.state.about.perMetre);
  }

  get narrow() {
    return this.camera.width < 640;
  }

  fit() {
    const [legend, top] = this.narrow ? [0, 56] : [LEGEND_WIDTH, 20];
    const margins = this.camera.flat
      ? [RULERS.left + legend + 8, top, 16, RULERS.bottom + 12]
      : [this.narrow ? 64 : legend + 60, top, this.narrow ? 36 : 70, 56];
    this.camera.fit(this.axes.box, margins);
  }

  redraw() {
    this.nextFrame ??= new Promise(requestAnimationFrame).then(() => {
      this.nextFrame = null;
      this.draw();
    }).catch(cannotDraw);
  }

  // Settles when every scene received so far is on the screen.
  async drawn() {
    await this.loaded;
    await this.nextFrame;
  }

  draw() {
    const { view, camera, state } = this;
    if (!view.renderer || !this.element) return;
    const vtkCamera = view.renderer.getActiveCamera();
    vtkCamera.set(camera.forVtk());
    view.renderer.resetCameraClippingRange();
    // vtk.js keeps the near plane at a hundredth of the far one, which would cut into a close-up of one event.
    const [near, far] = vtkCamera.getClippingRange();
    if (!camera.parallel) vtkCamera.setClippingRange(Math.min(near, camera.halfHeight), far);
    this.scaleLooks();
    view.renderWindow.render();

    const [under, over] = [this.gridCanvas, this.labelCanvas].map((c) => new Pen(c, camera.width, camera.height));
    if (state.chosen) this.drawRing(over, camera.project(state.chosen.at));
    drawLegends(over, state.legends, camera.flat ? RULERS.left + 4 : 4, this.narrow);
    this.axes.draw(under, over, camera);
    drawCompass(over, camera);
    drawScaleBar(over, camera, state.about, camera.height - (camera.flat ? RULERS.bottom : 0));
    const { x, y, rows, radii } = (this.markers = new Markers(view.renderer, state.balls, camera));
    over.avoid(x, y, rows, radii);
    this.tape.draw(over, camera, state.about);
    this.axes.drawTops(under, state.controls.labels && over, camera, state.tops);
    if (state.controls.labels) this.drawLabels(over);
  }

  // Says whether the pixel gave the tape an end.
  measureTo(pixel, reach) {
    this.draw();
    const wells = this.state.labels.filter(({ kind }) => kind === "well").map(({ anchors }) => anchors);
    return this.tape.add(pixel, reach, { markers: this.markers, wells, camera: this.camera });
  }

  // What trame does not carry from the server, or only the browser knows.
  scaleLooks() {
    const { renderer } = this.view;
    const markerScale = window.devicePixelRatio * (this.narrow ? 0.7 : 1);
    for (const look of renderer.getActors().map((actor) => actor.getProperty())) {
      if (!this.lineWidths.has(look)) this.lineWidths.set(look, look.getLineWidth());
      look.setLineWidth(this.lineWidths.get(look) * window.devicePixelRatio);
      look.setPointSize(markerScale);
    }
    for (const volume of renderer.getVolumes().filter((one) => one.getMapper()?.getInputData())) {
      const [west, east, south, north, bottom, top] = volume.getMapper().getInputData().getBounds();
      volume.getProperty().setScalarOpacityUnitDistance(0, Math.hypot(east - west, north - south, top - bottom) / 80);
    }
  }

  drawLabels(pen) {
    const placed = (label) => ({ ...label, places: label.anchors.map((at) => this.camera.project(at)) });
    const labels = this.state.labels.map(placed);
    const wells = labels.filter(({ kind }) => kind === "well");
    // A well's name keeps off all wells, so that it is plainly beside its own.
    const [start, onWells] = [pen.taken.length, wells.flatMap(({ places }) => places.filter(Boolean))];
    onWells.forEach((at) => pen.keepClear(at, 4));
    wells.forEach((label) => this.drawLabel(pen, label));
    pen.taken.splice(start, onWells.length);
    const stages = labels.filter(({ kind, places }) => kind === "stage" && places[0]).map(({ places }) => places[0]);
    labels.slice(wells.length).forEach((label) => this.drawLabel(pen, label, label.kind === "stage" ? across(stages) : undefined));
  }

  drawRing(pen, at) {
    if (!at) return;
    pen.circle(at, 13, { stroke: "#fff", width: 4.5 });
    pen.circle(at, 13, { stroke: INK, width: 1.8 });
    pen.keepClear(at, 13);
  }

  // Beside one of its places if there is room; else, but for a receiver's, further off with a line to it.
  drawLabel(pen, { kind, text, places }, ways) {
    const [style, seen] = [LABEL_STYLES[kind], places.filter(Boolean)];
    const short = pen.shorten(text, 160, style);
    const aside = pen.measure(short, style) / 2 + 10;
    const offsets = kind === "stage" ? [] : [[aside, 0], [-aside, 0], [0, -14]];
    if (seen.some((at) => offsets.some((offset) => pen.label(short, plus(at, offset), style))) || kind === "receiver") return;
    seen.filter((_, at) => at < 3 || at % 10 === 0).some((at) => pen.callOut(short, at, style, ways));
  }

  // The view as a PNG, with a caption beneath it.
  async toPng(caption) {
    await this.loaded;
    this.draw();
    const { width, height } = this.camera;
    const canvas = document.createElement("canvas");
    const pen = new Pen(canvas, width, height + 30);
    pen.panel(0, 0, width, height + 30, "#fff");
    // WebGL's canvas can be read only in the task that drew it.
    for (const [layer, blend] of [
      [this.view.openglRenderWindow.getCanvas(), "source-over"],
      [this.gridCanvas, "darken"],
      [this.labelCanvas, "source-over"],
    ]) {
      Object.assign(pen.context, { globalCompositeOperation: blend }).drawImage(layer, 0, 0, width, height);
    }
    pen.text(pen.shorten(caption, width - 28, CAPTION), [14, height + 14], CAPTION);
    return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
  }
}
