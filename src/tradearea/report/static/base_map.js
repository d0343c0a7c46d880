// What lies under every map: land and water, borders, roads, tracts, and the names of towns and stores.

const LAND = "#fbfaf6", WATER = "#dbe7ee", BEYOND = "#eef0f2", TRACT = "#c3c9d1", PLAIN_TRACT = "rgba(90, 100, 110, 0.1)";
const GROUND = { land: LAND, lakes: WATER, islands: LAND };
// Each layer's colour, its width in pixels, the widest view that shows it in radians, and its dashes.
const LINES = {
  counties: ["#d9d5cb", 0.6, 0.6], ferry: ["#8fb1c7", 0.8, 0.06, [4, 3]], secondary: ["#d8cfbd", 0.7, 0.03],
  primary: ["#d3c1a0", 1, 0.12], trunk: ["#c9ae7f", 1.2, 0.4], motorway: ["#c09a62", 1.5, Infinity],
  states: ["#a9a4b4", 0.9, Infinity], borders: ["#857f93", 1.2, Infinity],
};
// With no more stores than this in view, they are named.
const MOST_NAMED = 45;

let storeList = { row: new Map() };
// Opens a store's own page, in a report that has such pages.
let openStore = null;

// As the report's text names it.
function storeLabel(id) {
  const label = storeList.label?.[storeList.row.get(id)];
  return label ? `${label} (${id})` : `Store ${id}`;
}

const ownedBy = (chain, owner) => (chain === owner || owner.startsWith(`${chain} (`) ? chain : `${chain}, owned by ${owner}`);

// The reverse of base_map/packing.py. Each shape gets projected `paths` of x, y, x, y..., and its bounds.
function unpack({ step, shapes }, west) {
  let lon = 0, lat = 0;
  return shapes.map((moves) => {
    const shape = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
    shape.paths = moves.map((steps) => {
      const path = new Float64Array(steps.length);
      for (let i = 0; i < steps.length; i += 2) {
        const x = (path[i] = easting((lon += steps[i]) * step, west)), y = (path[i + 1] = northing((lat += steps[i + 1]) * step));
        if (x < shape.left) shape.left = x;
        if (x > shape.right) shape.right = x;
        if (y < shape.top) shape.top = y;
        if (y > shape.bottom) shape.bottom = y;
      }
      return path;
    });
    return shape;
  });
}

function prepareBackdrop(backdrop) {
  const { west, layers, outlines, stores } = backdrop;
  for (const name of ["tracts", "regions", "towns", "stores", "box"]) project(backdrop[name], west);
  for (const name in layers) layers[name] = unpack(layers[name], west);
  stores.row = new Map(stores.store_id.map((id, i) => [id, i]));
  storeList = stores;
  const shapes = outlines ? unpack(outlines, west) : [];
  const byId = new Map(shapes.flatMap((shape, i) => (shape.paths.length ? [[outlines.tract_id[i], shape]] : [])));
  Object.assign(backdrop, { outlines: outlines && shapes, tractIds: outlines?.tract_id, outlineOf: (id) => byId.get(id) });
}

// Adds a shape to the pen's path, without the corners that are too close together to see.
function trace(pen, map, shape) {
  const scale = map.scale, left = map.width / 2 - map.x * scale, top = map.height / 2 - map.y * scale;
  for (const path of shape.paths) {
    let lastX = path[0] * scale + left, lastY = path[1] * scale + top;
    pen.moveTo(lastX, lastY);
    for (let i = 2; i < path.length; i += 2) {
      const x = path[i] * scale + left, y = path[i + 1] * scale + top;
      if (Math.abs(x - lastX) + Math.abs(y - lastY) > 1.2 || i === path.length - 2) pen.lineTo((lastX = x), (lastY = y));
    }
  }
}

