// Drawing on a 2D canvas in CSS pixels, with text that keeps clear of other text.

export const INK = "#18252e";
export const MUTED = "#596a75";
export const RULE = "#b8c3ca";
export const GRID = "#e3e8ec";

export function formatNumber(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) + 0).toLocaleString("en-US", digits).replace("-", "−");
}

export class Pen {
  constructor(canvas, width, height) {
    const ratio = window.devicePixelRatio;
    [canvas.width, canvas.height] = [Math.floor(width * ratio), Math.floor(height * ratio)];
    Object.assign(this, { width, height, context: canvas.getContext("2d"), taken: [] });
    this.family = getComputedStyle(document.body).fontFamily;
    this.context.scale(ratio, ratio);
    this.context.lineJoin = "round";
  }

  path(points) {
    this.context.beginPath();
    points.forEach((point) => this.context.lineTo(...point));
  }

  line(points, colour, width = 1) {
    if (points.includes(null)) return;
    this.path(points);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  polygon(points, colour) {
    this.path(points);
    Object.assign(this.context, { fillStyle: colour }).fill();
  }

  circle([x, y], radius, { fill, stroke, width = 1 }) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    if (fill) Object.assign(this.context, { fillStyle: fill }).fill();
    if (stroke) Object.assign(this.context, { strokeStyle: stroke, lineWidth: width }).stroke();
  }

  // Paints a rectangle and keeps later labels off it.
  panel(x, y, width, height, fill) {
    Object.assign(this.context, { fillStyle: fill }).fillRect(x, y, width, height);
    this.taken.push([x, y, x + width, y + height]);
  }

  keepClear([x, y], reach) {
    this.taken.push([x - reach, y - reach, x + reach, y + reach]);
  }

  measure(text, { size = 11, weight = 400 } = {}) {
    this.context.font = `${weight} ${size}px ${this.family}`;
    return this.context.measureText(text).width;
  }

  shorten(text, width, style) {
    let letters = [...text].slice(0, 120);
    if (letters.length < 120 && this.measure(text, style) <= width) return text;
    while (letters.length && this.measure(`${letters.join("")}…`, style) > width) letters = letters.slice(0, -1);
    return `${letters.join("")}…`;
  }

  text(text, [x, y], { colour = MUTED, align = "center", angle = 0, halo = false, ...style } = {}) {
    const context = this.context;
    this.measure(text, style);
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    Object.assign(context, { textAlign: align, textBaseline: "middle", fillStyle: colour });
    if (halo) Object.assign(context, { strokeStyle: "#ffffffd9", lineWidth: 3 }).strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
  }

  // Writes centred text only where it is wholly in sight and covers no other label; says whether it did.
  label(text, [x, y], style = {}) {
    const [across, down] = [this.measure(text, style) / 2 + 3, 7];
    const area = [x - across, y - down, x + across, y + down];
    if (area[0] < 0 || area[1] < 0 || area[2] > this.width || area[3] > this.height) return false;
    if (this.taken.some((o) => area[0] < o[2] && area[2] > o[0] && area[1] < o[3] && area[3] > o[1])) return false;
    this.taken.push(area);
    this.text(text, [x, y], { halo: true, ...style });
    return true;
  }
}
