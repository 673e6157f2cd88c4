// The live map: what the pointer, the keys, the search box and links to a place do.

const root = document.currentScript.parentElement;
const part = (selector) => root.querySelector(selector);
const data = JSON.parse(part('script[type="application/json"]').textContent);
const canvas = part("canvas"), tip = part(".map-tip"), chooser = part("select"), search = part("input");
const places = new Places(data);
const view = new View(data.size, canvas.clientWidth, canvas.clientHeight);
const pointers = new Map();
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN = 60; // pixels, for Shift and an arrow
const MOST_SUGGESTED = 10;
let painter, layer, tour;
let chosen; // the place that is ringed and named
let isDrawPending = false;

function draw() {
  isDrawPending = false;
  canvas.dataset.labels = JSON.stringify(painter.paint(layer, chosen));
  canvas.dataset.zoom = view.zoom;
}

function redraw() {
  showChosen();
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function resize() {
  if (painter && !canvas.clientWidth) return; // It is hidden, as in print.
  view.resize(canvas.clientWidth, canvas.clientHeight);
  painter = new Painter(canvas, data, view, devicePixelRatio);
  showChosen();
  draw();
}

function showTip(words, [x, y]) {
  tip.textContent = words;
  tip.hidden = !words || !view.holds([x, y]);
  tip.style.left = `${clamp(x + 14, 0, view.width - tip.offsetWidth)}px`;
  tip.style.top = `${y > tip.offsetHeight + 14 ? y - tip.offsetHeight - 14 : y + 18}px`;
}

function showChosen() {
  showTip(chosen ? places.words(chosen, layer) : "", chosen ? view.onScreen(chosen.at) : [0, 0]);
}

// For a screen reader.
function announce(words) {
  part(".map-said").textContent = words.replace("\n", ": ").replaceAll("\n", ". ");
}

function choose(place) {
  chosen = place;
  if (place && !view.holds(view.onScreen(place.at), MARGIN - 1)) view.lookAt(...place.at);
  announce(place ? places.words(place, layer) : "");
  redraw();
}

// Near enough to see a few streets round it, and all of it if it is a link.
function zoomTo(place) {
  const streets = Math.max(2, Math.sqrt(data.links.length) / 5);
  view.lookAt(...place.at, Math.min(streets, view.zoomToHold(1.3 * spanOf(place))));
  choose(place);
}

function chooseLayer() {
  layer = data.layers[chooser.selectedIndex];
  tour = places.tour(layer);
  part(".map-title").textContent = layer.title;
  part(".map-legend").replaceChildren(...keyOf(layer, data));
  canvas.setAttribute("aria-label", [`Map: ${layer.title}`, ...layer.labels.map(([words]) => words)].join(". "));
  choose(chosen?.kind === "spot" ? undefined : chosen);
}

// The keys

function nearestTheMiddle() {
  return least(tour, ({ at }) => Math.hypot(at[0] - view.x, at[1] - view.y));
}

function step(by) {
  const now = tour.indexOf(chosen);
  choose(tour.at(now < 0 ? Math.min(by, 0) : (now + by) % tour.length));
}

function zoom(factor) {
  const pixel = chosen && view.onScreen(chosen.at);
  view.zoomBy(factor, pixel && view.holds(pixel) ? pixel : undefined);
}

const keys = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  0: () => view.fit(),
  n: () => step(1),
  p: () => step(-1),
  Enter: () => (chosen ? zoomTo(chosen) : choose(nearestTheMiddle())),
  Escape: () => choose(undefined),
  ...(data.closeUp && { s: () => view.frame(data.closeUp) }),
};

function pressArrow([right, down], isPanning) {
  if (isPanning) view.pan(-PAN * right, -PAN * down);
  else if (chosen && view.holds(view.onScreen(chosen.at))) choose(beside(tour, chosen, [right, down], view) ?? chosen);
  else choose(nearestTheMiddle());
}

