// A merger's map: tracts and stores by verdict, with a shape for each party.

// They differ in lightness too, so they can be told apart in grey and with any colour vision.
const VERDICT_COLOURS = { no_concern: "#8fc3e6", scrutiny: "#e99c16", presumed: "#b92a20" };

function mergerMap(figure, backdrop) {
  const { tracts, stores, levels, parties, verdicts } = dataOf(figure);
  const rising = Object.keys(VERDICT_COLOURS), used = Object.keys(verdicts);
  const shapeOf = (owner) => SHAPES[parties.indexOf(owner) % SHAPES.length];
  // The most serious are drawn last, on top.
  const ordered = (places, shown) => shown.sort(([a], [b]) => rising.indexOf(places.verdict[a]) - rising.indexOf(places.verdict[b]));
  const concentration = (places, i) => [
    `HHI ${whole(places.hhi_after[i])} after, up ${whole(places.delta[i])}`,
    `Merged share ${percent(places.merged_share[i])}`,
  ];
  const showStores = figure.querySelector("input");

  const map = new MapView(figure, backdrop, {
    levels,
    stores: stores.store_id,
    extent: [project(tracts, backdrop.west), project(stores, backdrop.west)],
    draw(pen, map) {
      const level = map.level;
      // Paler than the stores, which stand on them.
      pen.globalAlpha = 0.75;
      if (level) {
        map.drawCells(pen, (i) => VERDICT_COLOURS[rising.findLast((verdict) => level[verdict][i])]);
      } else {
        const shown = ordered(tracts, map.tractsInView(tracts)), radius = map.radiusFor(1.5 * shown.length, 1.8, 7);
        pen.lineWidth = 0.5;
        map.drawTracts(pen, tracts, shown, radius, (i) => VERDICT_COLOURS[tracts.verdict[i]], () => "#fff");
      }
      pen.globalAlpha = 1;
      if (!showStores.checked) return;
      map.drawRivals(pen);
      const shown = ordered(stores, map.inView(stores)), radius = level ? map.radiusFor(12 * shown.length, 1.4, 3.5) : map.radiusFor(4 * shown.length, 2.4, 7);
      pen.lineWidth = Math.min(1.3, radius / 3.2);
      for (const [i, x, y] of shown) {
        const size = stores.verdict[i] === "no_concern" ? radius : Math.max(radius, 2.6);
        marker(pen, shapeOf(stores.owner[i]), x, y, size, VERDICT_COLOURS[stores.verdict[i]], INK);
      }
    },
    describe(map, x, y) {
      const level = map.level;
      let i = showStores.checked ? map.pointAt(stores, x, y, level ? 3 : 7) : -1;
      if (i >= 0) {
        return [
          `${storeLabel(stores.store_id[i])}: ${verdicts[stores.verdict[i]]}`,
          ownedBy(stores.chain[i], stores.owner[i]),
          ...concentration(stores, i),
          `Diversion to the other ${parties.length > 2 ? "parties" : "party"} ${percent(stores.diversion[i])}`,
        ];
      }
      if (level) {
        if ((i = map.cellAt(x, y)) < 0) return null;
        const counts = used.map((verdict) => `${verdicts[verdict]}: ${counted(level[verdict][i], "tract")}`);
        return [`Overlap population ${whole(level.population[i])}`, ...counts];
      }
      if ((i = map.tractAt(tracts, x, y)) < 0) return null;
      return [
        `Tract ${tracts.tract_id[i]}: ${verdicts[tracts.verdict[i]]}`,
        tracts.region[i] && `Region ${tracts.region[i]}`,
        `Population ${whole(tracts.population[i])}`,
        ...concentration(tracts, i),
      ];
    },
    legend: (map) => [
      legendRow(map.level ? "Cells, by their most serious tract" : "Tracts", [
        ...used.map((verdict) => [verdicts[verdict], map.level ? "hexagon" : "circle", VERDICT_COLOURS[verdict]]),
        ...(map.level ? [] : [["Outside the overlap", backdrop.outlines ? "square" : "dot", backdrop.outlines ? PLAIN_TRACT : TRACT]]),
      ]),
      legendRow("Stores, in the same colours", parties.map((owner) => [owner, shapeOf(owner), "#fff", INK])),
    ],
  });
  showStores.addEventListener("change", () => map.draw());
  figure.closest("article").addEventListener("click", (event) => {
    if (!event.target.matches("button.locate")) return;
    showStores.checked = true;
    map.goTo(stores, stores.store_id.indexOf(event.target.value));
  });
}

FIGURES[".merger-map"] = mergerMap;
