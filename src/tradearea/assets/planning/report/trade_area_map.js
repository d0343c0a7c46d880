// Stores and the outlines of their trade areas, one of which can be picked out.

function tradeAreaMap(figure, backdrop) {
  const { stores, rings } = dataOf(figure), AREA = "#2f6fad", PICKED = "#e07b12";
  const everything = [project(stores, backdrop.west), ...rings.flat().map((ring) => project(ring, backdrop.west))];
  let picked = 0;

  function drawArea(pen, map, i, colour, opacity, width) {
    const path = new Path2D();
    for (const ring of rings[i]) path.addPath(map.outline(ring));
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    pen.fill(path, "evenodd");
    pen.globalAlpha = Math.min(1, 4 * opacity);
    pen.stroke(path);
    pen.globalAlpha = 1;
  }

  const theme = {
    levels: [],
    stores: stores.store_id,
    others: "Other stores",
    // A click picks out a store's area here.
    opensStores: false,
    extent: everything,
    draw(pen, map) {
      rings.forEach((_, i) => i === picked || drawArea(pen, map, i, AREA, rings.length > 30 ? 0.06 : 0.14, 0.7));
      drawArea(pen, map, picked, PICKED, 0.45, 1.8);
      map.drawRivals(pen);
      const shown = map.inView(stores), radius = map.radiusFor(8 * shown.length, 1.8, 5);
      pen.lineWidth = 1;
      for (const [, x, y] of shown) marker(pen, "square", x, y, radius, "#fff", INK);
      marker(pen, "square", ...map.at(stores, picked), radius + 1, PICKED, INK);
    },
    describe(map, x, y) {
      const i = map.pointAt(stores, x, y);
      return i < 0 ? null : [
        storeLabel(stores.store_id[i]),
        stores.chain[i],
        `${counted(stores.n_tracts[i], "tract")}, ${whole(stores.population[i])} people`,
        `Reach ${stores.reach[i]}, market share ${percent(stores.market_share[i])}`,
      ];
    },
    legend: () => [
      legendRow("Trade areas", [
        [storeLabel(stores.store_id[picked]), "hexagon", "#f1c494", PICKED],
        ...(rings.length > 1 ? [["The others, darker where they overlap", "hexagon", "#d5e2ef", AREA]] : []),
        ["Store", "square", "#fff", INK],
        ["Tract", "dot", TRACT],
      ]),
    ],
  };
  const map = new MapView(figure, backdrop, theme);
  map.canvas.addEventListener("click", (event) => {
    const i = map.pointAt(stores, event.offsetX, event.offsetY);
    if (i < 0) return;
    picked = i;
    map.draw();
    map.showTooltip(event.offsetX, event.offsetY);
  });
  onLocate(figure, stores.store_id, (i) => {
    picked = i;
    // Fits the view to this area, and leaves Reset to show them all.
    const fitted = map.fitted;
    theme.extent = rings[picked];
    map.fit();
    theme.extent = everything;
    Object.assign(map, { fitted, moved: true });
    map.canvas.scrollIntoView({ block: "center" });
  });
}

FIGURES[".trade-area-map"] = tradeAreaMap;
