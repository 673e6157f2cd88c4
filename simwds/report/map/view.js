// Which part of the network a frame shows. Points are flat lists of x and y on the page's grid.

const MARGIN = 18; // pixels round the whole network
const MOST_ZOOM = 5000;

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

class View {
  constructor(size, width, height) {
    this.size = size;
    this.resize(width, height);
    this.fit();
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    this.fittedScale = Math.min((width - 2 * MARGIN) / (this.size[0] || 1), (height - 2 * MARGIN) / (this.size[1] || 1));
  }

  get scale() {
    return this.fittedScale * this.zoom;
  }

  screenX(x) {
    return (x - this.x) * this.scale + this.width / 2;
  }

  screenY(y) {
    return (y - this.y) * this.scale + this.height / 2;
  }

  onScreen([x, y]) {
    return [this.screenX(x), this.screenY(y)];
  }

  holds([x, y], inset = 0) {
    return x >= inset && x <= this.width - inset && y >= inset && y <= this.height - inset;
  }

  // The middle may stray less from the network's own as the zoom falls, so that at 1 all is in the frame.
  lookAt(x, y, zoom = this.zoom) {
    this.zoom = clamp(zoom, 1, MOST_ZOOM);
    const within = (value, size) => clamp(value, size / 2 / this.zoom, size - size / 2 / this.zoom);
    Object.assign(this, { x: within(x, this.size[0]), y: within(y, this.size[1]) });
  }

  fit() {
    this.lookAt(0, 0, 1);
  }

  pan(right, down) {
    this.lookAt(this.x - right / this.scale, this.y - down / this.scale);
  }

  // What is at that pixel stays there.
  zoomBy(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM), shift = (1 - this.zoom / zoom) / this.scale;
    this.lookAt(this.x + (x - this.width / 2) * shift, this.y + (y - this.height / 2) * shift, zoom);
  }

  zoomToHold(span) {
    return Math.min(this.width, this.height) / span / this.fittedScale;
  }

  frame([x0, y0, x1, y1]) {
    this.lookAt((x0 + x1) / 2, (y0 + y1) / 2, this.zoomToHold(x1 - x0));
  }

  // In pixels, from a pixel to a point or a line.
  distance(points, [x, y]) {
    let least = Math.hypot(this.screenX(points[0]) - x, this.screenY(points[1]) - y);
    for (let i = 2; i < points.length; i += 2) {
      const ax = this.screenX(points[i - 2]) - x, ay = this.screenY(points[i - 1]) - y;
      const dx = this.screenX(points[i]) - x - ax, dy = this.screenY(points[i + 1]) - y - ay;
      const along = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(ax + along * dx, ay + along * dy));
    }
    return least;
  }
}
