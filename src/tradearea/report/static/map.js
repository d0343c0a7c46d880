// A map that pans and zooms. It is in Mercator's projection, so north is up and shapes are true at any zoom.

const RADIANS = Math.PI / 180;
// Cells give way to finer ones, and at last to points, when their edge is longer than this many pixels.
const LONGEST_EDGE = 11;
// Views are at least this wide, in radians: about 10 km when fitted, and 600 m when zoomed by hand.
const NARROWEST_FIT = 0.0016, NARROWEST_VIEW = 0.0001;

const northing = (lat) => -Math.asinh(Math.tan(Math.max(-89, Math.min(89, lat)) * RADIANS));

function project(places, west) {
  places.x = places.lon.map((lon) => ((((lon - west) % 360) + 360) % 360) * RADIANS);
  places.y = places.lat.map(northing);
  return places;
}

class MapView {
  // `theme` has draw(pen, map), describe(map, x, y), legend(map), the `extent` to open on, and H3 `levels`.
  constructor(figure, backdrop, theme) {
    Object.assign(this, { backdrop, theme, canvas: figure.querySelector("canvas") });
    this.legend = figure.querySelector(".legend");
    for (const level of theme.levels) {
      level.corners = level.outline.map((flat) => {
        const degrees = (odd) => flat.filter((_, i) => i % 2 === odd).map((value) => value / 1000);
        return project({ lat: degrees(0), lon: degrees(1) }, backdrop.west);
      });
    }
    this.showTooltip = addTooltip(this.canvas, (x, y) => theme.describe(this, x, y));
    this.addControls();
    this.fit();
    new ResizeObserver(() => this.resize()).observe(this.canvas);
  }