function holds(shape, x, y) {
  if (!shape || x < shape.left || x > shape.right || y < shape.top || y > shape.bottom) return false;
  let inside = false;
  for (const path of shape.paths) {
    for (let i = 2; i < path.length; i += 2) {
      const [x0, y0, x1, y1] = path.subarray(i - 2, i + 2);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

const pixelsAcross = (map, shape) => Math.max(shape.right - shape.left, shape.bottom - shape.top) * map.scale;

function fillTract(pen, map, shape, colour) {
  pen.beginPath();
  trace(pen, map, shape);
  pen.fillStyle = colour;
  pen.fill("evenodd");
  // A white edge would wash out a small tract.
  pen.strokeStyle = pixelsAcross(map, shape) > 14 ? "#fff" : colour;
  pen.stroke();
}

function drawLines(pen, map) {
  const wide = map.width / map.scale, boldness = wide < 0.008 ? 1.8 : wide < 0.03 ? 1.3 : 1;
  pen.globalAlpha = 1;
  for (const [name, [colour, width, widest, dashes = []]] of Object.entries(LINES)) {
    if (wide > widest) continue;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * boldness }).setLineDash(dashes);
    for (const shape of map.backdrop.layers[name] ?? []) {
      if (!map.meets(shape)) continue;
      pen.beginPath();
      trace(pen, map, shape);
      pen.stroke();
    }
  }
  pen.setLineDash([]);
}

function drawGround(pen, map) {
  const { box, layers, tracts, outlines } = map.backdrop, [left, top] = map.at(box, 0), [right, bottom] = map.at(box, 1);
  pen.fillStyle = BEYOND;
  pen.fillRect(0, 0, map.width, map.height);
  pen.fillStyle = WATER;
  pen.fillRect(left, top, right - left, bottom - top);
  for (const [name, colour] of Object.entries(GROUND)) {
    pen.fillStyle = colour;
    for (const shape of layers[name]) {
      if (!map.meets(shape) || pixelsAcross(map, shape) < 2) continue;
      pen.beginPath();
      trace(pen, map, shape);
      pen.fill("evenodd");
    }
  }
  // Cells stand for the tracts, which are then too many to tell apart.
  const dots = map.level?.edge ? [] : map.inView(tracts), outlined = outlines && !map.level?.edge && dots.length <= 8000;
  pen.lineWidth = 0.6;
  if (outlined) for (const shape of outlines) if (map.meets(shape)) fillTract(pen, map, shape, PLAIN_TRACT);
  drawLines(pen, map);
  const radius = map.radiusFor(4 * dots.length, 0.5, 2);
  pen.fillStyle = TRACT;
  for (const [i, x, y] of dots) {
    if (outlined && outlines[i].paths.length) continue;
    if (radius < 1) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    else marker(pen, "circle", x, y, radius, TRACT);
  }
}

// Writes each name that has room: the largest towns, the stores at street zoom, the other towns, and regions.
function drawNames(pen, map) {
  const { stores, towns, regions } = map.backdrop;
  const own = map.own ? map.inView(stores).filter(([i]) => map.own.has(stores.store_id[i])) : [];
  const named = own.length + map.rivals.length <= MOST_NAMED && map.width / map.scale < 0.02 ? [...own, ...map.rivals] : [];
  // The buttons and the scale bar.
  const taken = [[map.width - 190, 0, map.width, 42], [0, map.height - 36, 150, map.height]];
  const markers = (named.length ? named : own).map(([, x, y]) => [x - 5, y - 5, x + 5, y + 5]);
  // Tries above, below, right and left of the place. Only a name that `matters` may cover a store.
  function write(name, x0, y0, colour, apart, gap, matters) {
    const half = pen.measureText(name).width / 2;
    const spots = (far) => [[x0, y0 - far - 3], [x0, y0 + far + 10], [x0 + far + half, y0 + 4], [x0 - far - half, y0 + 4]];
    const meets = (x, y, room) => ([left, top, right, bottom]) => x + half + room > left && x - half - room < right && y + 3 + room / 2 > top && y - 10 - room / 2 < bottom;
    const fits = ([x, y]) => x > half + 3 && x < map.width - half - 3 && y > 13 && y < map.height - 4 && !taken.some(meets(x, y, apart));
    if (apart && taken.some(meets(x0, y0, apart / 2))) return false;
    const free = [...spots(gap), ...spots(gap + 9)].filter(fits);
    const [x, y] = free.find(([x, y]) => !markers.some(meets(x, y, 0))) ?? (matters ? free[0] : null) ?? [];
    if (x === undefined) return false;
    haloedText(pen, name, x, y, colour);
    return taken.push([x - half, y - 10, x + half, y + 3]);
  }
  const places = map.inView(towns).slice(0, 400);
  let count = 0;
  function writeTowns(some) {
    for (const [i, x, y] of some) {
      pen.font = count < 8 ? `600 12px ${FONT}` : `11px ${FONT}`;
      if (write(towns.name[i], x, y, count < 8 ? "#3d4756" : MUTED, 18, 3, count < 20) && ++count > (map.width * map.height) / 13000) break;
    }
  }
  pen.textAlign = "center";
  writeTowns(places.slice(0, 2));
  pen.font = `10.5px ${FONT}`;
  for (const [i, x, y] of named) write(stores.chain[i], x, y, INK, 0, 8, false);
  writeTowns(places.slice(2));
  pen.font = `italic 10px ${FONT}`;
  for (const [i, x, y] of map.inView(regions).slice(0, 60)) write(regions.name[i].toUpperCase(), x, y, "#857f93", 12, 0, false);
}
