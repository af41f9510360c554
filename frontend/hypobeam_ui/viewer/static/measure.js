// Lengths in the view: the scale bar, and the tape between two places that the user clicks.

import { clamp, dot, plus } from "./camera.js";
import { INK, formatNumber } from "./pen.js";

const TAPE = "#d6336c";

// In perspective it holds only at the point that the view turns around.
export function drawScaleBar(pen, camera, { unit, perMetre }, floor) {
  const perPixel = camera.metresPerPixel * perMetre;
  const power = 10 ** Math.floor(Math.log10(140 * perPixel));
  const length = power * ([5, 2].find((times) => times * power <= 140 * perPixel) ?? 1);
  const text = `${formatNumber(length, Math.max(0, -Math.round(Math.log10(power))))} ${unit}${camera.parallel ? "" : " at the centre"}`;
  const [right, y] = [pen.width - 16, floor - 12];
  const [left, wide] = [right - length / perPixel, Math.max(length / perPixel, pen.measure(text))];
  pen.panel(right - wide - 6, y - 22, wide + 12, 28, "#ffffffd9");
  pen.line([[left, y - 5], [left, y], [right, y], [right, y - 5]], INK, 1.5);
  pen.text(text, [right, y - 13], { colour: INK, align: "right" });
}

export class Tape {
  ends = []; // in local space; NaN for what a map or section does not tell

  // A click lands on a marker, else on a well, else anywhere in a map or section. Says whether it landed.
  add(pixel, reach, { markers, wells, camera }) {
    const end = markers.nearest(pixel, reach) ?? onWell(wells, camera, pixel, reach) ?? (camera.flat && inPlane(camera, pixel));
    if (end) this.ends = [...(this.ends.length === 1 ? this.ends : []), end];
    return Boolean(end);
  }

  // Pairs of a name and its value.
  reading({ unit, perMetre }) {
    if (this.ends.length < 2) return [];
    const [east, north, up] = plus(this.ends[1], this.ends[0], -1).map((part) => part * perMetre);
    const length = (size) => `${formatNumber(Math.abs(size), Math.abs(size) < 100 ? 1 : 0)} ${unit}`;
    const [whole, plan] = [Math.hypot(east, north, up), Math.hypot(east, north)];
    const inView = Math.hypot(...[east, north, up].filter(Number.isFinite));
    return [
      Number.isNaN(whole) ? ["In this plane", length(inView)] : ["Distance", length(whole)],
      !Number.isNaN(whole) && ["Horizontal", length(plan)],
      Number.isNaN(plan) && !Number.isNaN(east) && [east < 0 ? "West" : "East", length(east)],
      Number.isNaN(plan) && !Number.isNaN(north) && [north < 0 ? "South" : "North", length(north)],
      !Number.isNaN(up) && [up > 0 ? "Up" : "Down", length(up)],
      plan > 0 && ["Azimuth", `${Math.round(360 + (Math.atan2(east, north) * 180) / Math.PI) % 360}°`],
    ].filter(Boolean);
  }

  // An end that is known only in a plane has no place in other views.
  fitTo(camera) {
    const isSeen = (end) => end.every((part, axis) => !Number.isNaN(part) || (camera.flat && Math.abs(camera.basis.forward[axis]) > 0.9));
    if (!this.ends.every(isSeen)) this.ends = [];
  }

  draw(pen, camera, about) {
    const ends = this.ends.map((end) => camera.project(end.map((part) => part || 0)));
    if (ends.includes(null)) return;
    pen.line(ends, "#fff", 4);
    pen.line(ends, TAPE, 2);
    ends.forEach((at) => pen.circle(at, 4, { fill: TAPE, stroke: "#fff", width: 1.5 }));
    if (ends.length < 2) return;
    const middle = ends[0].map((part, axis) => (part + ends[1][axis]) / 2);
    pen.callOut(this.reading(about)[0][1], middle, { colour: TAPE, size: 13, weight: 600 });
  }
}

function onWell(wells, camera, pixel, reach) {
  let [best, least] = [null, reach];
  for (const path of wells) {
    const seen = path.map((point) => camera.project(point));
    for (let at = 1; at < path.length; at++) {
      if (!seen[at - 1] || !seen[at]) continue;
      const [chord, offset] = [seen[at], pixel].map((end) => [...plus(end, seen[at - 1], -1), 0]);
      const share = clamp(dot(offset, chord) / (dot(chord, chord) || 1), 0, 1);
      const distance = Math.hypot(...plus(offset, chord, -share));
      // A well that is seen end on says nothing about where along it the click was.
      if (distance >= least || dot(chord, chord) < 0.25) continue;
      [best, least] = [plus(path[at - 1], plus(path[at], path[at - 1], -1), share), distance];
    }
  }
  return best;
}

function inPlane({ focus, basis, width, height, metresPerPixel }, [x, y]) {
  const place = plus(plus(focus, basis.right, (x - width / 2) * metresPerPixel), basis.up, (height / 2 - y) * metresPerPixel);
  return place.map((part, axis) => (Math.abs(basis.forward[axis]) > 0.9 ? NaN : part));
}
