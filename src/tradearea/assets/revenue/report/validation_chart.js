// Each method's held-out R squared, overall and by fold.

function validationChart(figure) {
  const methods = dataOf(figure), canvas = figure.querySelector("canvas");
  const known = (values) => values.filter((value) => value !== null);
  const overall = known(methods.map((method) => method.r2));
  if (!overall.length) return figure.remove();
  const all = known(methods.flatMap((method) => method.folds)).concat(overall);
  // One wild fold should not squeeze the rest together: it is drawn as an arrowhead at the edge.
  const least = Math.max(Math.min(...all), Math.min(...overall) - 1), most = Math.max(...all);
  const power = 10 ** Math.floor(Math.log10(Math.max(most - least, 0.05) / 5));
  const step = power * [1, 2, 5, 10].find((multiple) => (most - least) / (multiple * power) <= 5);
  const first = Math.floor(least / step), last = Math.max(Math.ceil(most / step), first + 1);

  function draw() {
    const pen = penFor(canvas), left = 104, right = canvas.clientWidth - 18, bottom = canvas.clientHeight - 22;
    const across = (value) => left + ((value / step - first) / (last - first)) * (right - left);
    pen.strokeStyle = RULE;
    pen.fillStyle = MUTED;
    pen.textAlign = "center";
    for (let tick = first; tick <= last; tick++) {
      pen.stroke(new Path2D(`M${across(tick * step)} 0V${bottom}`));
      pen.fillText((tick * step).toFixed(2), across(tick * step), bottom + 16);
    }
    methods.forEach(({ method, label, r2, folds }, row) => {
      const y = ((row + 0.65) * bottom) / methods.length, colour = method === "model" ? "#1f4e79" : "#8a939f";
      pen.textAlign = "left";
      pen.fillStyle = INK;
      pen.fillText(label, 0, y + 4);
      for (const value of known(folds)) {
        if (value < least) pen.fillText("‹", left - 6, y + 4);
        else marker(pen, "circle", across(value), y, 3, `${colour}80`);
      }
      if (r2 === null) return;
      marker(pen, "circle", across(r2), y, 6, colour);
      pen.textAlign = "center";
      haloedText(pen, r2.toFixed(3), across(r2), y - 11, INK);
    });
  }
  new ResizeObserver(draw).observe(canvas);
}

FIGURES[".validation-chart"] = validationChart;
