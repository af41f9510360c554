// Where the events, receivers, perforations and shots are on the screen, from the arrays that vtk.js draws.

const STEPS_PER_PIXEL = 4; // as in meshes.py
const BALL = 12; // pixels, about a beach ball's radius

export class Markers {
  // `balls` are the places of the events that are drawn as beach balls.
  constructor(renderer, balls, camera) {
    const meshes = renderer.getActors().filter((actor) => actor.getVisibility()).map((actor) => actor.getMapper()?.getInputData());
    const marked = meshes.filter((mesh) => mesh?.getVerts().getNumberOfValues());
    const most = marked.reduce((sum, mesh) => sum + mesh.getPoints().getNumberOfPoints(), balls.length);
    const [points, radii] = [new Float32Array(3 * most), new Float32Array(most)];
    let count = balls.length;
    points.set(balls.flat());
    radii.fill(BALL, 0, count);
    for (const mesh of marked) {
      const [places, colours] = [mesh.getPoints().getData(), mesh.getPointData().getArrayByName("colour")?.getData() ?? []];
      points.set(places, 3 * count);
      for (let row = 0; 3 * row < places.length; row++) radii[count++] = (colours[4 * row + 3] ?? 0) / STEPS_PER_PIXEL / 2;
    }
    Object.assign(this, { points, radii }, camera.projectAll(points));
    // A filter hides a marker by making it of no size.
    this.rows = Int32Array.from({ length: most }).map((_, row) => row).filter((row) => radii[row] > 0 && !Number.isNaN(this.x[row]));
  }

  // The place of the marker nearest to a pixel, if one is within reach.
  nearest([x, y], reach) {
    let [best, least] = [null, Infinity];
    for (const row of this.rows) {
      const distance = Math.hypot(this.x[row] - x, this.y[row] - y);
      if (distance < least && distance <= reach + this.radii[row]) [best, least] = [row, distance];
    }
    return best === null ? null : [...this.points.subarray(3 * best, 3 * best + 3)];
  }
}
