// The plots beside the traces: the array, the location with its ellipsoid, residuals and particle motion.

import { bench, clamp, distance, dot, onRedraw, PHASES, redraw, root } from "./state.js";
import { Plot } from "./pen.js";
import { along, incidence } from "./signals.js";

// Standard errors in a semi-axis of the ellipsoid that holds 90% in three dimensions.
const NINETY_PERCENT = 2.5;
const HODOGRAM_PERIODS = 1.5;
const targets = new Map();

// What can be clicked on a plot: a `point` with a `row`, and perhaps a `phase`.
function plotOf(name) {
  const canvas = root.querySelector(`#${name} canvas`);
  targets.set(canvas, []);
  return Object.assign(new Plot(canvas), { targets: targets.get(canvas), caption: root.querySelector(`#${name} .detail`) });
}

function range(values, least) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = 0.56 * Math.max(high - low, least);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

// The outline of the 90% ellipsoid, seen along the third axis.
function ellipse({ position, covariance }, [i, j]) {
  const a = Math.sqrt(covariance[i][i]);
  const b = a ? covariance[i][j] / a : 0;
  const c = Math.sqrt(Math.max(0, covariance[j][j] - b * b));
  return Array.from({ length: 49 }, (_, step) => {
    const [cos, sin] = [Math.cos, Math.sin].map((wave) => NINETY_PERCENT * wave((step * Math.PI) / 24));
    return Object.assign([...position], { [i]: position[i] + a * cos, [j]: position[j] + b * cos + c * sin });
  });
}

// Eastings and northings count from the saved location, and depths are the site's.
function drawSpace(name, axes, isWide) {
  const [plot, { site, saved, trial, picks }] = [plotOf(name), bench];
  const solutions = [saved, trial].filter((each) => each?.position);
  const receivers = site.receivers.map(({ position }) => position);
  const held = isWide ? [...receivers, ...(bench.event.picks ? [] : site.events), ...solutions.map(({ position }) => position)] : solutions.flatMap((each) => ellipse(each, axes));
  if (!held.length) return plot.empty("No location");
  const origin = [...(solutions[0]?.position ?? receivers[0]).slice(0, 2), 0];
  const flat = (point) => axes.map((axis) => (point[axis] - origin[axis]) / site.metres);
  plot.axes(...[0, 1].map((side) => range(held.map((point) => flat(point)[side]), 2)), { equal: true, down: axes[1] === 2 });
  const at = (point) => plot.at(...flat(point));
  plot.inside(() => {
    for (const point of site.events) plot.box(...at(point).map((pixels) => pixels - 1), 2, 2, "--well", 0.55);
    for (const path of site.wells) plot.line(path.map(at), "--well", { width: 1.4 });
    for (const point of site.shots) plot.symbol(at(point), "diamond", "--shot", { size: 0.8 });
    receivers.forEach((point, row) => {
      const isPicked = PHASES.some((phase) => picks.get(row, phase).time !== null);
      plot.symbol(at(point), "triangle", "--receiver", { size: receivers.length > 40 ? 0.7 : 1, opacity: isPicked ? 1 : 0.3 });
      plot.targets.push({ point: at(point), row });
    });
    if (receivers.length) plot.symbol(at(receivers[bench.row]), "ring", "--ink", { size: 2.6, hollow: true });
    plot.line(solutions.map(({ position }) => at(position)), "--muted");
    for (const each of solutions) {
      const [colour, look] = each === bench.solution ? ["--event", { width: 1.4, fill: 0.08 }] : ["--muted", { dashes: [4, 3] }];
      plot.line(ellipse(each, axes).map(at), colour, look);
      plot.symbol(at(each.position), "disc", colour, { size: 1.2, hollow: each !== bench.solution });
    }
  });
}

function drawResiduals() {
  const [plot, { site, solution, picks }] = [plotOf("residuals"), bench];
  const points = PHASES.flatMap((phase) =>
    (solution[phase]?.residual ?? []).flatMap((late, row) => {
      const far = distance(site.receivers[row].position, solution.position) / site.metres;
      return late === null ? [] : { row, phase, far, late: 1000 * late, sigma: 1000 * picks.get(row, phase).sigma };
    }),
  );
  if (!points.length) return plot.empty("No residuals");
  const most = 1.2 * Math.max(0.1, ...points.map(({ late }) => Math.abs(late)));
  const distances = range(points.map(({ far }) => far), 10);
  plot.axes(distances, [-most, most]);
  plot.inside(() => {
    plot.line(distances.map((far) => plot.at(far, 0)), "--well");
    for (const { row, phase, far, late, sigma } of points) {
      const [point, colour, discounted] = [plot.at(far, late), `--${phase.toLowerCase()}`, solution[phase].discounted[row]];
      plot.line([plot.at(far, late - sigma), plot.at(far, late + sigma)], colour, { opacity: 0.4 });
      plot.symbol(point, discounted ? "cross" : "disc", colour, { hollow: discounted, size: discounted || points.length < 60 ? 1 : 0.7 });
      if (row === bench.row && phase === bench.phase) plot.symbol(point, "ring", "--ink", { size: 2.2, hollow: true });
      plot.targets.push({ point, row, phase });
    }
  });
}