  fit() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const filled = this.theme.extent.filter((places) => places.x.length);
    const span = (axis) => {
      const values = (filled.length ? filled : [this.backdrop.tracts]).flatMap((places) => places[axis]);
      const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
      return [(low + high) / 2, Math.max(high - low, NARROWEST_FIT)];
    };
    const [x, wide] = span("x"), [y, tall] = span("y");
    this.fitted = Math.max(1, Math.min((this.width - 50) / wide, (this.height - 60) / tall));
    Object.assign(this, { x, y, scale: this.fitted, moved: false });
    this.draw();
  }

  resize() {
    if (this.width === this.canvas.clientWidth && this.height === this.canvas.clientHeight) return;
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.moved) this.draw();
    else this.fit();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.max(this.fitted / 8, Math.min(this.scale * factor, this.width / NARROWEST_VIEW));
    this.x += (x - this.width / 2) * (1 / this.scale - 1 / scale);
    this.y += (y - this.height / 2) * (1 / this.scale - 1 / scale);
    this.scale = scale;
    this.redraw();
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y -= down / this.scale;
    this.redraw();
  }

  goTo(places, i) {
    const scale = Math.max(this.scale, this.width / (6 * NARROWEST_FIT));
    Object.assign(this, { x: places.x[i], y: places.y[i], scale, moved: true });
    this.draw();
    this.canvas.scrollIntoView({ block: "center" });
    this.showTooltip(this.width / 2, this.height / 2);
  }

  redraw() {
    this.moved = true;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  at(places, i) {
    return [(places.x[i] - this.x) * this.scale + this.width / 2, (places.y[i] - this.y) * this.scale + this.height / 2];
  }

  // The places in view, each as [position in `places`, x, y].
  inView(places) {
    const found = [];
    for (let i = 0; i < places.x.length; i++) {
      const [x, y] = this.at(places, i);
      if (x > -10 && y > -10 && x < this.width + 10 && y < this.height + 10) found.push([i, x, y]);
    }
    return found;
  }

  // A marker's radius: smaller when many share the view.
  radiusFor(count, least, most) {
    return Math.max(least, Math.min(most, 0.16 * Math.sqrt((this.width * this.height) / (count + 1))));
  }

  pointAt(places, x, y, within = 8) {
    return nearest(places.x.length, (i) => this.at(places, i), x, y, within);
  }

  // Pixels for one radian of the Earth's surface, at the centre of the view.
  get groundScale() {
    return this.scale * Math.cosh(this.y);
  }

  get level() {
    return this.theme.levels.find((level) => level.edge * this.groundScale <= LONGEST_EDGE);
  }

  outline(corners) {
    const path = new Path2D();
    corners.x.forEach((_, i) => path.lineTo(...this.at(corners, i)));
    path.closePath();
    return path;
  }

  drawCells(pen, colourOf) {
    pen.lineWidth = 0.4;
    pen.strokeStyle = "rgba(27, 36, 48, 0.3)";
    this.level.corners.forEach((corners, i) => {
      const path = this.outline(corners);
      pen.fillStyle = colourOf(i);
      pen.fill(path);
      pen.stroke(path);
    });
  }

  cellAt(x, y) {
    const pen = document.createElement("canvas").getContext("2d");
    return this.level.corners.findIndex(
      (corners) => Math.abs(this.at(corners, 0)[0] - x) < 100 && pen.isPointInPath(this.outline(corners), x, y),
    );
  }

  draw() {
    const pen = penFor(this.canvas), dots = this.inView(this.backdrop.tracts);
    const radius = this.radiusFor(4 * dots.length, 0.6, 2);
    pen.fillStyle = "#c3c9d1";
    for (const [, x, y] of dots) {
      if (radius < 1) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      else marker(pen, "circle", x, y, radius, "#c3c9d1");
    }
    this.canvas.parentNode.querySelector(".tooltip").hidden = true;
    this.theme.draw(pen, this);
    this.drawLabels(pen);
    this.drawScale(pen);
    this.legend.replaceChildren(...this.theme.legend(this));
  }

  drawLabels(pen) {
    const regions = this.backdrop.regions, taken = [];
    pen.font = `600 11px ${FONT}`;
    pen.textAlign = "center";
    for (const [i, x, y] of this.inView(regions)) {
      const name = regions.region[i], half = pen.measureText(name).width / 2;
      const crowded = taken.some(([tx, ty, other]) => Math.abs(tx - x) < half + other + 36 && Math.abs(ty - y) < 44);
      if (crowded || x < half || x > this.width - half || y < 28) continue;
      haloedText(pen, name, x, y - 14, "#3d4756");
      if (taken.push([x, y, half]) === 30) break;
    }
  }

  drawScale(pen) {
    const perUnit = this.groundScale / this.backdrop.earth_radius, most = 120 / perUnit;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = [5, 2, 1].map((step) => step * power).find((step) => step <= most) ?? power;
    const left = 14, right = left + length * perUnit, y = this.height - 14;
    const bar = new Path2D(`M${left} ${y - 5}V${y}H${right}V${y - 5}`);
    for (const [colour, width] of [["#fff", 4], [INK, 1.25]]) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke(bar);
    }
    // Over a tall view, the projection's scale varies enough to say where it holds.
    const note = this.height / this.scale > 0.15 ? " at the centre" : "";
    pen.font = `12px ${FONT}`;
    pen.textAlign = "left";
    haloedText(pen, `${length.toLocaleString("en-US")} ${this.backdrop.unit}${note}`, left + 5, y - 6, INK);
  }

  addControls() {
    const canvas = this.canvas, pointers = new Map();
    const buttons = [["+", "Zoom in", () => this.zoom(2)], ["−", "Zoom out", () => this.zoom(0.5)], ["Reset", "Reset the view", () => this.fit()]];
    canvas.before(element("div", "controls", ...buttons.map(([text, label, action]) => {
      const button = element("button", "", text);
      button.ariaLabel = button.title = label;
      button.addEventListener("click", action);
      return button;
    })));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    });
    canvas.addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last) return;
      pointers.set(event.pointerId, event);
      const other = [...pointers.values()].find((pointer) => pointer !== event);
      const apart = (pointer) => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
      if (other) this.zoom(apart(event) / apart(last));
      else this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
    });
    for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    canvas.addEventListener("wheel", (event) => {
      // Until the map is clicked, the wheel scrolls the page past it.
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), event.offsetX, event.offsetY);
    }, { passive: false });
    const keys = {
      "+": () => this.zoom(2), "=": () => this.zoom(2), "-": () => this.zoom(0.5), 0: () => this.fit(),
      ArrowLeft: () => this.pan(60, 0), ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60), ArrowDown: () => this.pan(0, -60),
    };
    canvas.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
