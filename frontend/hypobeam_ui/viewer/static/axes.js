// Axes in real coordinates with depth down: a box in 3D, and rulers along the edges of a map or section.

import { dot, plus } from "./camera.js";
import { GRID, INK, MUTED, RULE, roundTicks } from "./pen.js";

const NAMES = ["Easting", "Northing", "Depth"];
const SIGNS = [1, 1, -1];
const TITLE = { colour: INK, size: 12, weight: 600 };
export const RULERS = { left: 84, bottom: 44 };

const withValue = (point, axis, value) => point.map((old, index) => (index === axis ? value : old));

export class Axes {
  constructor({ lower, upper, origin }, unit, perMetre) {
    Object.assign(this, { origin, unit, perMetre });
    this.box = {
      lower: [lower[0] - origin[0], lower[1] - origin[1], origin[2] - upper[2]],
      upper: [upper[0] - origin[0], upper[1] - origin[1], origin[2] - lower[2]],
    };
  }

  title(axis) {
    return `${NAMES[axis]} (${this.unit})`;
  }

  // Round values of the unit shown, about `count` of them, between two local coordinates.
  ticks(axis, from, to, count) {
    const shown = (local) => (this.origin[axis] + SIGNS[axis] * local) * this.perMetre;
    const [low, high] = [shown(from), shown(to)].sort((a, b) => a - b);
    const local = (value) => SIGNS[axis] * (value / this.perMetre - this.origin[axis]);
    return roundTicks(low, high, count).map(({ value, text }) => ({ at: local(value), text }));
  }

  // Grid lines go on `under`, which only darkens the scene, and everything else on `over`.
  draw(under, over, camera) {
    if (camera.flat) this.drawRulers(under, over, camera);
    else [0, 1, 2].forEach((axis) => this.drawBoxAxis(under, over, camera, axis));
  }

  // Lines across a section, or along the box's far walls. `over` takes their names, if it is given.
  drawTops(under, over, camera, tops) {
    const { lower, upper } = this.box;
    const { forward } = camera.basis;
    if (forward[2] < -0.97) return; // from above they would all be one line
    const [far, near] = [1, -1].map((way) => [0, 1].map((axis) => (way * forward[axis] > 0 ? upper : lower)[axis]));
    under.context.setLineDash([6, 3]);
    for (const { text, height, colour } of tops.filter(({ height }) => camera.flat || (height > lower[2] && height < upper[2]))) {
      const walls = [[near[0], far[1]], far, [far[0], near[1]]].map((corner) => camera.project([...corner, height]));
      if (walls.includes(null)) continue;
      const line = camera.flat ? [RULERS.left, camera.width].map((x) => [x, walls[0][1]]) : walls.sort((a, b) => a[0] - b[0]);
      under.line(line, colour, 1.2);
      if (!over) continue;
      // A top's name stands just beneath it, in its formation.
      const name = over.shorten(text, 140);
      const [from, to] = line.slice(-2).reverse();
      const start = (over.measure(name) / 2 + 8) / Math.abs(to[0] - from[0]);
      const places = [0, 0.15, 0.3, 0.45, 0.6, 0.75].map((share) => plus(from, plus(to, from, -1), Math.min(start + share, 1)));
      places.some(([x, y]) => over.label(name, [x, y + 8], { colour }));
    }
    under.context.setLineDash([]);
  }

  drawRulers(under, over, camera) {
    const [{ width, height }, { right, up }] = [camera, camera.basis];
    const [left, floor] = [RULERS.left, height - RULERS.bottom];
    const along = (direction, pixels, gap) => {
      const axis = direction.findIndex((part) => Math.abs(part) > 0.9);
      const [centre, reach] = [camera.focus[axis], (pixels / 2) * camera.metresPerPixel];
      const ticks = this.ticks(axis, centre - reach, centre + reach, pixels / gap);
      return [axis, ticks.map(({ at, text }) => [text, ...camera.project(withValue(camera.focus, axis, at))])];
    };
    const [[across, columns], [upright, rows]] = [along(right, width, 110), along(up, height, 60)];
    over.panel(0, 0, left, height, "#fff");
    over.panel(0, floor, width, RULERS.bottom, "#fff");
    over.line([[left, 0], [left, floor], [width, floor]], RULE);
    for (const [text, x] of columns.filter(([, x]) => x > left && x < width - 28)) {
      under.line([[x, 0], [x, floor]], GRID);
      over.text(text, [x, floor + 12]);
    }
    for (const [text, , y] of rows.filter(([, , y]) => y > 8 && y < floor)) {
      under.line([[left, y], [width, y]], GRID);
      over.text(text, [left - 6, y], { align: "right" });
    }
    over.text(this.title(across), [(left + width) / 2, height - 13], TITLE);
    over.text(this.title(upright), [13, floor / 2], { ...TITLE, angle: -Math.PI / 2 });
  }

