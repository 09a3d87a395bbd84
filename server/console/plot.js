// A chart's frame: prices above, shares below, and labels along the bottom.

import { el } from "./dom.js";

const MARGIN = { top: 10, left: 20, right: 66, bottom: 18 };

export function shape(tag, className, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  node.setAttribute("class", className);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(text);
  return node;
}

export const label = (x, y, text, anchor = "start") =>
  shape("text", "", { x, y: y + 3.5, "text-anchor": anchor }, text);

export const line = (x1, y1, x2, y2) =>
  shape("line", "grid", { x1, y1, x2, y2, "shape-rendering": "crispEdges" });

export class Plot {
  /**
   * `draw(frame, data)` returns the shapes. `point(fraction, data)` is told how far across the
   * pointer is, or null when it has left.
   */
  constructor(box, draw, point) {
    Object.assign(this, { box, draw, point, data: null, pointer: null, drawn: "" });
    new ResizeObserver(() => this.data && this.paint()).observe(box);
    box.addEventListener("pointermove", (event) => {
      const { left, width } = box.getBoundingClientRect();
      const across = (event.clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right);
      box.style.setProperty("--pointer", `${event.clientX - left}px`);
      this.aim(Math.min(Math.max(across, 0), 1));
    });
    box.addEventListener("pointerleave", () => this.aim(null));
  }

  aim(pointer) {
    this.pointer = pointer;
    if (this.data) this.point(pointer, this.data);
  }

  clear(reason) {
    this.data = null;
    if (this.drawn !== reason) this.box.replaceChildren(el("p", "empty", reason));
    this.drawn = reason;
  }

  show(data, description) {
    const drawn = JSON.stringify(data);
    if (drawn === this.drawn) return;
    Object.assign(this, { data, description, drawn });
    this.paint();
    this.aim(this.pointer);
  }

  paint() {
    const picture = shape("svg", "", { role: "img", "aria-label": this.description });
    picture.append(...this.draw(new Frame(this.box.clientWidth, this.box.clientHeight), this.data));
    this.box.replaceChildren(picture);
  }
}

class Frame {
  constructor(width, height) {
    this.left = MARGIN.left;
    this.right = width - MARGIN.right;
    this.top = MARGIN.top;
    this.bottom = height - MARGIN.bottom;
    this.divide = this.bottom - 0.24 * (this.bottom - this.top);
  }

  x(fraction) {
    return this.left + fraction * (this.right - this.left);
  }

  /** Fits `y` to these prices, and returns the grid. No label is put under the `tagged` price. */
  priceGrid(prices, tagged) {
    const [least, most] = [Math.min(...prices), Math.max(...prices)];
    const tick = least < 1 ? 0.0001 : 0.01;
    const margin = Math.max((most - least) * 0.08, tick);
    const [low, high] = [least - margin, most + margin];
    const height = this.divide - this.top - 4;
    this.y = (price) => this.top + ((high - price) / (high - low)) * height;
    const rough = Math.max(((high - low) * 22) / height, tick);
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((times) => unit * times >= rough * 0.999);
    const shapes = [];
    for (let at = Math.max(Math.ceil(low / step), 0); at * step <= high; at++) {
      const y = this.y(at * step);
      shapes.push(line(this.left, y, this.right, y));
      if (tagged && Math.abs(y - this.y(tagged)) < 12) continue;
      shapes.push(label(this.right + 8, y, (at * step).toFixed(least < 1 ? 4 : 2)));
    }
    return shapes;
  }

  priceTag(price, kind = "") {
    const y = this.y(price);
    const box = { x: this.right + 4, y: y - 7, width: MARGIN.right - 8, height: 14, rx: 2 };
    return [shape("rect", `tag ${kind}`, box), label(this.right + 8, y, price)];
  }

  timeMark(fraction, text) {
    const x = this.x(fraction);
    const anchor = fraction === 0 && text.length > 5 ? "start" : "middle";
    return [line(x, this.top, x, this.bottom), label(x, this.bottom + 9, text, anchor)];
  }
}
