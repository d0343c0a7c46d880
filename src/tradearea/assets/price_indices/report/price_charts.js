// A price index over time: one chart for each category, and one line for each chain.

// Okabe and Ito's colours, which stay apart under colour blindness, with purple and brown for their yellow and black.
const CHAIN_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#5e3c99", "#6b4f2a"];
const SIDE_BY_SIDE = 6;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const firstColours = new Map();

// A chain keeps its colour from one index to the next, unless another chain here has it.
function coloursOf(chains) {
  const free = new Set(CHAIN_COLOURS);
  const kept = chains.map((name) => free.delete(firstColours.get(name)) && firstColours.get(name)), spare = [...free];
  return chains.map((name, i) => {
    const colour = kept[i] || spare.shift();
    if (!firstColours.has(name)) firstColours.set(name, colour);
    return colour;
  });
}

function priceCharts(node) {
  const index = dataOf(node), grid = node.querySelector(".panels"), hidden = new Set();
  const chosen = { category: -1, type: 0, region: 0 }, watcher = new ResizeObserver(draw);
  const colours = coloursOf(index.chains);
  let charts = [];

  function draw() {
    for (const chart of charts) chart();
  }

  function show() {
    const categories = chosen.category < 0 ? [...index.categories.keys()].slice(0, SIDE_BY_SIDE) : [chosen.category];
    grid.classList.toggle("single", categories.length === 1);
    grid.replaceChildren();
    charts = categories.map((category) => {
      const lines = index.chains.flatMap((name, chain) => {
        const found = index.series[[chosen.region, chosen.type, category, chain]];
        return found && !hidden.has(chain) ? [{ name, colour: colours[chain], ...found }] : [];
      });
      const canvas = element("canvas", ""), title = index.categories[category];
      Object.assign(canvas, { role: "img", ariaLabel: `Prices of ${title} by chain` });
      grid.append(element("div", "", element("b", "", title), element("div", "frame", canvas)));
      return lineChart(canvas, index, lines);
    });
    draw();
  }

  function choice(label, key, names, first = []) {
    if (names.length < 2) return "";
    const select = element("select", "", ...first, ...names.map((name, i) => new Option(name, i)));
    select.ariaLabel = label;
    select.addEventListener("change", () => {
      chosen[key] = Number(select.value);
      show();
    });
    return element("label", "", label, select);
  }

  const together = index.categories.length > SIDE_BY_SIDE ? `The ${SIDE_BY_SIDE} largest` : "All";
  node.querySelector(".choices").append(
    choice("Category", "category", index.categories, [new Option(together, -1)]),
    choice("Household type", "type", index.types),
    choice("Region", "region", index.regions),
  );
  const keys = index.chains.map((name, chain) => {
    const key = element("button", "key", lineSwatch(colours[chain], false), name);
    key.ariaPressed = true;
    key.addEventListener("click", () => {
      if (!hidden.delete(chain)) hidden.add(chain);
      key.ariaPressed = !hidden.has(chain);
      show();
    });
    return key;
  });
  if (index.imputes) keys.push(element("span", "key", lineSwatch(MUTED, true), "Mostly imputed"));
  node.querySelector(".legend").append(element("div", "keys", ...keys));
  show();
  watcher.observe(grid);
}

function strokeLine(pen, path, colour, imputed) {
  pen.save();
  Object.assign(pen, { strokeStyle: colour, lineWidth: imputed ? 1.1 : 1.5, globalAlpha: imputed ? 0.75 : 1 });
  pen.setLineDash(imputed ? [2, 2.5] : []);
  pen.stroke(path);
  pen.restore();
}

function lineSwatch(colour, imputed) {
  const swatch = element("canvas", "swatch"), path = new Path2D(imputed ? "M0 8H16" : "M0 7H16M0 8H16M0 9H16");
  strokeLine(penFor(swatch, 16, 16), path, colour, imputed);
  return swatch;
}

function valueTicks(low, high) {
  const rough = (high - low) / 7, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), ticks = [];
  const places = Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push([n * step, (n * step).toFixed(places)]);
  return ticks;
}

