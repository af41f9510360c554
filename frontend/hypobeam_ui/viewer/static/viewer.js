// What the panel's controls do. The server holds the controls and the scene; the browser holds the camera.

import { readAddress, writeAddress } from "./address.js";
import { VIEW_ANGLE } from "./camera.js";
import { connection, hideNotice } from "./connection.js";
import { listenForGestures } from "./gestures.js";
import { formatNumber } from "./pen.js";
import { Picture } from "./picture.js";

const PLAY_SECONDS = 15;
const { reactive } = window.Vue;

export class Viewer {
  constructor(trame) {
    Object.assign(this, { trame, state: trame.state.state, queue: Promise.resolve(), unsent: null, waiting: [] });
    // `controls` runs ahead of the server's while a change is on its way, so that a slider does not jump back.
    this.ui = reactive({
      controls: { ...this.state.controls },
      tab: "events",
      view: "3d",
      parallel: false,
      playing: false,
      measuring: false,
      reading: [], // of the tape
      hint: "", // what to click next
      missing: false, // the number that was searched for
      pending: 1, // calls and drawings under way
    });
  }

  useView(view) {
    this.picture = new Picture(view, this.state);
    this.camera = this.picture.camera;
  }

  async start(element) {
    this.picture.attach(element);
    listenForGestures(element, this.camera, { moved: () => this.cameraMoved(), clicked: (...at) => this.click(...at) });
    new ResizeObserver(() => this.resized()).observe(element);
    this.trame.state.watch(["revision"], () => this.stateChanged());
    document.addEventListener("keydown", (event) => this.shortcut(event));
    // "#main" is the page's skip link, not a view.
    window.addEventListener("hashchange", () => (location.hash === "#main" ? this.remember() : this.restore()));
    await this.restore();
    await this.picture.drawn();
    this.started = true;
    this.ui.pending--;
    hideNotice();
  }

  async restore() {
    const { controls, view, parallel, place } = readAddress();
    if (this.started || Object.keys(controls).length) {
      await this.ask("change", () => ({ ...this.state.defaults, ...controls }));
    }
    this.camera.parallelIn3d = this.ui.parallel = parallel;
    this.turnTo(view);
    if (place) {
      Object.assign(this.camera, this.camera.flat ? { focus: place.focus, halfHeight: place.halfHeight } : place);
      this.cameraMoved();
    }
  }

  // Calls go one at a time, each after the last one's result is on the screen.
  ask(trigger, argument) {
    this.ui.pending++;
    const call = async () => {
      if (!connection.open) return;
      const revision = await this.trame.client.getRemote().Trame.trigger(trigger, [argument()], {});
      while (this.state.revision < revision) await new Promise((resolve) => this.waiting.push(resolve));
      await this.picture.drawn();
    };
    const report = (error) => console.error("A request to the viewer failed", error);
    return (this.queue = this.queue.then(call).catch(report).finally(() => this.ui.pending--));
  }

  // Changes made while one is on its way are merged into the next, which throttles sliders.
  set(changes) {
    Object.assign(this.ui.controls, changes);
    if (!this.unsent) {
      this.ask("change", () => {
        const unsent = this.unsent;
        this.unsent = null;
        return unsent;
      });
    }
    this.unsent = { ...this.unsent, ...changes };
    return this.queue;
  }

  stateChanged() {
    const { controls, box } = this.state;
    Object.assign(this.ui.controls, controls, this.unsent);
    if (controls.event !== null && controls.event !== this.chosen) this.ui.tab = "event";
    this.chosen = controls.event;
    const framed = JSON.stringify(box);
    if (framed !== this.framed && (!this.moved || (controls.frame === "event" && this.started))) this.fit();
    this.framed = framed;
    this.waiting.splice(0).forEach((resolve) => resolve());
    this.picture.redraw();
    this.remember();
    this.ui.pending++;
    this.picture.drawn().finally(() => this.ui.pending--);
  }

  remember() {
    clearTimeout(this.rememberSoon);
    this.rememberSoon = setTimeout(() => {
      if (this.started) writeAddress(this.state.controls, this.state.defaults, this.camera, this.moved);
    }, 150);
  }

  cameraMoved() {
    this.moved = true;
    this.picture.redraw();
    this.remember();
    // Turning the view needs no server, which would otherwise take the viewer for idle.
    if (!(Date.now() - this.heardAt < 20_000) && this.started) {
      this.heardAt = Date.now();
      this.trame.client.getRemote().Trame.lifeCycleUpdate("active");
    }
  }

  resized() {
    this.picture.measure();
    if (!this.moved) this.picture.fit();
    this.picture.redraw();
  }

  fit() {
    this.moved = false;
    this.picture.fit();
    this.picture.redraw();
    this.remember();
  }

  turnTo(view) {
    this.camera.turnTo((this.ui.view = view));
    this.picture.tape.fitTo(this.camera);
    this.readTape();
    this.fit();
  }

  toggleParallel() {
    this.camera.parallelIn3d = this.ui.parallel = !this.ui.parallel;
    this.picture.redraw();
    this.remember();
  }

  async frame(frame) {
    await this.set({ frame });
    this.fit();
  }

  toggleMeasure() {
    this.ui.measuring = !this.ui.measuring;
    this.picture.tape.ends = [];
    this.readTape();
  }

  readTape(missed = false) {
    const { tape } = this.picture;
    const what = this.camera.flat ? "place" : "event, receiver, perforation, shot or well";
    this.ui.reading = tape.reading(this.state.about);
    this.ui.hint = `${missed ? "Nothing is there. " : ""}Click the ${tape.ends.length ? "second" : "first"} ${what}.`;
    this.picture.redraw();
  }

