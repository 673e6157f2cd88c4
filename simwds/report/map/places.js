// The things on the map that have names, and the ways to find one: by pixel, by direction, by rank and by id.

const REACH = 10; // pixels from the pointer, within which a place is named
const NODE_BONUS = 5; // pixels by which a point counts as nearer than it is, or the links that end at it would win
const LEAST_STEP = 12; // pixels that an arrow key moves, so that it gets across a crowded map

const capital = (words) => words[0].toUpperCase() + words.slice(1);

// A place has a `kind`, a `name`, its `shapes`, a point `at` which it is marked, and an `index` among the marks.
class Places {
  constructor(data) {
    const points = (kind, named, noun = capital(kind)) =>
      named.map(([name, at], index) => ({ kind, noun, name, shapes: [at], at, index }));
    this.data = data;
    this.consumers = points("consumer", data.consumers);
    this.sources = points("source", data.sources);
    this.valves = points("valve", data.valves, "Close valve");
    this.links = joined(data.links, ([name]) => name);
    this.cutOff = new Set(data.cutOff.map(([name]) => name));
    this.watch = new Map(data.watch);
    this.asides = new Map(data.asides.map(([kind, name, words]) => [`${kind} ${name}`, words]));
    this.spots = new Map(data.layers.map((layer) =>
      [layer, layer.spots.flatMap(({ words, places }) => points("spot", places, `${capital(words)}:`)).reverse()]));
    const cutLinks = joined(data.links, ([, , whole]) => whole).map((link) => ({ ...link, isCut: true }));
    this.named = [...this.consumers, ...this.links, ...cutLinks, ...this.sources, ...this.valves, ...points("valve", data.otherValves)];
  }

  isConsumer({ kind }) {
    return kind === (this.consumers.length ? "consumer" : "link");
  }

  knownAs(place) {
    return (this.isConsumer(place) && this.watch.get(place.name)) || "";
  }

  // Its name, and on a second line its figure.
  words(place, layer) {
    const name = this.knownAs(place) ? `${this.knownAs(place)} (${place.name})` : place.name;
    return [`${place.noun} ${name}`, this.figure(place, layer)].filter(Boolean).join("\n");
  }

  figure(place, layer) {
    if (this.isConsumer(place) && this.cutOff.has(place.name)) return "No source reaches it, even with nothing broken.";
    const marks = { [layer.onLinks ? "link" : "consumer"]: layer.marks, source: layer.sourceMarks }[place.kind];
    if (place.isCut && !layer.isByLink) return `in ${place.shapes.length} parts, each with its own figure`;
    return marks?.[place.index]?.[1] ?? this.asides.get(`${place.kind} ${place.name}`);
  }

  // Those that the keys step through: the worst first.
  tour(layer) {
    if (this.spots.get(layer).length) return this.spots.get(layer);
    const own = layer.onLinks ? this.links : this.consumers;
    const byIndex = new Map([...own.map((place) => [place.index, place]), ...this.sources.map((place) => [-1 - place.index, place])]);
    const dry = [...this.consumers, ...this.links].filter((place) => this.isConsumer(place) && this.cutOff.has(place.name));
    return [...new Set([...layer.order.map((index) => byIndex.get(index)), ...this.valves, ...dry, ...own])];
  }

  under(pixel, layer, view) {
    const points = [...this.sources, ...(layer.onLinks && !this.cutOff.size ? [] : this.consumers), ...this.valves, ...this.spots.get(layer)];
    const gap = (place) => Math.min(...place.shapes.map((shape) => view.distance(shape, pixel))) - (place.kind === "link" ? 0 : NODE_BONUS);
    return least([...points.reverse(), ...this.links], gap, REACH);
  }

  withId(kind, name) {
    return this.named.find((place) => place.kind === kind && place.name === name);
  }

  // Those with that very id or name, in any case. If there are none, those that hold it, shortest first.
  matching(typed) {
    const sought = typed.trim().toLowerCase();
    const names = (place) => [place.name.toLowerCase(), this.knownAs(place).toLowerCase()];
    const near = sought ? this.named.filter((place) => names(place).some((name) => name.includes(sought))) : [];
    near.sort((one, other) => one.name.length - other.name.length);
    const exact = near.filter((place) => names(place).includes(sought));
    exact.sort((one, other) => (other.name === typed) - (one.name === typed));
    return { near, best: exact.length ? exact : near };
  }
}

// A place for each name that `nameOf` gives. A section from a layer may be drawn in several lines.
function joined(lines, nameOf) {
  const places = new Map();
  lines.forEach((line, index) => {
    const name = nameOf(line);
    if (name === undefined) return;
    if (!places.has(name)) places.set(name, { kind: "link", noun: "Link", name, shapes: [], at: middleOf(line[1]), index });
    places.get(name).shapes.push(line[1]);
  });
  return [...places.values()];
}

function middleOf(points) {
  const i = 2 * Math.floor((points.length - 2) / 4);
  return [(points[i] + points[i + 2]) / 2, (points[i + 1] + points[i + 3]) / 2];
}

function spanOf({ shapes, at }) {
  return 2 * shapes.flat().reduce((most, value, i) => Math.max(most, Math.abs(value - at[i % 2])), 0);
}

// The first of those with the least cost, if that is under the limit.
function least(places, cost, limit = Infinity) {
  let best;
  for (const place of places) {
    const own = cost(place);
    if (own < limit) [best, limit] = [place, own];
  }
  return best;
}

// The nearest in that direction. A step to the side counts double.
function beside(places, from, [right, down], view) {
  const beyond = (step) => least(places, ({ at }) => {
    const dx = at[0] - from.at[0], dy = at[1] - from.at[1], along = dx * right + dy * down;
    return along * view.scale > step ? along + 2 * Math.abs(dx * down - dy * right) : Infinity;
  });
  return beyond(LEAST_STEP) ?? beyond(0);
}
