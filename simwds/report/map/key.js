// A layer's key, and the still maps that take the live one's place on paper.

const STILL = { width: 720, first: 310, later: 400, density: 3 }; // The first shares its sheet with the answer.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function keyOf(layer, data) {
  const items = [...layer.legend, ...layer.spots.map(({ colour, key, shape }) => [colour, key, `map-${shape}`])];
  if (layer.worst.length) items.push([INK, layer.worstKey, "map-ring"]);
  if (layer.planned.length) items.push([data.planColour, layer.planKey, "map-shut"]);
  if (data.cutOff.length) items.push([INK, data.cutOffKey, "map-cross"]);
  if (data.sources.length) items.push([INK, "source", "map-source"]);
  if (data.shut.length) items.push([data.shutColour, "shut link", "map-shut"]);
  if (data.valves.length) items.push([INK, "valve to close", "map-valve"]);
  return items.map(([colour, words, shape = ""]) => {
    const swatch = element("i", shape);
    swatch.style.color = colour;
    return element("li", "", swatch, words);
  });
}

function stillOf(layer, data, height, corners) {
  const canvas = element("canvas", ""), view = new View(data.size, STILL.width, height);
  if (corners) view.frame(corners);
  new Painter(canvas, data, view, STILL.density).paint(layer);
  const title = element("p", "map-title", corners ? "Close to what is shut" : layer.title);
  const caveat = data.caveat ? [element("p", "map-help", data.caveat)] : [];
  return element("figure", "map-still", title, element("ul", "map-legend", ...keyOf(layer, data)), canvas, ...caveat);
}

// Each layer whole, whatever the screen shows. They are drawn only when first wanted.
function printStills(holder, data) {
  const draw = () => {
    if (holder.children.length) return;
    holder.append(...data.layers.map((layer, i) => stillOf(layer, data, i ? STILL.later : STILL.first)));
    if (data.closeUp) holder.append(stillOf(data.layers[0], data, STILL.later, data.closeUp));
  };
  const paper = matchMedia("print");
  addEventListener("beforeprint", draw);
  paper.addEventListener("change", draw);
  if (paper.matches) draw();
}