  // With `range`, also all between it and the last one clicked.
  toggleStage(name, range) {
    const [{ stages }, chosen] = [this.state.about, new Set(this.ui.controls.stage)];
    const ends = [name, (range && this.lastStage) || name].map((each) => stages.indexOf(each));
    const turnsOn = !chosen.has(name);
    for (const each of stages.slice(Math.min(...ends), Math.max(...ends) + 1)) chosen[turnsOn ? "add" : "delete"](each);
    this.lastStage = name;
    this.set({ stage: chosen.size ? [...chosen] : null });
  }

  click(x, y, reach) {
    if (this.ui.measuring) return this.readTape(!this.picture.measureTo([x, y], reach));
    const { width, height, position, focus, basis, parallel, halfHeight } = this.camera;
    const camera = { position, focal_point: focus, view_up: basis.up, parallel, parallel_scale: halfHeight };
    this.ask("click", () => ({ x, y, reach, width, height, view_angle: VIEW_ANGLE, ...camera }));
  }

  step(forward) {
    this.ask("step", () => forward);
  }

  choose(event) {
    this.ui.tab = event === null ? "events" : "event";
    return this.set(event === null && this.ui.controls.frame === "event" ? { event, frame: "survey" } : { event });
  }

  async find(text) {
    const event = text.trim();
    await this.set({ event });
    this.ui.missing = this.state.controls.event !== event;
    if (!this.ui.missing) this.ui.tab = "event";
  }

  // A probability volume is often only metres across, so the view closes in on it.
  showVolume(volume) {
    this.set({ volume });
    if (volume === "probability") this.frame("event");
  }

  get filtered() {
    return this.state.about.filters.some((name) => this.ui.controls[name] !== this.state.defaults[name]);
  }

  clearFilters() {
    this.ui.playing = false;
    const { about, defaults } = this.state;
    this.set(Object.fromEntries(about.filters.map((name) => [name, defaults[name]])));
  }

  // At either end a time slider sets no limit, so that events which arrive later are shown.
  setTime(name, fraction) {
    const { first, last } = this.state.about.timeline;
    const open = name === "until" ? fraction >= 1 : fraction <= 0;
    return this.set({ [name]: open ? null : Math.round(1000 * (first + fraction * (last - first))) / 1000 });
  }

  timeFraction(name) {
    const [{ first, last }, value] = [this.state.about.timeline, this.ui.controls[name]];
    return value === null ? Number(name === "until") : (value - first) / (last - first);
  }

  async togglePlay() {
    this.ui.playing = !this.ui.playing && Boolean(this.state.about.timeline);
    if (!this.ui.playing) return;
    const from = this.timeFraction(this.ui.controls.until === null ? "since" : "until");
    const began = (this.playBegan = performance.now());
    while (this.ui.playing && this.playBegan === began && connection.open) {
      const fraction = from + (performance.now() - began) / 1000 / PLAY_SECONDS;
      if (fraction >= 1) this.ui.playing = false;
      await Promise.all([this.setTime("until", fraction), new Promise((resolve) => setTimeout(resolve, 60))]);
    }
  }

  async savePng() {
    const { title, synthetic, total } = this.state.about;
    const count = `${formatNumber(this.state.listing.shown)} of ${formatNumber(total)} events`;
    const chosen = this.state.chosen && `event ${this.state.chosen.id} ringed`;
    const caption = [synthetic && "Synthetic data", count, chosen, title].filter(Boolean).join("  ·  ");
    const name = title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80) || "view";
    this.trame.utils.download(`${name}.png`, await this.picture.toPng(caption), "image/png");
  }

  shortcut(event) {
    const typing = event.target.matches("select, input:not([type=range], [type=checkbox], [type=radio])");
    if (typing || event.ctrlKey || event.metaKey || event.altKey || !connection.open) return;
    const turn = (view) => () => this.turnTo(view);
    const actions = {
      1: turn("3d"), 2: turn("map"), 3: turn("north"), 4: turn("west"),
      0: () => this.turnTo(this.ui.view),
      m: () => this.toggleMeasure(),
      j: () => this.step(true),
      k: () => this.step(false),
      g: () => this.togglePlay(),
      Escape: () => (this.ui.measuring ? this.toggleMeasure() : this.choose(null)),
    };
    actions[event.key]?.();
  }

  // Numbers between the server's metres and seconds and what is shown.

  number = formatNumber;

  length(metres, step = 1) {
    const { perMetre, unit } = this.state.about;
    return `${formatNumber(metres * perMetre, [1, 0.1].filter((limit) => step * perMetre < limit).length)} ${unit}`;
  }

  shown(name) {
    const value = this.ui.controls[name];
    return value === null ? "" : Number((value * this.scaleOf(name)).toPrecision(9));
  }

  typed(name, text) {
    this.set({ [name]: text === "" ? null : Number(text) / this.scaleOf(name) });
  }

  scaleOf(name) {
    const quantity = this.state.about.quantities.find(({ limits }) => limits.some(([limit]) => limit === name));
    return quantity?.perUnit ?? (name === "min_magnitude" ? 1 : this.state.about.perMetre);
  }

  moment(name) {
    const { first, last } = this.state.about.timeline;
    const date = new Date(1000 * (this.ui.controls[name] ?? (name === "until" ? last : first)));
    return Number.isNaN(date.getTime()) ? "–" : `${date.toISOString().slice(0, 19).replace("T", " ")} UTC`;
  }
}