function press(event) {
  const arrow = ARROWS[event.key], action = keys[event.key] ?? keys[event.key.toLowerCase()];
  if (!(arrow || action) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (arrow) pressArrow(arrow, event.shiftKey);
  else action();
  redraw();
}

// The pointer. The plain wheel and a single finger are left to scroll the page.

const pixelOf = (event) => [event.offsetX, event.offsetY];

function hover(pixel) {
  const place = places.under(pixel, layer, view);
  if (place) showTip(places.words(place, layer), pixel);
  else showChosen();
}

function move(event) {
  const now = pixelOf(event), own = pointers.get(event.pointerId);
  if (!own) return hover(now);
  const before = own.now, other = [...pointers.values()].find((each) => each !== own)?.now;
  own.now = now;
  if (event.pointerType === "touch" && !other) return;
  view.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
  if (other) {
    const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    view.zoomBy(gap(now) / gap(before), [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
  }
  redraw();
}

const handlers = {
  keydown: press,
  pointermove: move,
  pointerdown(event) {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, { first: pixelOf(event), now: pixelOf(event) });
  },
  pointerup(event) {
    const own = pointers.get(event.pointerId);
    pointers.delete(event.pointerId);
    if (own && view.holds(own.now) && Math.hypot(own.now[0] - own.first[0], own.now[1] - own.first[1]) < 5) {
      choose(places.under(own.now, layer, view));
    }
  },
  pointercancel: (event) => pointers.delete(event.pointerId),
  touchmove(event) {
    if (event.touches.length > 1 && event.cancelable) event.preventDefault();
  },
  mouseleave: showChosen,
  dblclick(event) {
    view.zoomBy(2, pixelOf(event));
    redraw();
  },
  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return; // A pinch on a touchpad comes as the wheel with Ctrl.
    event.preventDefault();
    view.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.08 : 0.003)), pixelOf(event));
    redraw();
  },
};

// The search box, and links

// Asked again, it goes on to the next match: a node and a link may share an id.
function find() {
  const { best } = places.matching(search.value);
  if (best.length) return zoomTo(best[(best.indexOf(chosen) + 1) % best.length]);
  choose(undefined);
  const words = search.value.trim() && `Nothing on the map is called ${search.value}`;
  announce(words);
  showTip(words, [view.width, 0]);
}

function suggest(event) {
  const names = new Set(places.matching(search.value).near.slice(0, MOST_SUGGESTED).map((place) => places.knownAs(place) || place.name));
  part("datalist").replaceChildren(...[...names].map((name) => new Option(name)));
  if (event.inputType === "insertReplacementText" || !event.inputType) find(); // A suggestion was picked.
}

function follow(hash) {
  const [, kind, name] = hash.match(/^#place-([a-z]+)-(.*)$/) ?? [];
  const place = kind && places.withId(kind, new URLSearchParams(`id=${name}`).get("id"));
  if (!place) return;
  root.scrollIntoView({ block: "center" });
  canvas.focus({ preventScroll: true });
  zoomTo(place);
}

for (const [kind, handler] of Object.entries(handlers)) canvas.addEventListener(kind, handler, { passive: false });
for (const button of root.querySelectorAll("button")) {
  button.hidden = !keys[button.dataset.key];
  button.addEventListener("click", () => {
    keys[button.dataset.key]();
    redraw();
  });
}
search.addEventListener("input", suggest);
search.addEventListener("keydown", (event) => event.key === "Enter" && find());
addEventListener("hashchange", () => follow(location.hash));
document.addEventListener("click", ({ target }) => {
  if (target.closest("a")?.hash === location.hash) follow(location.hash); // The same link again changes no hash.
});
addEventListener("load", () => follow(location.hash));
chooser.append(...data.layers.map((each) => new Option(each.title)));
chooser.hidden = data.layers.length < 2;
chooser.addEventListener("change", chooseLayer);
part(".map-title").hidden = !chooser.hidden;
part(".map-caveat").textContent = data.caveat;
chooseLayer();
resize();
new ResizeObserver(resize).observe(canvas);
printStills(part(".map-stills"), data);
