// A simulated merger's map: tracts by the change in the prices that they face, or by what they lose.

// From light to dark, so the order holds in grey and with any colour vision.
const RISE_COLOURS = ["#fde6b8", "#fbbf6b", "#ef8a3c", "#cf4b24", "#8a1c12"], FALL_COLOUR = "#6baed6";

// A round width for the bands, such that the last holds at least the top fiftieth of the values.
function bandWidth(values, least) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const most = Math.max((sorted[Math.floor(0.98 * sorted.length)] ?? 0) / (RISE_COLOURS.length - 1), least);
  const power = 10 ** Math.floor(Math.log10(most));
  return [8, 6, 5, 4, 3, 2, 1.5].map((step) => step * power).find((step) => step <= most) ?? power;
}

function priceMap(figure, backdrop) {
  const { tracts, levels, noun, loss } = dataOf(figure), choice = figure.querySelector("select");
  for (const level of levels) {
    for (const [name, weight] of [["price_change", "spend"], ["least", "count"], ["most", "count"]]) {
      level[name] = level[name].map((sum, i) => (level[weight][i] ? sum / level[weight][i] : null));
    }
  }
  const short = (value) => (value === null ? "–" : value.toLocaleString("en-US", { maximumSignificantDigits: 3 }).replace("-", "−"));
  const measures = {
    price: { title: "Price change", least: 1e-4, label: (value) => `${short(100 * value)}%`, of: (places, i) => places.price_change[i] },
    loss: {
      title: loss, least: 1e-3, label: short,
      of: (places, i) => (places.most[i] === null ? null : (places.least[i] + places.most[i]) / 2),
    },
  };
  for (const measure of Object.values(measures)) {
    const values = tracts.lat.map((_, i) => measure.of(tracts, i));
    Object.assign(measure, { width: bandWidth(values, measure.least), falls: values.some((value) => value < 0) });
  }
  const measure = () => measures[choice.value];
  function colourOf(places, i) {
    const value = measure().of(places, i);
    if (value === null) return "#c3c9d1";
    return value < 0 ? FALL_COLOUR : RISE_COLOURS[Math.min(RISE_COLOURS.length - 1, Math.floor(value / measure().width))];
  }
  const figures = (places, i) => [
    counted(Math.round(places.count[i]), noun),
    places.price_change[i] !== null && `Prices ${places.price_change[i] < 0 ? "fall" : "rise"} by ${short(Math.abs(100 * places.price_change[i]))}%`,
    `${loss}: ${[...new Set([short(places.least[i]), short(places.most[i])])].join(" to ")}`,
  ];

  const map = new MapView(figure, backdrop, {
    levels,
    extent: [project(tracts, backdrop.west)],
    draw(pen, map) {
      const level = map.level;
      if (level) return map.drawCells(pen, (i) => colourOf(level, i));
      // The worst hit are drawn last, on top.
      const { of } = measure(), shown = map.tractsInView(tracts).sort(([a], [b]) => of(tracts, a) - of(tracts, b));
      const radius = map.radiusFor(shown.length, 2, 7);
      pen.lineWidth = 0.5;
      map.drawTracts(pen, tracts, shown, radius, (i) => colourOf(tracts, i), () => "rgba(27, 36, 48, 0.45)");
    },
    describe(map, x, y) {
      const level = map.level, i = level ? map.cellAt(x, y) : map.tractAt(tracts, x, y);
      if (i < 0) return null;
      return [level ? counted(level.tracts[i], "tract") : `Tract ${tracts.tract_id[i]}`, ...figures(level ?? tracts, i)];
    },
    legend(map) {
      const { title, width, label, falls } = measure(), shape = map.level ? "hexagon" : "circle";
      const bands = RISE_COLOURS.map((colour, band) => [
        `${label(band * width)} ${band < RISE_COLOURS.length - 1 ? `to ${label((band + 1) * width)}` : "or more"}`, shape, colour,
      ]);
      return [legendRow(title, [...(falls ? [["Below 0", shape, FALL_COLOUR]] : []), ...bands])];
    },
  });
  choice.addEventListener("change", () => map.draw());
}

FIGURES[".price-map"] = priceMap;
