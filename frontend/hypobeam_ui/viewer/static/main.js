// Runs before trame's client: prepares its connection, and defines the components that panel.html uses.

import { prepareConnection } from "./connection.js";
import { cannotDraw } from "./picture.js";
import { Viewer } from "./viewer.js";

const { inject, markRaw, onMounted, provide } = window.Vue;

const ViewerRoot = {
  setup(_, { slots }) {
    const viewer = markRaw(new Viewer(inject("trame")));
    provide("viewer", viewer);
    onMounted(() => viewer.start(document.querySelector(".viewer-view")).catch(cannotDraw));
    return () => slots.default({ viewer, ui: viewer.ui, set: (changes) => viewer.set(changes) });
  },
};

// vtk-local-view offers its renderer only to components inside it.
const ViewerHook = {
  setup() {
    inject("viewer").useView(inject("view"));
    return () => null;
  },
};

const ViewerCheck = {
  props: ["name"],
  setup: () => ({ viewer: inject("viewer") }),
  template: `<label class="viewer-check"><input type="checkbox" :checked="viewer.ui.controls[name]"
    @change="viewer.set({ [name]: $event.target.checked })"><slot /></label>`,
};

const ViewerLimit = {
  props: ["name"],
  setup: () => ({ viewer: inject("viewer") }),
  template: `<label class="viewer-field"><span><slot /></span><input type="number" step="any" placeholder="Any"
    :value="viewer.shown(name)" @change="viewer.typed(name, $event.target.value)"></label>`,
};

window.hypobeamViewer = {
  install(app) {
    const components = { ViewerRoot, ViewerHook, ViewerCheck, ViewerLimit };
    Object.entries(components).forEach(([name, component]) => app.component(name, component));
  },
};

prepareConnection();