  drawBoxAxis(under, over, camera, axis) {
    const { lower, upper } = this.box;
    const centre = lower.map((low, index) => (low + upper[index]) / 2);
    const sight = camera.parallel ? camera.basis.forward : plus(centre, camera.position, -1);
    const far = sight.map((part, index) => (part > 0 ? upper : lower)[index]);
    const near = sight.map((part, index) => (part > 0 ? lower : upper)[index]);
    // The far walls along this axis meet in one edge; each has another, free edge.
    const [one, other] = [0, 1, 2].filter((index) => index !== axis);
    const free = [withValue(far, one, near[one]), withValue(far, other, near[other])];
    const seen = (edge, at) => camera.project(withValue(edge, axis, at));
    const ends = (edge) => [seen(edge, lower[axis]), seen(edge, upper[axis])];
    if ([far, ...free].flatMap(ends).includes(null)) return;
    [far, ...free].forEach((edge) => under.line(ends(edge), "#cfd6dd"));

    // Map coordinates are written along the floor's free edge, and depth on the left.
    const numbered = axis < 2 || ends(free[0])[0][0] < ends(free[1])[0][0] ? free[0] : free[1];
    const [start, end] = ends(numbered);
    const length = Math.hypot(end[0] - start[0], end[1] - start[1]);
    const ticks = this.ticks(axis, lower[axis], upper[axis], length / (axis === 2 ? 45 : 70));
    ticks.forEach(({ at }) => under.line([seen(free[0], at), seen(far, at), seen(free[1], at)], GRID));
    if (length < 50) return;
    const places = ticks.map(({ at, text }) => [text, seen(numbered, at)]);
    writeAlong(over, [start, end], camera.project(centre) ?? start, places, this.title(axis));
  }
}

// Numbers and a title beside an edge, on the side away from `inside`.
function writeAlong(pen, [start, end], inside, numbers, title) {
  const middle = [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2];
  const [run, rise] = [end[0] - start[0], end[1] - start[1]];
  const side = Math.sign(rise * (middle[0] - inside[0]) - run * (middle[1] - inside[1])) || 1;
  const outward = [rise, -run].map((part) => (side * part) / Math.hypot(run, rise));
  const widest = Math.max(0, ...numbers.map(([text]) => pen.measure(text)));
  const clearance = (Math.abs(outward[0]) * widest) / 2 + Math.abs(outward[1]) * 6;
  numbers.forEach(([text, at]) => pen.label(text, plus(at, outward, clearance + 7)));
  // Text reads from left to right, or upwards along an upright edge.
  const upright = Math.abs(run) < 0.3 * Math.abs(rise);
  const angle = upright ? Math.atan2(-Math.abs(rise), -run * Math.sign(rise)) : Math.atan(rise / run);
  pen.text(title, plus(middle, outward, 2 * clearance + 20), { ...TITLE, angle, halo: true });
}

export function drawCompass(pen, camera) {
  const [{ right, up }, centre] = [camera.basis, [pen.width - 38, 40]];
  pen.keepClear(centre, 35);
  const north = [dot([0, 1, 0], right), -dot([0, 1, 0], up)];
  const length = Math.hypot(...north);
  if (length < 0.05) {
    const text = camera.basis.forward[1] > 0 ? "Looking north" : "Looking south";
    return pen.text(text, [pen.width - 14, 20], { ...TITLE, align: "right", halo: true });
  }
  const ahead = north.map((part) => part / length);
  const at = (forward, sideways) => plus(plus(centre, ahead, forward), [-ahead[1], ahead[0]], sideways);
  pen.circle(centre, 17, { fill: "#ffffffd9", stroke: RULE });
  pen.polygon([at(13, 0), at(-9, 7), at(-4, 0)], INK);
  pen.polygon([at(13, 0), at(-9, -7), at(-4, 0)], `${MUTED}99`);
  pen.text("N", at(27, 0), { ...TITLE, halo: true });
}
