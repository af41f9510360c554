// A camera that orbits its focus with up kept up. Local space is east, north and up, in metres.

export const VIEW_ANGLE = 24;
export const VIEWS = {
  "3d": { azimuth: 330, tilt: 24 },
  map: { azimuth: 0, tilt: 90 },
  north: { azimuth: 0, tilt: 0 },
  west: { azimuth: 270, tilt: 0 },
};

const RADIANS = Math.PI / 180;
const SPREAD = Math.tan((VIEW_ANGLE / 2) * RADIANS);

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
export const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);

export function corners({ lower, upper }) {
  return [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => lower.map((low, axis) => ((bits >> axis) & 1 ? upper[axis] : low)));
}

export class Camera {
  view = "3d";
  azimuth = VIEWS["3d"].azimuth; // where it looks, in degrees from north
  tilt = VIEWS["3d"].tilt; // degrees below the horizontal
  focus = [0, 0, 0];
  halfHeight = 1000; // metres from the view's centre to its top, at the focus
  parallelIn3d = false;
  width = 1;
  height = 1;

  get flat() {
    return this.view !== "3d";
  }

  get parallel() {
    return this.flat || this.parallelIn3d;
  }

  get metresPerPixel() {
    return (2 * this.halfHeight) / this.height;
  }

  get basis() {
    const [azimuth, tilt] = [this.azimuth * RADIANS, this.tilt * RADIANS];
    const [east, north] = [Math.sin(azimuth), Math.cos(azimuth)];
    return {
      right: [north, -east, 0],
      up: [east * Math.sin(tilt), north * Math.sin(tilt), Math.cos(tilt)],
      forward: [east * Math.cos(tilt), north * Math.cos(tilt), -Math.sin(tilt)],
    };
  }

  // A parallel camera stands far back, so that zooming in cuts nothing away.
  get position() {
    return plus(this.focus, this.basis.forward, -this.halfHeight / SPREAD - (this.parallel ? 2e4 : 0));
  }

  turnTo(view) {
    Object.assign(this, VIEWS[view], { view });
  }

  // Pixels from the top left corner, or null behind the camera.
  project(point) {
    const { right, up, forward } = this.basis;
    const offset = plus(point, this.focus, -1);
    const shrink = this.parallel ? 1 : 1 + (dot(offset, forward) * SPREAD) / this.halfHeight;
    if (shrink < 0.02) return null;
    const scale = 1 / (this.metresPerPixel * shrink);
    return [this.width / 2 + dot(offset, right) * scale, this.height / 2 - dot(offset, up) * scale];
  }

  // The same for a flat array of many points, with NaN behind the camera.
  projectAll(points) {
    const [{ right, up, forward }, { focus, width, height, metresPerPixel }] = [this.basis, this];
    const spread = this.parallel ? 0 : SPREAD / this.halfHeight;
    const [x, y] = [0, 1].map(() => new Float32Array(points.length / 3));
    const offset = [0, 0, 0];
    for (let row = 0; row < x.length; row++) {
      for (let axis = 0; axis < 3; axis++) offset[axis] = points[3 * row + axis] - focus[axis];
      const shrink = 1 + dot(offset, forward) * spread;
      const scale = shrink < 0.02 ? NaN : 1 / (metresPerPixel * shrink);
      x[row] = width / 2 + dot(offset, right) * scale;
      y[row] = height / 2 - dot(offset, up) * scale;
    }
    return { x, y };
  }

  orbit(across, down) {
    this.azimuth = (((this.azimuth + 0.35 * across) % 360) + 360) % 360;
    this.tilt = clamp(this.tilt + 0.35 * down, -89, 89);
  }

  pan(across, down) {
    const { right, up } = this.basis;
    this.focus = plus(plus(this.focus, right, -across * this.metresPerPixel), up, down * this.metresPerPixel);
  }

  // What is at the pixel (x, y) stays there.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [across, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(-across, -down);
    this.halfHeight = clamp(this.halfHeight / factor, 0.05, 1e6);
    this.pan(across, down);
  }

  // Fills the view with the box, leaving margins (left, top, right, bottom) in pixels.
  fit(box, [left, top, right, bottom]) {
    const room = [Math.max(this.width - left - right, 40), Math.max(this.height - top - bottom, 40)];
    this.focus = box.lower.map((low, axis) => (low + box.upper[axis]) / 2);
    this.halfHeight = Math.hypot(...plus(box.upper, box.lower, -1));
    for (let pass = 0; pass < 6; pass++) {
      const seen = corners(box).map((corner) => this.project(corner));
      if (seen.includes(null)) return;
      const [low, high] = [Math.min, Math.max].map((end) => [0, 1].map((i) => end(...seen.map((at) => at[i]))));
      this.pan(this.width / 2 - (low[0] + high[0]) / 2, this.height / 2 - (low[1] + high[1]) / 2);
      this.zoom(Math.min(room[0] / (high[0] - low[0]), room[1] / (high[1] - low[1])));
    }
    this.pan((left - right) / 2, (top - bottom) / 2);
  }

  forVtk() {
    return {
      position: this.position,
      focalPoint: this.focus,
      viewUp: this.basis.up,
      parallelProjection: this.parallel,
      parallelScale: this.halfHeight,
      viewAngle: VIEW_ANGLE,
    };
  }
}
