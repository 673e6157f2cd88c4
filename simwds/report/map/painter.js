// Draws one layer of the map on a canvas, as a view sees it.

const INK = "#222", CHOSEN = "#0072b2";
const BATCH = 200; // lines in one path
const LINE = 15; // pixels of a label's height
const CORNERS = { triangle: [[0, -7], [6, 4], [-6, 4]], diamond: [[6, 0], [0, 6], [-6, 0], [0, -6]] };
// The places that are tried for a label, best first: how far from its point, and to which side.
const GAPS = [9, 24, 42, 62, 84];
const SIDES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];

class Painter {
  constructor(canvas, data, view, density) {
    Object.assign(canvas, { width: view.width * density, height: view.height * density });
    Object.assign(this, { data, view, context: canvas.getContext("2d") });
    this.context.scale(density, density);
  }

  // Returns the labels that found room, each with its box.
  paint(layer, chosen) {
    const { data, view } = this;
    this.context.clearRect(0, 0, view.width, view.height);
    const size = clamp(Math.min(view.width, view.height) * view.zoom / Math.sqrt(data.links.length) / 8, 1, 5);
    const thickness = Math.max(1, size / 3);
    if (chosen?.kind === "link") this.lines(chosen.shapes, "#9fd3f2", thickness + 14);
    this.lines(layer.planned.map((i) => data.links[i][1]), data.planColour, thickness + 8);
    this.lines(pointsOf(data.links), data.plain, thickness);
    this.lines(pointsOf(data.shut), data.shutColour, layer.onLinks ? 10 : 5);
    if (layer.onLinks) this.sources(layer, 5 + size); // under the links, or a source would hide the pump beside it
    layer.legend.forEach(([colour], place) => {
      const own = pointsOf((layer.onLinks ? data.links : data.consumers).filter((_, i) => layer.marks[i]?.[0] === place));
      if (layer.onLinks) this.lines(own, colour, thickness + 0.6 * layer.weights[place]);
      else this.dots(own, colour, size + 0.25 * layer.weights[place]);
    });
    if (!layer.onLinks) this.sources(layer, 5 + size);
    for (const { places, colour, shape } of layer.spots) this.spots(pointsOf(places), colour, shape);
    this.crosses(pointsOf(data.cutOff));
    this.rings(layer.worst, INK, 7, 1.5);
    this.dots(pointsOf(data.labels), INK, 2);
    this.valves(pointsOf(data.valves));
    if (chosen?.kind === "valve") this.valves(chosen.shapes);
    if (chosen) this.rings([chosen.at], CHOSEN, 12, 3);
    return this.labels([...layer.labels, ...data.valves]);
  }

  lines(lines, colour, thickness) {
    const { context, view } = this;
    Object.assign(context, { strokeStyle: colour, lineWidth: thickness, lineCap: thickness > 1 ? "round" : "butt" });
    for (let first = 0; first < lines.length; first += BATCH) {
      context.beginPath();
      for (const points of lines.slice(first, first + BATCH)) {
        for (let i = 2; i < points.length; i += 2) {
          const x0 = view.screenX(points[i - 2]), y0 = view.screenY(points[i - 1]);
          const x1 = view.screenX(points[i]), y1 = view.screenY(points[i + 1]);
          if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > view.width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height) continue;
          context.moveTo(x0, y0);
          context.lineTo(x1, y1);
        }
      }
      context.stroke();
    }
  }

  // Calls `draw` with a fresh path for each point that is in or near the frame.
  each(points, look, draw) {
    Object.assign(this.context, look);
    for (const point of points) {
      const pixel = this.view.onScreen(point);
      if (!this.view.holds(pixel, -15)) continue;
      this.context.beginPath();
      draw(this.context, ...pixel);
    }
  }

  dots(points, colour, radius) {
    this.each(points, { fillStyle: colour }, (context, x, y) => {
      // At this size a square looks the same as a circle, and is far quicker to draw.
      if (radius < 2) return context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    });
  }

  rings(points, colour, radius, thickness) {
    this.each(points, { strokeStyle: colour, lineWidth: thickness }, (context, x, y) => {
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.stroke();
    });
  }

  crosses(points) {
    this.each(points, { strokeStyle: INK, lineWidth: 2.5 }, (context, x, y) => {
      for (const down of [-5, 5]) {
        context.moveTo(x - 5, y - down);
        context.lineTo(x + 5, y + down);
      }
      context.stroke();
    });
  }

  spots(points, colour, shape) {
    if (shape === "dot") return this.dots(points, colour, 3);
    if (shape === "ring") return this.rings(points, colour, 8, 2.5);
    this.each(points, { fillStyle: colour }, (context, x, y) => {
      for (const [right, down] of CORNERS[shape]) context.lineTo(x + right, y + down);
      context.fill();
    });
  }

  sources(layer, side) {
    this.data.sources.forEach(([, point], i) => {
      const fillStyle = layer.sourceMarks[i] ? layer.legend[layer.sourceMarks[i][0]][0] : "#fff";
      this.each([point], { fillStyle, strokeStyle: INK, lineWidth: 2 }, (context, x, y) => {
        context.rect(x - side / 2, y - side / 2, side, side);
        context.fill();
        context.stroke();
      });
    });
  }

  valves(points) {
    this.each(points, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 1.5 }, (context, x, y) => {
      for (const [right, down] of [[8, 0], [0, 8], [-8, 0], [0, -8]]) context.lineTo(x + right, y + down);
      context.closePath();
      context.fill();
      context.stroke();
    });
  }

  // A label goes to the nearest place where it covers no other label, labelled point or source. With none, it is left out.
  labels(labels) {
    const { context, view } = this;
    Object.assign(context, { font: "600 12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    const seen = labels.map(([words, point]) => [words, view.onScreen(point)]).filter(([, pixel]) => view.holds(pixel));
    const sources = pointsOf(this.data.sources).map((point) => view.onScreen(point));
    const taken = [...pointsOf(seen), ...sources].map(([x, y]) => ({ left: x - 8, top: y - 8, right: x + 8, bottom: y + 8 }));
    const isFree = (box) => view.holds([box.left, box.top]) && view.holds([box.right, box.bottom])
      && taken.every((other) => box.left > other.right || other.left > box.right || box.top > other.bottom || other.top > box.bottom);
    const placed = [];
    for (const [words, pixel] of seen) {
      const box = boxesRound(pixel, context.measureText(words).width + 4).find(isFree);
      if (!box) continue;
      taken.push(box);
      placed.push({ words, pixel, ...box });
    }
    Object.assign(context, { strokeStyle: "#555", lineWidth: 1, fillStyle: "#ffffffd9" });
    for (const { pixel: [x, y], left, top, right, bottom } of placed) {
      context.beginPath();
      context.moveTo(x, y);
      context.lineTo(clamp(x, left, right), clamp(y, top, bottom));
      context.stroke();
    }
    for (const { left, top, right } of placed) context.fillRect(left, top, right - left, LINE);
    context.fillStyle = INK;
    for (const { words, left, top } of placed) context.fillText(words, left + 2, top + LINE / 2 + 1);
    return placed;
  }
}

function pointsOf(named) {
  return named.map(([, points]) => points);
}

function boxesRound([x, y], length) {
  return GAPS.flatMap((gap) => SIDES.map(([right, down]) => {
    const left = x + right * gap + (right - 1) * length / 2, top = y + down * gap + (down - 1) * LINE / 2;
    return { left, top, right: left + length, bottom: top + LINE };
  }));
}
