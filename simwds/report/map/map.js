(() => {
  "use strict";
  const root = document.currentScript.parentElement;
  const part = (selector) => root.querySelector(selector);
  const data = JSON.parse(part('script[type="application/json"]').textContent);
  const canvas = part("canvas");
  const context = canvas.getContext("2d");
  const tip = part(".map-tip");
  const chooser = part("select");
  const MARGIN = 24; // pixels round the whole network
  const REACH = 10; // pixels from the pointer, within which a link or node is named
  const MOST_ZOOM = 5000;
  const BATCH = 200; // lines in one path
  const LINE = 13; // pixels of a label's height
  const CORNERS = { triangle: [[0, -7], [6, 4], [-6, 4]], diamond: [[6, 0], [0, 6], [-6, 0], [0, -6]] };
  const view = { zoom: 1, x: data.size[0] / 2, y: data.size[1] / 2 };
  const pointers = new Map();
  let layer;
  let width = 0, height = 0;
  let fittedScale = 1; // the scale at which the whole network fits
  let isDrawPending = false;

  const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
  const scale = () => fittedScale * view.zoom;
  const screenX = (x) => (x - view.x) * scale() + width / 2;
  const screenY = (y) => (y - view.y) * scale() + height / 2;

  function traceLine(points) {
    for (let i = 2; i < points.length; i += 2) {
      const x0 = screenX(points[i - 2]), y0 = screenY(points[i - 1]);
      const x1 = screenX(points[i]), y1 = screenY(points[i + 1]);
      if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > height) continue;
      context.moveTo(x0, y0);
      context.lineTo(x1, y1);
    }
  }

  function drawLines(lines, colour, thickness) {
    Object.assign(context, { strokeStyle: colour, lineWidth: thickness, lineCap: thickness > 1 ? "round" : "butt" });
    for (let first = 0; first < lines.length; first += BATCH) {
      context.beginPath();
      for (const [, points] of lines.slice(first, first + BATCH)) traceLine(points);
      context.stroke();
    }
  }

  function drawDots(dots, colour, radius) {
    context.fillStyle = colour;
    for (const [, point] of dots) {
      const x = screenX(point[0]), y = screenY(point[1]);
      if (x < -radius || x > width + radius || y < -radius || y > height + radius) continue;
      if (radius < 2) { // At this size a square looks the same as a circle, and is far quicker to draw.
        context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      } else {
        context.beginPath();
        context.arc(x, y, radius, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }

  function drawSources(side) {
    Object.assign(context, { strokeStyle: "#222", lineWidth: 2 });
    for (const [i, [, [x, y]]] of data.sources.entries()) {
      context.fillStyle = layer.sourceMarks[i] ? layer.legend[layer.sourceMarks[i][0]][0] : "#fff";
      const square = [screenX(x) - side / 2, screenY(y) - side / 2, side, side];
      context.fillRect(...square);
      context.strokeRect(...square);
    }
  }

  function drawValves() {
    Object.assign(context, { fillStyle: "#222", strokeStyle: "#fff", lineWidth: 1.5 });
    for (const [, point] of data.valves) {
      const x = screenX(point[0]), y = screenY(point[1]);
      context.beginPath();
      for (const [right, down] of [[8, 0], [0, 8], [-8, 0], [0, -8]]) context.lineTo(x + right, y + down);
      context.closePath();
      context.fill();
      context.stroke();
    }
  }

  function drawSpots({ places, colour, shape }) {
    if (shape === "dot") return drawDots(places, colour, 3);
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 2.5 });
    for (const [, point] of places) {
      const x = screenX(point[0]), y = screenY(point[1]);
      if (x < -REACH || x > width + REACH || y < -REACH || y > height + REACH) continue;
      context.beginPath();
      if (shape === "ring") {
        context.arc(x, y, 8, 0, 2 * Math.PI);
        context.stroke();
      } else {
        for (const [right, down] of CORNERS[shape]) context.lineTo(x + right, y + down);
        context.fill();
      }
    }
  }

  // A label goes to the first side of its point where there is room, and is left out if there is none.
  function drawLabels(labels) {
    Object.assign(context, { font: "600 12px system-ui, sans-serif", fillStyle: "#222", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    const taken = labels.map(([, [x, y]]) => [screenX(x) - 6, screenY(y) - 6, 12]);
    for (const [words, point] of labels) {
      const x = screenX(point[0]), y = screenY(point[1]), length = context.measureText(words).width;
      const isFree = ([left, top]) => left > 0 && left + length < width && top > 0 && top + LINE < height
        && taken.every(([l, t, w]) => left > l + w || l > left + length || Math.abs(top - t) >= LINE);
      const place = [[x + 9, y - 19], [x + 9, y + 7], [x - 9 - length, y - 19], [x - 9 - length, y + 7]].find(isFree);
      if (!place) continue;
      taken.push([...place, length]);
      context.strokeText(words, place[0], place[1] + 10);
      context.fillText(words, place[0], place[1] + 10);
    }
  }

  function draw() {
    isDrawPending = false;
    context.clearRect(0, 0, width, height);
    const size = clamp(Math.min(width, height) * view.zoom / Math.sqrt(data.links.length) / 8, 1.2, 5);
    drawLines(data.links, data.plain, Math.max(1, size / 3));
    drawLines(data.shut, data.shutColour, layer.onLinks ? 10 : 5);
    if (layer.onLinks) drawSources(5 + size); // under the links, or a source would hide the pump beside it
    layer.legend.forEach(([colour], place) => {
      const own = (layer.onLinks ? data.links : data.consumers).filter((_, i) => layer.marks[i]?.[0] === place);
      if (layer.onLinks) drawLines(own, colour, Math.max(1, size / 3) + layer.widths[place]);
      else drawDots(own, colour, place && data.shut.length ? size + 1.5 : size);
    });
    if (!layer.onLinks) drawSources(5 + size);
    layer.spots.forEach(drawSpots);
    drawDots(data.labels, "#222", 2);
    drawValves();
    drawLabels([...data.labels, ...data.valves]);
    canvas.dataset.zoom = view.zoom;
  }

  function redraw() {
    tip.hidden = true;
    if (!isDrawPending) requestAnimationFrame(draw);
    isDrawPending = true;
  }

  function resize() {
    ({ clientWidth: width, clientHeight: height } = canvas);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    context.scale(devicePixelRatio, devicePixelRatio);
    fittedScale = Math.min((width - 2 * MARGIN) / (data.size[0] || 1), (height - 2 * MARGIN) / (data.size[1] || 1));
    draw();
  }

  function pan(right, down) {
    view.x = clamp(view.x - right / scale(), 0, data.size[0]);
    view.y = clamp(view.y - down / scale(), 0, data.size[1]);
    redraw();
  }

  // The place at x and y stays under the pointer.
  function zoom(factor, x = width / 2, y = height / 2) {
    const before = view.zoom;
    view.zoom = clamp(before * factor, 1, MOST_ZOOM);
    const growth = view.zoom / before - 1;
    pan((width / 2 - x) * growth, (height / 2 - y) * growth);
  }

  function fit() {
    Object.assign(view, { zoom: 1, x: data.size[0] / 2, y: data.size[1] / 2 });
    redraw();
  }

  function closeUp() {
    const [x0, y0, x1, y1] = data.closeUp;
    const factor = Math.min(width, height) / (x1 - x0) / fittedScale;
    Object.assign(view, { zoom: clamp(factor, 1, MOST_ZOOM), x: (x0 + x1) / 2, y: (y0 + y1) / 2 });
    redraw();
  }

  // The distance in pixels from x and y to a point or a line.
  function distance(points, x, y) {
    let least = Math.hypot(screenX(points[0]) - x, screenY(points[1]) - y);
    for (let i = 2; i < points.length; i += 2) {
      const ax = screenX(points[i - 2]) - x, ay = screenY(points[i - 1]) - y;
      const dx = screenX(points[i]) - x - ax, dy = screenY(points[i + 1]) - y - ay;
      const along = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(ax + along * dx, ay + along * dy));
    }
    return least;
  }

  // Names what is nearest. A node counts as a few pixels nearer than it is, or the links that end at it would win.
  function tipAt(x, y) {
    const kinds = [
      { kind: "Link", things: data.links, marks: layer.onLinks ? layer.marks : [], bonus: 0 },
      { kind: "Source", things: data.sources, marks: layer.sourceMarks, bonus: 5 },
      { kind: "Close valve", things: data.valves, marks: [], bonus: 7 },
      ...layer.spots.map(({ words, places }) => ({ kind: `${words[0].toUpperCase()}${words.slice(1)}:`, things: places, marks: [], bonus: 7 })),
    ];
    if (!layer.onLinks) kinds.push({ kind: "Consumer", things: data.consumers, marks: layer.marks, bonus: 5 });
    let least = REACH, words = "";
    for (const { kind, things, marks, bonus } of kinds) {
      things.forEach(([name, points], i) => {
        const gap = distance(points, x, y) - bonus;
        if (gap > least) return;
        least = gap;
        words = `${kind} ${name}` + (marks[i] ? `\n${marks[i][1]}` : "");
      });
    }
    return words;
  }

  function showTip([x, y]) {
    tip.textContent = tipAt(x, y);
    tip.hidden = !tip.textContent;
    tip.style.left = `${clamp(x + 12, 0, width - tip.offsetWidth)}px`;
    tip.style.top = `${y > tip.offsetHeight + 12 ? y - tip.offsetHeight - 12 : y + 18}px`;
  }

  function move(event) {
    const now = [event.offsetX, event.offsetY], before = pointers.get(event.pointerId);
    if (!before) return showTip(now);
    const other = [...pointers.values()].find((each) => each !== before);
    pointers.set(event.pointerId, now);
    pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    if (!other) return;
    const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    zoom(gap(now) / gap(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
  }

  function legendItem([colour, words, shape = ""]) {
    const item = document.createElement("li"), swatch = document.createElement("i");
    if (colour) swatch.style.color = colour;
    swatch.className = shape;
    item.append(swatch, words);
    return item;
  }

  function choose() {
    layer = data.layers[chooser.selectedIndex];
    part(".map-title").textContent = layer.title;
    const items = [...layer.legend, ...layer.spots.map(({ colour, key, shape }) => [colour, key, `map-${shape}`])];
    if (data.sources.length) items.push([null, "source", "map-source"]);
    if (data.shut.length) items.push([data.shutColour, "shut link", "map-shut"]);
    if (data.valves.length) items.push([null, "valve to close", "map-valve"]);
    part(".map-legend").replaceChildren(...items.map(legendItem));
    redraw();
  }

  const keys = {
    "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: fit,
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  };
  if (data.closeUp) keys.s = closeUp;
  part('[data-key="s"]').hidden = !data.closeUp;
  const handlers = {
    pointermove: move,
    pointerdown(event) {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    },
    pointerup(event) {
      pointers.delete(event.pointerId);
      showTip([event.offsetX, event.offsetY]);
    },
    pointercancel: (event) => pointers.delete(event.pointerId),
    mouseleave: () => (tip.hidden = true),
    dblclick: (event) => zoom(2, event.offsetX, event.offsetY),
    wheel(event) {
      if (view.zoom === 1 && event.deltaY > 0) return; // Fully zoomed out, the wheel scrolls the page.
      event.preventDefault();
      zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.08 : 0.003)), event.offsetX, event.offsetY);
    },
    keydown(event) {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    },
  };
  for (const [kind, handler] of Object.entries(handlers)) canvas.addEventListener(kind, handler, { passive: false });
  for (const button of root.querySelectorAll("button")) button.addEventListener("click", keys[button.dataset.key]);
  chooser.append(...data.layers.map((each) => new Option(each.title)));
  chooser.hidden = data.layers.length < 2;
  part(".map-title").hidden = !chooser.hidden;
  chooser.addEventListener("change", choose);
  part(".map-help span").textContent = data.caveat;
  choose();
  new ResizeObserver(resize).observe(canvas);
})();
