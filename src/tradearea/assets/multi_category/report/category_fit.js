// The multi-category model's fit: shares of shoppers, and distances travelled.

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

FIGURES[".category-distances"] = (figure) =>
  histogram(figure.querySelector("canvas"), "Distance", dataOf(figure), "observed", "predicted", bothShares);