function monthTicks(first, last, room) {
  const month = (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  const rough = (month(last) - month(first) + 1) / room, ticks = [];
  const step = [1, 2, 3, 6].find((months) => months >= rough) ?? 12 * Math.ceil(rough / 12);
  for (let n = Math.ceil(month(first) / step) * step; n <= month(last); n += step) {
    const year = Math.floor(n / 12), time = Date.UTC(year, n % 12);
    if (time >= first) ticks.push([time, n % 12 && ticks.length ? MONTHS[n % 12] : `${MONTHS[n % 12]} ${year}`]);
  }
  return ticks;
}

// Returns a function that draws the chart.
function lineChart(canvas, index, lines) {
  const times = index.periods.map(Date.parse), longest = (index.period === "week" ? 7 : 31) * 864e5;
  const values = lines.flatMap((line) => line.value).filter((value) => value !== null);
  const least = values.reduce((a, b) => Math.min(a, b), Infinity), most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const margin = Math.max(0.06 * (most - least), 0.01 * Math.abs(most)) || 0.1, [low, high] = [least - margin, most + margin];
  const first = times[0] - longest / 2, last = times.at(-1) + longest / 2, top = 4;
  let left, right, bottom;
  const across = (time) => left + ((time - first) / (last - first)) * (right - left);
  const up = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const dated = (i) => {
    const [year, month, day] = index.periods[i].split("-").map(Number);
    return `${index.period === "week" ? `Week of ${day} ` : ""}${MONTHS[month - 1]} ${year}`;
  };

  function drawAxes(pen) {
    const ticks = valueTicks(low, high), months = monthTicks(first, last, canvas.clientWidth / 75);
    left = Math.max(34, ...ticks.map(([, label]) => pen.measureText(label).width + 8));
    [right, bottom] = [canvas.clientWidth - 24, canvas.clientHeight - 22];
    Object.assign(pen, { strokeStyle: RULE, fillStyle: MUTED, textAlign: "right" });
    pen.strokeRect(left, top, right - left, bottom - top);
    for (const [value, label] of ticks) {
      pen.stroke(new Path2D(`M${left} ${up(value)}H${right}`));
      pen.fillText(label, left - 6, up(value) + 4);
    }
    pen.textAlign = "center";
    for (const [time, label] of months.length ? months : [[times[0], dated(0)]]) {
      pen.stroke(new Path2D(`M${across(time)} ${top}V${bottom + 3}`));
      pen.fillText(label, across(time), bottom + 16);
    }
  }

  function drawLine(pen, { value, imputed, colour }) {
    const joined = (i) => i > 0 && i < times.length && value[i - 1] !== null && value[i] !== null && times[i] - times[i - 1] <= longest;
    const paths = [new Path2D(), new Path2D()];
    let previous;
    value.forEach((each, i) => {
      if (each === null) return;
      const x = across(times[i]), y = up(each), mostly = imputed?.[i] > 50, path = paths[Number(mostly)];
      if (!joined(i) && !joined(i + 1)) return marker(pen, "circle", x, y, 2, mostly ? "#fff" : colour, colour);
      // A value owns the line halfway to each neighbour.
      const halfway = (j) => (joined(Math.max(i, j)) ? [(x + across(times[j])) / 2, (y + up(value[j])) / 2] : [x, y]);
      if (!joined(i) || path !== previous) path.moveTo(...halfway(i - 1));
      path.lineTo(x, y);
      path.lineTo(...halfway(i + 1));
      previous = path;
    });
    paths.forEach((path, mostly) => strokeLine(pen, path, colour, mostly));
  }

  addTooltip(canvas, (x) => {
    const i = nearest(times.length, (j) => [across(times[j]), 0], x, 0, (right - left) * longest / (last - first));
    if (i < 0 || !values.length) return;
    const dearest = [...lines].sort((a, b) => (b.value[i] ?? -Infinity) - (a.value[i] ?? -Infinity) || 0);
    return [dated(i), ...dearest.map(({ name, colour, value, imputed }) => {
      const note = imputed?.[i] ? ` (${imputed[i]}% imputed)` : "";
      return element("span", "key", lineSwatch(colour, false), `${name}: ${value[i] === null ? "no price" : value[i].toPrecision(4) + note}`);
    })];
  });

  return () => {
    const pen = penFor(canvas);
    if (values.length) {
      drawAxes(pen);
      for (const line of [...lines].reverse()) drawLine(pen, line);
    } else {
      Object.assign(pen, { fillStyle: MUTED, textAlign: "center" });
      pen.fillText("No prices", canvas.clientWidth / 2, canvas.clientHeight / 2);
    }
  };
}

FIGURES[".price-charts"] = priceCharts;
