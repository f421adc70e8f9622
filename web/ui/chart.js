// Small SVG charts, drawn anew at their element's size each time.

/** @typedef {[x: number, y: number]} Point */

/**
 * A round number that just reaches `value`. With a `base` of 1024 it is round in binary units.
 * @param {number} value above zero
 */
export function roundUp(value, base = 1000) {
  const unit = base ** Math.floor(Math.log(value) / Math.log(base));
  const decade = unit * 10 ** Math.floor(Math.log10(value / unit));
  const top = decade * ([1, 1.2, 1.6, 2, 3, 4, 5, 6, 8].find((factor) => decade * factor >= value) ?? 10);
  return top >= 1000 * unit ? base * unit : top;
}

export class Chart {
  /**
   * @param {HTMLElement} host
   * @param {object} shape
   * @param {string} shape.description for those who cannot see it
   * @param {number} shape.from
   * @param {number} shape.to
   * @param {number} shape.top
   * @param {(y: number) => string} shape.label
   * @param {number} [shape.rightMargin]
   */
  constructor(host, { description, from, to, top, label, rightMargin = 2 }) {
    this.left = 64;
    this.right = Math.max(host.clientWidth - rightMargin, this.left + 1);
    this.ceiling = 18;
    this.floor = host.clientHeight - 20;
    this.from = from;
    this.to = to;
    this.top = top;
    this.svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    this.svg.setAttribute("width", "100%");
    this.svg.setAttribute("height", "100%");
    this.svg.setAttribute("role", "img");
    this.svg.setAttribute("aria-label", description);
    host.replaceChildren(this.svg);
    for (const y of [0, top / 2, top]) {
      this.add("line", "grid", { x1: this.left, x2: this.right, y1: this.y(y), y2: this.y(y) });
      this.text(this.left - 6, this.y(y) + 4, y ? label(y) : "0", "end");
    }
  }

  /** @param {number} x */
  x(x) {
    return this.left + (this.right - this.left) * (x - this.from) / (this.to - this.from);
  }

  /** @param {number} y */
  y(y) {
    return this.floor - (this.floor - this.ceiling) * Math.min(y / this.top, 1);
  }

  /**
   * @param {string} tag
   * @param {string} classes
   * @param {Record<string, string | number>} attributes
   */
  add(tag, classes, attributes) {
    const node = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries({ class: classes, ...attributes })) node.setAttribute(name, String(value));
    return this.svg.appendChild(node);
  }

  /**
   * @param {number} x in pixels
   * @param {number} y in pixels
   * @param {string} text
   * @param {"start" | "middle" | "end"} anchor
   */
  text(x, y, text, anchor, classes = "") {
    this.add("text", classes, { x, y, "text-anchor": anchor }).textContent = text;
  }

  /**
   * Labels the horizontal axis, with as many of these as there is room for.
   * @param {[x: number, label: string][]} ticks
   */
  ticks(ticks) {
    const stride = Math.ceil(ticks.length / Math.max(3, (this.right - this.left) / 80));
    for (const [x, label] of ticks.filter((_, index) => index % stride === 0))
      this.text(this.x(x), this.floor + 15, label, x >= this.to ? "end" : "middle");
  }

  /** @param {Point[]} points */
  path(points) {
    return points.map(([x, y], index) => `${index ? "L" : "M"}${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`).join("");
  }

  /**
   * @param {Point[]} points
   * @param {string} classes
   */
  line(points, classes) {
    this.add("path", `line ${classes}`, { d: this.path(points) });
  }

  /**
   * Fills down to the axis.
   * @param {Point[]} points
   * @param {string} classes
   */
  fill(points, classes) {
    if (points.length) this.add("path", classes, { d: `${this.path(points)}V${this.floor}H${this.x(points[0][0])}Z` });
  }

  /**
   * A dashed line across, unless it is off the chart.
   * @param {number} y
   * @param {string} label
   * @param {"start" | "end"} side
   */
  level(y, label, side = "start") {
    if (y <= 0 || y > this.top) return;
    this.add("line", "rule", { x1: this.left, x2: this.right, y1: this.y(y), y2: this.y(y) });
    this.text(side === "start" ? this.left + 4 : this.right - 4, this.y(y) - 4, label, side, "note");
  }

  /**
   * A line from top to bottom.
   * @param {number} x
   * @param {string} classes
   */
  upright(x, classes, label = "") {
    this.add("line", classes, { x1: this.x(x), x2: this.x(x), y1: this.ceiling, y2: this.floor });
    if (label) this.text(this.x(x), this.ceiling - 8, label, "middle", "note");
  }

  /**
   * @param {Point} point
   * @param {string} classes
   */
  dot([x, y], classes) {
    this.add("circle", `dot ${classes}`, { cx: this.x(x), cy: this.y(y), r: 5 });
  }
}
