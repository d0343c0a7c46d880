// How a basket model's households differ: their own estimates against the fitted distribution.

FIGURES[".basket-tastes"] = (figure) => {
  const { label, bands } = dataOf(figure), canvas = figure.querySelector("canvas");
  const most = Math.max(...bands.flatMap((band) => [band.own, band.fitted]));
  let bandAt = () => undefined;
  new ResizeObserver(() => {
    const pen = penFor(canvas), { left, right, bottom, up } = shareAxis(pen, canvas, most);
    const width = (right - left) / bands.length, every = Math.ceil(36 / width);
    pen.fillText(label, (left + right) / 2, bottom + 33);
    bands.forEach(({ low, own, fitted }, i) => {
      const x = left + i * width;
      pen.fillStyle = MUTED;
      if (i > 0 && (i - 1) % every === 0) pen.fillText(String(low).replace("-", "−"), x, bottom + 16);
      pen.fillStyle = "#c3cad3";
      pen.fillRect(x + 1, up(own), width - 2, bottom - up(own));
      marker(pen, "circle", x + width / 2, up(fitted), 3.5, "#1f4e79");
    });
    bandAt = (x) => bands[Math.floor((x - left) / width)];
  }).observe(canvas);
  addTooltip(canvas, (x) => {
    const band = bandAt(x);
    if (!band) return null;
    const range = band.low === null ? `Under ${band.high}` : band.high === null ? `${band.low} or more` : `${band.low} to ${band.high}`;
    return [range, `Own estimates ${percent(band.own)}`, `Fitted ${percent(band.fitted)}`];
  });
};
