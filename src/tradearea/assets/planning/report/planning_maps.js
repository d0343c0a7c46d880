// The maps of a scenario's gains and losses, and of the cells in which a new store might stand.

const GAIN = "#2b7bba", LOSS = "#e07b1a";
const ACTION_SHAPES = { opened: "triangle", closed: "cross", resized: "square", rebranded: "diamond" };
// The least share of the best cell's net revenue that each colour stands for.
const SITE_BANDS = [[0.8, "#08306b"], [0.6, "#2171b5"], [0.4, "#6baed6"], [0.2, "#b7d4ea"], [-Infinity, "#e8f0f8"]];

function scenarioMap(figure, backdrop) {
  const stores = dataOf(figure), verbOf = (i) => stores.action[i]?.split(" ")[0];
  const largest = stores.change.reduce((most, change) => Math.max(most, Math.abs(change)), 1);
  const verbs = new Set(stores.action.map((_, i) => verbOf(i)));
  const map = new MapView(figure, backdrop, {
    levels: [],
    stores: stores.store_id,
    others: "Other stores",
    extent: [project(stores, backdrop.west)],
    draw(pen, map) {
      map.drawRivals(pen);
      // The changed stores come first in the data, and are drawn last.
      const shown = map.inView(stores).reverse(), most = 2 * map.radiusFor(shown.length, 3, 8);
      pen.lineWidth = 1;
      pen.globalAlpha = 0.85;
      for (const [i, x, y] of shown) {
        const verb = verbOf(i), radius = Math.max(verb ? most / 3 : 2, most * Math.sqrt(Math.abs(stores.change[i]) / largest));
        marker(pen, ACTION_SHAPES[verb] ?? "circle", x, y, radius, stores.change[i] < 0 ? LOSS : GAIN, verb ? INK : "#fff");
      }
      pen.globalAlpha = 1;
    },
    describe(map, x, y) {
      const i = map.pointAt(stores, x, y), change = stores.change[i];
      return i < 0 ? null : [
        `${storeLabel(stores.store_id[i])}${stores.action[i] ? `: ${stores.action[i]}` : ""}`,
        stores.chain[i],
        `${change < 0 ? "Loses" : "Gains"} ${whole(Math.abs(change))}`,
        stores.relative_change[i] !== null && `${percent(Math.abs(stores.relative_change[i]))} of its revenue`,
      ];
    },
    legend: () => [
      legendRow("Revenue", [["Gains", "circle", GAIN], ["Loses", "circle", LOSS]]),
      legendRow("Stores", Object.entries(ACTION_SHAPES).filter(([verb]) => verbs.has(verb)).map(([verb, shape]) => [verb, shape, "#fff", INK])),
    ],
  });
  onLocate(figure, stores.store_id, (i) => map.goTo(stores, i));
}

function siteMap(figure, backdrop) {
  const { cells, best, stores, owner } = dataOf(figure), top = Math.max(cells.net_revenue[0], 1);
  const figures = (places, i) => [
    `Net ${whole(places.net_revenue[i])}, rank ${whole(places.rank[i])}`,
    `Revenue ${whole(places.revenue[i])}`,
    `From own stores ${whole(places.cannibalised[i])}`,
  ];
  const corners = { lat: cells.outline.flatMap((flat) => [flat[0] / 1000, (flat[0] + flat[6]) / 1000]), lon: cells.outline.flatMap((flat) => [flat[1] / 1000, (flat[1] + flat[7]) / 1000]) };
  // With no edge, the cells never give way to points.
  cells.edge = 0;
  project(best, backdrop.west);
  project(stores, backdrop.west);
  const map = new MapView(figure, backdrop, {
    levels: [cells],
    stores: stores.store_id,
    extent: [project(corners, backdrop.west)],
    draw(pen, map) {
      pen.globalAlpha = 0.85;
      cells.corners.forEach((outline, i) => {
        pen.fillStyle = SITE_BANDS.find(([least]) => cells.net_revenue[i] >= least * top)[1];
        pen.fill(map.outline(outline));
      });
      pen.globalAlpha = 1;
      map.drawRivals(pen);
      pen.lineWidth = 1;
      const shown = map.inView(stores), radius = map.radiusFor(8 * shown.length, 2, 4);
      for (const [, x, y] of shown) marker(pen, "square", x, y, radius, LOSS, "#fff");
      Object.assign(pen, { font: `600 11px ${FONT}`, textAlign: "center" });
      for (const [i, x, y] of map.inView(best).reverse()) {
        marker(pen, "circle", x, y, 8, "#fff", INK);
        pen.fillStyle = INK;
        pen.fillText(i + 1, x, y + 4);
      }
    },
    describe(map, x, y) {
      let i = map.pointAt(best, x, y);
      if (i >= 0) return [`Cell ${best.cell[i]}`, ...figures(best, i)];
      if ((i = map.pointAt(stores, x, y, 4)) >= 0) return [storeLabel(stores.store_id[i]), stores.chain[i]];
      return (i = map.cellAt(x, y)) < 0 ? null : figures(cells, i);
    },
    legend: () => [
      legendRow("Net revenue", SITE_BANDS.map(([least, colour]) => [
        least > 0 ? `${(least * top).toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 })} or more` : "Less", "hexagon", colour,
      ])),
      legendRow("Stores", [[owner, "square", LOSS]]),
    ],
  });
  onLocate(figure, best.cell, (i) => map.goTo(best, i));
}

FIGURES[".scenario-map"] = scenarioMap;
FIGURES[".site-map"] = siteMap;
