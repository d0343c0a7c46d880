// A map that pans and zooms. It is in Mercator's projection, so north is up and shapes are true at any zoom.

const RADIANS = Math.PI / 180;
// Cells give way to finer ones, and at last to points, when their edge is longer than this many pixels.
const LONGEST_EDGE = 11;
// Views are at least this wide, in radians: about 10 km when fitted, and 600 m when zoomed by hand.
const NARROWEST_FIT = 0.0016, NARROWEST_VIEW = 0.0001;

const RIVAL = "#39424f", MOST_RIVALS = 3000, MOST_TRACTS_AT_ONCE = 20000;

const easting = (lon, west) => ((((lon - west) % 360) + 360) % 360) * RADIANS;
const northing = (lat) => -Math.asinh(Math.tan(Math.max(-89, Math.min(89, lat)) * RADIANS));

function project(places, west) {
  places.x = places.lon.map((lon) => easting(lon, west));
  places.y = places.lat.map(northing);
  return places;
}

class MapView {
  // `theme` has draw(pen, map), describe(map, x, y), legend(map), the `extent` to open on, and H3 `levels`.
  // It may list the ids of the `stores` that it draws, and call `drawRivals` for the rest.
  constructor(figure, backdrop, theme) {
    Object.assign(this, { backdrop, theme, canvas: figure.querySelector("canvas") });
    this.legend = figure.querySelector(".legend");
    for (const level of theme.levels) {
      level.corners = level.outline.map((flat) => {
        const degrees = (odd) => flat.filter((_, i) => i % 2 === odd).map((value, i) => (i ? value + flat[odd] : value) / 1000);
        return project({ lat: degrees(0), lon: degrees(1) }, backdrop.west);
      });
    }
    this.showTooltip = addTooltip(this.canvas, (x, y) => this.describe(x, y));
    this.addControls();
    // A large report opens sooner if each map waits until it is nearly in view, or is to be printed.
    this.waiting = backdrop.tracts.x.length > MOST_TRACTS_AT_ONCE && !figure.closest("dialog");
    this.show(theme);
    if (this.waiting) {
      const wake = () => this.waiting && Object.assign(this, { waiting: false }).draw();
      new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && wake(), { rootMargin: "200px" }).observe(this.canvas);
      window.addEventListener("beforeprint", wake);
    }
    new ResizeObserver(() => this.canvas.clientWidth && this.resize()).observe(this.canvas);
  }

  show(theme) {
    Object.assign(this, { theme, own: theme.stores && new Set(theme.stores) });
    this.fit();
  }

  fit() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const filled = this.theme.extent.filter((places) => places.x.length);
    const span = (axis) => {
      const values = (filled.length ? filled : [this.backdrop.tracts, this.backdrop.stores]).flatMap((places) => places[axis]);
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
    Object.assign(this, { x: places.x[i], y: places.y[i], scale, moved: true, waiting: false });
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

  // Fills the outline of each of the `shown` tracts that has one, and marks the others.
  drawTracts(pen, tracts, shown, radius, colourOf, strokeOf) {
    for (const [i, x, y] of shown) {
      const shape = this.backdrop.outlineOf(tracts.tract_id[i]);
      if (!shape) marker(pen, "circle", x, y, radius, colourOf(i), strokeOf(i));
      else fillTract(pen, this, shape, colourOf(i));
    }
    if (!this.backdrop.outlines) return;
    // Filled tracts would hide the roads and borders.
    pen.save();
    drawLines(pen, this);
    pen.restore();
  }

  // As `inView`, and with the tracts whose outline alone is in view.
  tractsInView(tracts) {
    if (!this.backdrop.outlines) return this.inView(tracts);
    return tracts.x.flatMap((x, i) => {
      const y = tracts.y[i], shape = this.backdrop.outlineOf(tracts.tract_id[i]) ?? { left: x, right: x, top: y, bottom: y };
      return this.meets(shape) ? [[i, ...this.at(tracts, i)]] : [];
    });
  }

  tractAt(tracts, x, y) {
    const point = [this.x + (x - this.width / 2) / this.scale, this.y + (y - this.height / 2) / this.scale];
    const inside = this.backdrop.outlines ? tracts.tract_id.findIndex((id) => holds(this.backdrop.outlineOf(id), ...point)) : -1;
    return inside >= 0 ? inside : this.pointAt(tracts, x, y);
  }

  meets({ left, right, top, bottom }) {
    const across = (this.width / 2 + 10) / this.scale, down = (this.height / 2 + 10) / this.scale;
    return right >= this.x - across && left <= this.x + across && bottom >= this.y - down && top <= this.y + down;
  }

  // The stores that the theme does not draw itself, unless they are too many to tell apart.
  drawRivals(pen) {
    const stores = this.backdrop.stores, shown = this.own && !this.level?.edge ? this.inView(stores).filter(([i]) => !this.own.has(stores.store_id[i])) : [];
    this.rivals = shown.length > MOST_RIVALS ? [] : shown;
    const radius = this.radiusFor(10 * shown.length, 1.1, 3.6);
    pen.lineWidth = Math.min(1, radius / 3);
    for (const [, x, y] of this.rivals) marker(pen, "circle", x, y, radius, RIVAL, "#fff");
  }

  // The id of the store that is drawn at a point.
  storeAt(x, y) {
    const stores = this.backdrop.stores, own = this.own ? this.inView(stores).filter(([i]) => this.own.has(stores.store_id[i])) : [];
    for (const [shown, within] of [[own, this.level ? 3 : 7], [this.rivals, 4]]) {
      const found = nearest(shown.length, (i) => shown[i].slice(1), x, y, within);
      if (found >= 0) return stores.store_id[shown[found][0]];
    }
  }

  describe(x, y) {
    const id = this.storeAt(x, y), stores = this.backdrop.stores, i = stores.row.get(id);
    if (id === undefined || this.own.has(id)) return this.theme.describe(this, x, y);
    return [storeLabel(id), ownedBy(stores.chain[i], stores.owner[i])];
  }

  draw() {
    if (this.waiting) return;
    const pen = penFor(this.canvas);
    this.canvas.parentNode.querySelector(".tooltip").hidden = true;
    this.rivals = [];
    drawGround(pen, this);
    this.theme.draw(pen, this);
    drawNames(pen, this);
    this.drawScale(pen);
    const rows = this.theme.legend(this);
    if (this.rivals.length) rows.at(-1).append(legendKey(this.theme.others ?? "Rivals", "dot", RIVAL));
    this.legend.replaceChildren(...rows, element("div", "credit", this.backdrop.credit));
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
    let pressed;
    const buttons = [["+", "Zoom in", () => this.zoom(2)], ["−", "Zoom out", () => this.zoom(0.5)], ["Reset", "Reset the view", () => this.fit()],
      ["Save", "Save as an image", () => saveImage(this)]];
    canvas.before(element("div", "controls", ...buttons.map(([text, label, action]) => {
      const button = element("button", "", text);
      button.ariaLabel = button.title = label;
      button.addEventListener("click", action);
      return button;
    })));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, (pressed = event));
    });
    canvas.addEventListener("click", (event) => {
      // A drag ends in a click too. A finger has no other way to ask for the tooltip.
      const still = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 4;
      if (still && pressed.pointerType !== "touch" && this.theme.opensStores !== false) openStore?.(this.storeAt(event.offsetX, event.offsetY), canvas);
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
