// A backtest: each store's observed against its predicted change, with the means of bands of stores.

// The stores come in order of predicted change. Most are far from any event, so bands hold equal shares of the
// predictions' spread and not of the stores.
function bandMeans({ predicted, observed, weight }, count) {
  const spread = predicted.map((x, i) => Math.abs(x) * weight[i]), total = spread.reduce((a, b) => a + b, 0);
  const bands = [];
  let before = 0;
  spread.forEach((part, i) => {
    const band = (bands[Math.min(count - 1, Math.floor((count * before) / total))] ??= { x: 0, y: 0, weight: 0 });
    band.x += weight[i] * predicted[i];
    band.y += weight[i] * observed[i];
    band.weight += weight[i];
    before += part;
  });
  return bands.filter(Boolean).map((band) => [band.x / band.weight, band.y / band.weight]);
}

FIGURES[".backtest-chart"] = (figure) => {
  const { stores, slope } = dataOf(figure), canvas = figure.querySelector("canvas"), MEANS = "#b35806";
  const reach = (values, share) => values.map(Math.abs).sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
  const wide = 1.05 * reach(stores.predicted, 0.995) || 0.01, high = Math.max(wide, reach(stores.observed, 0.9));
  const left = 58, top = 8, within = (value, limit) => Math.max(-1, Math.min(1, value / limit));
  let right, bottom;
  const across = (value) => left + ((1 + within(value, wide)) / 2) * (right - left);
  const up = (value) => bottom - ((1 + within(value, high)) / 2) * (bottom - top);
  const place = (i) => [across(stores.predicted[i]), up(stores.observed[i])];

  function ticks(limit) {
    const power = 10 ** Math.floor(Math.log10(limit / 2)), step = [1, 2, 5, 10].find((n) => n * power * 4 > limit) * power;
    return [-4, -3, -2, -1, 0, 1, 2, 3, 4].map((n) => +(n * step).toPrecision(3)).filter((tick) => Math.abs(tick) <= limit);
  }

  function draw() {
    const pen = penFor(canvas);
    [right, bottom] = [canvas.clientWidth - 12, canvas.clientHeight - 42];
    pen.strokeStyle = RULE;
    pen.fillStyle = MUTED;
    pen.strokeRect(left, top, right - left, bottom - top);
    pen.textAlign = "right";
    for (const tick of ticks(high)) {
      pen.stroke(new Path2D(`M${left} ${up(tick)}H${right}`));
      pen.fillText(tick, left - 6, up(tick) + 4);
    }
    pen.textAlign = "center";
    for (const tick of ticks(wide)) {
      pen.stroke(new Path2D(`M${across(tick)} ${top}V${bottom}`));
      pen.fillText(tick, across(tick), bottom + 16);
    }
    pen.fillStyle = INK;
    pen.fillText("Predicted change", (left + right) / 2, bottom + 36);
    pen.rotate(-Math.PI / 2);
    pen.fillText("Observed change", -(top + bottom) / 2, 12);
    pen.rotate(Math.PI / 2);
    const fill = `rgba(31, 78, 121, ${stores.weight.length > 5000 ? 0.08 : 0.25})`;
    stores.weight.forEach((weight, i) => marker(pen, "circle", ...place(i), Math.min(5, 1 + Math.sqrt(weight)), fill));
    pen.lineWidth = 1.5;
    for (const [rise, colour, dash] of [[1, INK, [5, 4]], [slope, MEANS, []]]) {
      const end = Math.min(wide, high / Math.abs(rise));
      pen.strokeStyle = colour;
      pen.setLineDash(dash);
      pen.stroke(new Path2D(`M${across(-end)} ${up(-end * rise)}L${across(end)} ${up(end * rise)}`));
    }
    for (const [x, y] of bandMeans(stores, 10)) marker(pen, "diamond", across(x), up(y), 5, MEANS, "#fff");
  }
  addTooltip(canvas, (x, y) => {
    const i = nearest(stores.weight.length, place, x, y, 8);
    return i >= 0 && [`Store ${stores.store_id[i]}`, stores.chain[i], `Predicted ${percent(stores.predicted[i])}`, `Observed ${percent(stores.observed[i])}`];
  });
  const keys = [["A store", "dot", "#1f4e79"], [`Mean of a band of stores, and the slope of ${slope.toFixed(2)}`, "diamond", MEANS]];
  figure.querySelector(".legend").append(legendRow("", keys));
  new ResizeObserver(draw).observe(canvas);
};
