// A model's fit: observed against predicted revenue, and residuals on the map.

// Each is the top of a band of observed / predicted, from purple through grey to orange.
const RESIDUAL_BANDS = [
  [0.5, "under 0.5", "#542788"], [0.8, "0.5–0.8", "#a79fcd"], [1.25, "0.8–1.25", "#eeeeea"],
  [2, "1.25–2", "#fdb863"], [Infinity, "over 2", "#b35806"],
];
const residualColour = (residual) => RESIDUAL_BANDS.find(([top]) => Math.exp(residual) <= top)[2];

function fitCharts(node, backdrop) {
  const { stores, levels } = dataOf(node);
  const residuals = stores.observed.map((observed, i) => Math.log(observed / stores.predicted[i]));
  const describe = (i) => i >= 0 && [
    storeLabel(stores.store_id[i]),
    stores.chain[i],
    `Observed ${amount(stores.observed[i])}`,
    `Predicted ${amount(stores.predicted[i])}`,
    `Observed / predicted ${Math.exp(residuals[i]).toFixed(2)}`,
  ];
  scatter(node.querySelector(".scatter canvas"), stores, describe);
  new MapView(node.querySelector(".map"), backdrop, {
    levels,
    stores: stores.store_id,
    extent: [project(stores, backdrop.west)],
    draw(pen, map) {
      const level = map.level;
      if (level) return map.drawCells(pen, (i) => residualColour(level.residual[i] / level.stores[i]));
      const shown = map.inView(stores), radius = map.radiusFor(shown.length, 1.8, 5.5);
      pen.lineWidth = 0.5;
      for (const [i, x, y] of shown) marker(pen, "circle", x, y, radius, residualColour(residuals[i]), MUTED);
    },
    describe(map, x, y) {
      const level = map.level;
      if (!level) return describe(map.pointAt(stores, x, y));
      const i = map.cellAt(x, y), ratio = Math.exp(level.residual[i] / level.stores[i]);
      return i >= 0 && [counted(level.stores[i], "store"), `Observed / predicted ${ratio.toFixed(2)} (geometric mean)`];
    },
    legend: (map) => [
      legendRow(
        map.level ? "Observed / predicted, cell average" : "Observed / predicted",
        RESIDUAL_BANDS.map(([, label, colour]) => [label, map.level ? "hexagon" : "circle", colour, MUTED]),
      ),
    ],
  });
}

function amount(value) {
  return value.toLocaleString("en-US", value < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });
}

function scatter(canvas, stores, describe) {
  const xs = stores.predicted.map(Math.log10), ys = stores.observed.map(Math.log10), both = xs.concat(ys);
  const low = both.reduce((a, b) => Math.min(a, b)) - 0.1, high = both.reduce((a, b) => Math.max(a, b)) + 0.1;
  const left = 58, top = 8, ticks = [], stride = Math.ceil((high - low) / 8);
  for (let power = Math.floor(low); power <= high; power += stride) {
    for (const step of high - low < 2.5 ? [1, 2, 5] : [1]) ticks.push(power + Math.log10(step));
  }
  let right, bottom;
  const across = (value) => left + ((value - low) / (high - low)) * (right - left);
  const up = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);

  function draw() {
    const pen = penFor(canvas);
    [right, bottom] = [canvas.clientWidth - 12, canvas.clientHeight - 42];
    pen.strokeStyle = RULE;
    pen.fillStyle = MUTED;
    pen.strokeRect(left, top, right - left, bottom - top);
    for (const tick of ticks.filter((tick) => tick >= low && tick <= high)) {
      const label = (10 ** tick).toLocaleString("en-US", { notation: tick < -3 ? "scientific" : "compact" });
      pen.stroke(new Path2D(`M${across(tick)} ${top}V${bottom}M${left} ${up(tick)}H${right}`));
      pen.textAlign = "right";
      pen.fillText(label, left - 6, up(tick) + 4);
      pen.textAlign = "center";
      pen.fillText(label, across(tick), bottom + 16);
    }
    pen.fillStyle = INK;
    pen.textAlign = "center";
    pen.fillText("Predicted revenue", (left + right) / 2, bottom + 36);
    pen.rotate(-Math.PI / 2);
    pen.fillText("Observed revenue", -(top + bottom) / 2, 12);
    pen.rotate(Math.PI / 2);
    const [radius, opacity] = xs.length > 5000 ? [1.2, 0.15] : [2.4, 0.45];
    xs.forEach((x, i) => marker(pen, "circle", across(x), up(ys[i]), radius, `rgba(31, 78, 121, ${opacity})`));
    pen.strokeStyle = INK;
    pen.setLineDash([5, 4]);
    pen.stroke(new Path2D(`M${left} ${bottom}L${right} ${top}`));
  }
  addTooltip(canvas, (x, y) => describe(nearest(xs.length, (i) => [across(xs[i]), up(ys[i])], x, y, 8)));
  new ResizeObserver(draw).observe(canvas);
}

FIGURES[".fit-charts"] = fitCharts;
