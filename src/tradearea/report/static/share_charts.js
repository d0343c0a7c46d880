// Charts whose vertical axis is a share.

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

// A histogram of `bands`, each with a `low` and a `high` edge, which is null at an open end. `bar` and `dot` name two
// of their shares, and `describe` gives a band's lines of the tooltip.
function histogram(canvas, label, bands, bar, dot, describe) {
  let bandAt = () => undefined;
  new ResizeObserver(() => {
    const pen = penFor(canvas), most = Math.max(...bands.flatMap((band) => [band[bar], band[dot]]));
    const { left, right, bottom, up } = shareAxis(pen, canvas, most);
    const width = (right - left) / bands.length, every = Math.ceil(36 / width), first = bands[0].low === null ? 1 : 0;
    pen.fillText(label, (left + right) / 2, bottom + 33);
    bands.forEach((band, i) => {
      const x = left + i * width, edge = String(band.low).replace("-", "−") + (band.high === null ? "+" : "");
      pen.fillStyle = MUTED;
      if (i >= first && (i - first) % every === 0) pen.fillText(edge, x, bottom + 16);
      pen.fillStyle = "#c3cad3";
      pen.fillRect(x + 1, up(band[bar]), width - 2, bottom - up(band[bar]));
      marker(pen, "circle", x + width / 2, up(band[dot]), 3.5, "#1f4e79");
    });
    bandAt = (x) => bands[Math.floor((x - left) / width)];
  }).observe(canvas);
  addTooltip(canvas, (x) => {
    const band = bandAt(x);
    if (!band) return null;
    const { low, high } = band;
    return [low === null ? `Under ${high}` : high === null ? `${low} or more` : `${low} to ${high}`, ...describe(band)];
  });
}
