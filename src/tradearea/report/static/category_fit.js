// The multi-category model's fit: shares of shoppers, and distances travelled.

// Draws a vertical axis of shares from 0 to at least `most`, and returns the plot's edges and scale.
function shareAxis(pen, canvas, most) {
  const step = [0.01, 0.02, 0.05, 0.1, 0.2].find((each) => most <= 5 * each) ?? 0.25;
  const ticks = Array.from({ length: Math.max(1, Math.ceil(most / step)) + 1 }, (_, i) => i * step);
  const left = 52, right = canvas.clientWidth - 16, bottom = canvas.clientHeight - 38, top = ticks.at(-1);
  const up = (share) => bottom - (share / top) * (bottom - 10);
  pen.strokeStyle = RULE;
  pen.fillStyle = MUTED;
  pen.textAlign = "right";
  for (const tick of ticks) {
    pen.stroke(new Path2D(`M${left} ${up(tick)}H${right}`));
    pen.fillText(`${Math.round(100 * tick)}%`, left - 6, up(tick) + 4);
  }
  pen.textAlign = "center";
  return { left, right, bottom, top, ticks, up };
}

const bothShares = (row) => [`Observed ${percent(row.observed)}`, `Predicted ${percent(row.predicted)}`];
const largestShare = (rows) => Math.max(...rows.flatMap((row) => [row.observed, row.predicted]));

FIGURES[".category-shares"] = (figure) => {
  const cells = dataOf(figure), canvas = figure.querySelector("canvas");
  let points = [];
  new ResizeObserver(() => {
    const pen = penFor(canvas), { left, right, bottom, top, ticks, up } = shareAxis(pen, canvas, largestShare(cells));
    const across = (share) => left + (share / top) * (right - left);
    for (const tick of ticks) pen.fillText(`${Math.round(100 * tick)}%`, across(tick), bottom + 16);
    pen.fillText("Predicted", (left + right) / 2, bottom + 33);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText("Observed", -bottom / 2, 11);
    pen.restore();
    pen.strokeStyle = MUTED;
    pen.stroke(new Path2D(`M${left} ${bottom}L${right} ${up(top)}`));
    points = cells.map((cell) => [across(cell.predicted), up(cell.observed)]);
    for (const [x, y] of points) marker(pen, "circle", x, y, 3.5, "#1f4e79b0");
  }).observe(canvas);
  addTooltip(canvas, (x, y) => {
    const cell = cells[nearest(points.length, (i) => points[i], x, y, 12)];
    return cell && [`${cell.chain}, ${cell.category}`, ...bothShares(cell)];
  });
};

FIGURES[".category-distances"] = (figure) => {
  const bands = dataOf(figure), canvas = figure.querySelector("canvas");
  let bandAt = () => undefined;
  new ResizeObserver(() => {
    const pen = penFor(canvas), { left, right, bottom, up } = shareAxis(pen, canvas, largestShare(bands));
    const width = (right - left) / bands.length, every = Math.ceil(30 / width);
    pen.fillText("Distance", (left + right) / 2, bottom + 33);
    bands.forEach(({ low, high, observed, predicted }, i) => {
      const x = left + i * width;
      pen.fillStyle = MUTED;
      if (i % every === 0) pen.fillText(high === null ? `${low}+` : low, x, bottom + 16);
      pen.fillStyle = "#c3cad3";
      pen.fillRect(x + 1, up(observed), width - 2, bottom - up(observed));
      marker(pen, "circle", x + width / 2, up(predicted), 3.5, "#1f4e79");
    });
    bandAt = (x) => bands[Math.floor((x - left) / width)];
  }).observe(canvas);
  addTooltip(canvas, (x) => {
    const band = bandAt(x);
    return band && [band.high === null ? `${band.low} or more` : `${band.low} to ${band.high}`, ...bothShares(band)];
  });
};
