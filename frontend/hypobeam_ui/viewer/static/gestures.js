// Mouse, touch and arrow keys on the view.

const SLIP = 5; // pixels that a click may move before it counts as a drag
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listenForGestures(element, camera, { moved, clicked }) {
  const pointers = new Map();
  let travelled = 0;

  function place(event) {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function drag(across, down, panning) {
    if (panning || camera.flat) camera.pan(across, down);
    else camera.orbit(across, down);
  }

  function pinch(from, to, still) {
    const gap = (at) => Math.max(Math.hypot(at[0] - still[0], at[1] - still[1]), 1);
    camera.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
    camera.zoom(gap(to) / gap(from), (to[0] + still[0]) / 2, (to[1] + still[1]) / 2);
  }

  element.addEventListener("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, place(event));
    travelled = pointers.size > 1 || event.button ? Infinity : 0;
  });
  element.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), place(event)];
    if (!from) return;
    travelled += Math.hypot(to[0] - from[0], to[1] - from[1]);
    pointers.set(event.pointerId, to);
    if (travelled <= SLIP) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId);
    if (other) pinch(from, to, other[1]);
    else drag(to[0] - from[0], to[1] - from[1], event.shiftKey || event.buttons > 1);
    moved();
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled <= SLIP) {
      clicked(...place(event), event.pointerType === "touch" ? 22 : 10);
    }
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener(
    "wheel",
    (event) => {
      // Inside a longer page, the wheel goes on scrolling it until the view has been clicked.
      if (window.top !== window && document.activeElement !== element) return;
      event.preventDefault();
      camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), ...place(event));
      moved();
    },
    { passive: false },
  );
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) drag(...ARROWS[event.key].map((sign) => 25 * sign), event.shiftKey);
    else if ("+=-".includes(event.key)) camera.zoom(event.key === "-" ? 0.8 : 1.25);
    else return;
    event.preventDefault();
    moved();
  });
}
