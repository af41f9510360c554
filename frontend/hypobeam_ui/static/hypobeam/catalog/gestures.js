// Mouse, touch and keys on one plot.

const SLIP = 4; // pixels that a click may move before it counts as a drag
const ARROWS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };

// `tool()` is lasso, box, zoom or move. The other buttons always move.
export function listenForGestures(plot, { tool, moved, clicked, opened, enclosed }) {
  const { element, catalog } = plot;
  let drag = null;

  function place(event) {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function end() {
    drag = plot.outline = null;
    plot.drawOverlay();
  }

  element.addEventListener("pointerdown", (event) => {
    if (!plot.x) return;
    element.setPointerCapture(event.pointerId);
    drag = { tool: event.button ? "move" : tool(), path: [place(event)], isClick: !event.button };
  });
  element.addEventListener("pointermove", (event) => {
    const at = place(event);
    if (!drag) return catalog.hover(plot.nearest(at));
    const [first, last] = [drag.path[0], drag.path.at(-1)];
    drag.isClick &&= Math.hypot(at[0] - first[0], at[1] - first[1]) <= SLIP;
    if (drag.isClick) return;
    drag.path.push(at);
    catalog.hover(-1);
    if (drag.tool === "move") {
      plot.pan([at[0] - last[0], at[1] - last[1]]);
      return moved();
    }
    plot.outline = drag.tool === "lasso" ? drag.path : [first, [at[0], first[1]], at, [first[0], at[1]]];
    plot.drawOverlay();
  });
  element.addEventListener("pointerup", (event) => {
    const how = event.altKey || event.ctrlKey || event.metaKey ? "remove" : event.shiftKey ? "add" : "only";
    if (drag?.isClick) {
      // A miss keeps the selection, since it is more often a slip than a wish.
      const row = plot.nearest(place(event), event.pointerType === "touch" ? 20 : 9);
      if (row >= 0) clicked(row, how);
    } else if (plot.outline && drag.tool === "zoom") {
      plot.zoomToBox([plot.outline[0], plot.outline[2]]);
      moved();
    } else if (plot.outline) enclosed(plot.inside(plot.outline), how);
    end();
  });
  element.addEventListener("pointercancel", end);
  element.addEventListener("pointerleave", () => catalog.hover(-1));
  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener("dblclick", (event) => opened(plot.nearest(place(event))));
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      plot.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), place(event));
      moved();
    },
    { passive: false },
  );
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) plot.pan(ARROWS[event.key]);
    else if ("+=-".includes(event.key)) plot.zoom(event.key === "-" ? 0.8 : 1.25);
    else return;
    event.preventDefault();
    moved();
  });
}
