// The view is kept after the address's "#", so that a link, a reload or a reconnection restores it.

import { VIEWS } from "./camera.js";

// The controls as text, which the server checks, and the camera's settings.
export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const { view, parallel, camera, ...controls } = Object.fromEntries(given);
  if (given.has("stage")) controls.stage = given.getAll("stage");
  const numbers = (camera ?? "").split(",").map(Number);
  const [azimuth, tilt, halfHeight, ...focus] = numbers;
  const placed = numbers.length === 6 && numbers.every((n) => Math.abs(n) < 1e8) && halfHeight > 0;
  return {
    controls,
    view: Object.hasOwn(VIEWS, view ?? "") ? view : "3d",
    parallel: parallel === "true",
    place: placed ? { azimuth, tilt, halfHeight, focus } : null,
  };
}

// Only what differs from a fresh viewer is written.
export function writeAddress(controls, defaults, camera, moved) {
  const changed = Object.entries(controls).filter(([name, value]) => value !== defaults[name] && value !== null);
  const entries = changed.flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  if (camera.flat) entries.push(["view", camera.view]);
  if (camera.parallelIn3d) entries.push(["parallel", true]);
  if (moved) {
    const numbers = [camera.azimuth, camera.tilt, camera.halfHeight, ...camera.focus];
    entries.push(["camera", numbers.map((number) => Number(number.toFixed(3))).join(",")]);
  }
  const hash = new URLSearchParams(entries).toString().replaceAll("%2C", ",");
  history.replaceState(null, "", hash ? `#${hash}` : location.pathname);
}