// From above, and in the vertical plane of the ray, or else of the strongest horizontal motion.
function drawHodograms() {
  const [plots, { waves, row, phase }] = [["hodogram-plan", "hodogram-side"].map(plotOf), bench];
  const wave = waves?.rows[row];
  for (const plot of plots) plot.caption.textContent = wave ? `${phase} at ${bench.site.receivers[row].name}` : "";
  if (wave?.layout.length !== 3) return plots.forEach((plot) => plot.empty(wave ? "Needs three components" : "No waveforms"));
  const first = Math.round((bench.place(row, phase) - waves.start) * waves.rate);
  const window = [first, first + HODOGRAM_PERIODS * bench.period * waves.rate + 1].map((edge) => Math.max(0, edge));
  const piece = { ...wave, channels: wave.channels.map((channel) => channel.subarray(...window)) };
  const [east, north, up] = [[1, 0, 0], [0, 1, 0], [0, 0, -1]];
  const [e, n, z] = [east, north, up].map((direction) => along(piece, direction));
  const peak = e.reduce((most, value, at) => Math.max(most, Math.hypot(value, n[at], z[at]) || 0), 0);
  if (!peak) return plots.forEach((plot) => plot.empty("Nothing recorded here"));
  const ray = wave.oriented && incidence(row);
  const azimuth = ray ? Math.atan2(ray[0], ray[1]) : Math.atan2(2 * dot(e, n), dot(n, n) - dot(e, e)) / 2;
  const planes = [
    [east, north, ...(wave.oriented ? ["E", "N"] : ["2", "1"])],
    [[Math.sin(azimuth), Math.cos(azimuth), 0], up, ray ? "R" : "H", "Z"],
  ];
  planes.forEach(([across, upward, ...names], index) => {
    const [plot, x, y] = [plots[index], along(piece, across), along(piece, upward)];
    plot.axes([-1.15, 1.15], [-1.15, 1.15], { equal: true, labels: false });
    const line = (to, colour, look) => plot.line([-9, 9].map((side) => plot.at(side * to[0], side * to[1])), colour, look);
    plot.inside(() => {
      for (const axis of [[1, 0], [0, 1]]) line(axis, "--line");
      if (ray) line([dot(ray, across), dot(ray, upward)], "--muted", { dashes: [5, 3] });
      const [points, colour] = [[...x].map((value, at) => plot.at(value / peak, y[at] / peak)), `--${phase.toLowerCase()}`];
      // It fades with time, so that the first swing stands out.
      for (let at = 1; at < points.length; at += 1) {
        plot.line(points.slice(at - 1, at + 1), colour, { width: 1.7, opacity: clamp(1.3 - at / points.length, 0, 1) });
      }
      plot.symbol(points[0], "disc", colour);
    });
    plot.text(names[0], plot.width - 9, plot.at(0, 0)[1] - 8, "--muted", { align: "right", halo: true });
    plot.text(names[1], plot.at(0, 0)[0] + 5, 12, "--muted", { halo: true });
    if (ray) plot.text("╌ ray", 8, plot.height - 11, "--muted", { halo: true });
  });
}

onRedraw(() => {
  drawSpace("array", [0, 1], true);
  drawSpace("map", [0, 1], false);
  // The section that shows more of the ellipsoid, by the saved one so that it does not switch during a drag.
  const [[ee] = [], [, nn] = []] = (bench.saved.position ? bench.saved : bench.solution).covariance ?? [];
  drawSpace("depth", [nn > ee ? 1 : 0, 2], false);
  root.querySelector("#depth .detail").textContent = `looking ${nn > ee ? "west" : "north"} (${bench.site.unit})`;
  drawResiduals();
  drawHodograms();
});

root.querySelector(".plots").addEventListener("click", ({ target, offsetX, offsetY }) => {
  const apart = ({ point }) => distance(point, [offsetX, offsetY]);
  const [nearest] = (targets.get(target) ?? []).filter((each) => apart(each) < 12).sort((a, b) => apart(a) - apart(b));
  if (nearest) Object.assign(bench, { row: nearest.row, phase: nearest.phase ?? bench.phase });
  redraw();
});
