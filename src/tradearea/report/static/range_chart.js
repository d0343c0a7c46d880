// Percentages as dots with their intervals: one row for each label, and one colour for each series.

function rangeChart(figure) {
  const { rows, series } = dataOf(figure), canvas = figure.querySelector("canvas");
  const looks = [["circle", "#1f4e79"], ["diamond", "#b86e00"]], pitch = 14 + 8 * series.length;
  const all = series.flatMap(([, points]) => points.flat()).filter((value) => value !== null);
  if (!all.length) return figure.remove();
  const least = Math.min(0, ...all), most = Math.max(0, ...all), span = Math.max(most - least, 0.001);
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * [1, 2, 5, 10, 20].find((multiple) => span / (multiple * power) <= 6);
  const first = Math.floor(least / step), last = Math.max(Math.ceil(most / step), first + 1);
  const places = Math.max(0, -Math.floor(Math.log10(step) + 2.001)), bottom = pitch * rows.length;
  canvas.style.height = `${bottom + 22}px`;
  figure.querySelector(".legend").append(legendRow("", series.map(([label], i) => [label, ...looks[i]])));

  function draw() {
    const pen = penFor(canvas), right = canvas.clientWidth - 22;
    const left = 22 + Math.min(160, Math.max(...rows.map((row) => pen.measureText(row).width)));
    const across = (value) => left + ((value / step - first) / (last - first)) * (right - left);
    pen.textAlign = "center";
    pen.fillStyle = MUTED;
    for (let tick = first; tick <= last; tick++) {
      pen.strokeStyle = tick ? RULE : MUTED;
      pen.stroke(new Path2D(`M${across(tick * step)} 0V${bottom}`));
      pen.fillText(`${(100 * tick * step).toFixed(places)}%`, across(tick * step), bottom + 16);
    }
    pen.textAlign = "left";
    pen.lineWidth = 2;
    rows.forEach((label, row) => {
      pen.fillStyle = INK;
      pen.fillText(label, 0, (row + 0.5) * pitch + 4, 160);
      series.forEach(([, points], i) => {
        const [value, low, high] = points[row], y = (row + 0.5) * pitch + 8 * (i - (series.length - 1) / 2);
        pen.strokeStyle = looks[i][1];
        if (low !== null && high !== null) pen.stroke(new Path2D(`M${across(low)} ${y}H${across(high)}`));
        if (value !== null) marker(pen, looks[i][0], across(value), y, 4, looks[i][1]);
      });
    });
  }
  new ResizeObserver(draw).observe(canvas);
  addTooltip(canvas, (x, y) => {
    const row = Math.floor(y / pitch);
    const line = (label, [value, low, high]) =>
      `${label}: ${percent(value)}${low === null ? "" : ` (${percent(low)} to ${percent(high)})`}`;
    return rows[row] && [rows[row], ...series.map(([label, points]) => line(label, points[row]))];
  });
}

FIGURES[".range-chart"] = rangeChart;
