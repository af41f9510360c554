// Drawing on a 2D canvas in CSS pixels, with text that keeps clear of other text.

export const INK = "#18252e";
export const MUTED = "#596a75";
export const RULE = "#b8c3ca";
export const GRID = "#e3e8ec";
const FARTHEST = 320; // pixels from a label to what it names
const AROUND = [6, 2, 0, 4, 7, 5, 1, 3].map((turn) => [Math.cos, Math.sin].map((part) => part((turn * Math.PI) / 4)));
const CELL = 4; // pixels; labels know where events are to within this

export function formatNumber(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) + 0).toLocaleString("en-US", digits).replace("-", "−");
}

// About `count` round values between two others.
export function roundTicks(low, high, count) {
  const rough = (high - low) / Math.min(Math.max(count, 1.5), 12);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((times) => 1.35 * times * power >= rough) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 50; index++) {
    ticks.push({ value: index * step, text: formatNumber(index * step, decimals) });
  }
  return ticks;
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

  // Keeps later labels off the marks in these rows of the arrays, which are in pixels.
  avoid(x, y, rows, radii) {
    const [columns, lines] = [this.width, this.height].map((size) => Math.ceil(size / CELL) + 1);
    const cells = new Uint8Array(columns * lines);
    for (const row of rows) {
      const reach = radii[row];
      const right = Math.min((x[row] + reach) / CELL, columns - 1), bottom = Math.min((y[row] + reach) / CELL, lines - 1);
      for (let line = Math.max(Math.floor((y[row] - reach) / CELL), 0); line <= bottom; line++) {
        for (let column = Math.max(Math.floor((x[row] - reach) / CELL), 0); column <= right; column++) cells[line * columns + column] = 1;
      }
    }
    this.coversEvent = (area) => {
      const [left, top, right, bottom] = area.map((edge) => Math.floor(edge / CELL));
      for (let line = top; line <= bottom; line++) {
        if (cells.subarray(line * columns + left, line * columns + right + 1).includes(1)) return true;
      }
      return false;
    };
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

  // Writes centred text only where it is wholly in sight and covers no event or other label; says whether it did.
  label(text, [x, y], style = {}) {
    const [across, down] = [this.measure(text, style) / 2 + 3, 7];
    const area = [x - across, y - down, x + across, y + down];
    if (area[0] < 0 || area[1] < 0 || area[2] > this.width || area[3] > this.height) return false;
    if (this.coversEvent?.(area)) return false;
    if (this.taken.some((o) => area[0] < o[2] && area[2] > o[0] && area[1] < o[3] && area[3] > o[1])) return false;
    this.taken.push(area);
    this.text(text, [x, y], { halo: true, ...style });
    return true;
  }

  // A label as near to a point as there is room, with a line to it from further off. `ways` are unit vectors to try.
  callOut(text, [x, y], style, ways = AROUND) {
    const half = this.measure(text, style) / 2 + 3;
    if (x < 0 || y < 0 || x > this.width || y > this.height) return false;
    for (let reach = 8; reach <= FARTHEST; reach += 8) {
      for (const [across, down] of ways) {
        const along = (length) => [x + across * length, y + down * length];
        // From the label's middle to its edge.
        const inset = Math.min(half / Math.abs(across), 7 / Math.abs(down));
        if (!this.label(text, along(reach + inset), style)) continue;
        if (reach > 8) this.line([along(4), along(reach)], `${style.colour}80`, 0.7);
        return true;
      }
    }
    return false;
  }
}
