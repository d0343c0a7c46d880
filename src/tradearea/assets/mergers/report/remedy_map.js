// A remedy's map: the stores that change hands, and what that does for each tract or area.

function remedyMap(figure, backdrop) {
  const { tracts, stores, levels, buyer, entrant, unit } = dataOf(figure);
  const byArea = unit === "area";
  // From the least serious, which is drawn first.
  const states = {
    clear: ["Not presumed, before or after", "#b5d7ee"],
    cured: ["Cured by the sale", "#2f74c0"],
    presumed: ["Presumed after the sale", VERDICT_COLOURS.presumed],
  };
  const roles = {
    kept: ["Kept by the parties", SHAPES[0], "#fff"],
    buyer: [`Already owned by ${buyer}`, SHAPES[2], "#9aa3af"],
    sold: [`Sold to ${buyer}${entrant ? ", an entrant" : ""}`, SHAPES[1], "#ffd23f"],
  };
  const rising = Object.keys(states), showOthers = figure.querySelector("input");
  const shown = (i) => showOthers.checked || stores.role[i] === "sold";
  project(stores, backdrop.west);
  tracts.tract_id = byArea ? [] : tracts.id;
  const sold = (axis) => stores[axis].filter((_, i) => stores.role[i] === "sold");

  const map = new MapView(figure, backdrop, {
    levels,
    stores: stores.store_id,
    extent: [project(tracts, backdrop.west), { x: sold("x"), y: sold("y") }],
    draw(pen, map) {
      const level = map.level;
      pen.globalAlpha = 0.75;
      if (level) map.drawCells(pen, (i) => states[rising.findLast((state) => level[state][i])][1]);
      const points = level ? [] : map.tractsInView(tracts), dot = (byArea ? 2 : 1) * map.radiusFor(1.5 * points.length, 1.8, 7);
      pen.lineWidth = 0.5;
      points.sort(([a], [b]) => rising.indexOf(tracts.state[a]) - rising.indexOf(tracts.state[b]));
      map.drawTracts(pen, tracts, points, dot, (i) => states[tracts.state[i]][1], () => "#fff");
      pen.globalAlpha = 1;
      if (showOthers.checked) map.drawRivals(pen);
      const places = map.inView(stores).filter(([i]) => shown(i)), radius = map.radiusFor(8 * places.length, 1.2, 5);
      for (const [role, [, shape, colour]] of Object.entries(roles)) {
        const size = role === "sold" ? 1.7 * radius : radius;
        pen.lineWidth = Math.min(1.3, size / 3.5);
        for (const [i, x, y] of places) if (stores.role[i] === role) marker(pen, shape, x, y, size, colour, INK);
      }
    },
    describe(map, x, y) {
      const level = map.level;
      let i = map.pointAt(stores, x, y, level ? 3 : 7);
      if (i >= 0 && shown(i)) {
        return [`${storeLabel(stores.store_id[i])}: ${stores.chain[i]}`, `Owner today: ${stores.owner[i]}`, stores.buyer[i] ? `Sold to ${stores.buyer[i]}` : roles[stores.role[i]][0]];
      }
      if (level) {
        if ((i = map.cellAt(x, y)) < 0) return null;
        return rising.map((state) => `${states[state][0]}: ${counted(level[state][i], unit)}`).reverse();
      }
      if ((i = map.tractAt(tracts, x, y)) < 0) return null;
      return [
        `${byArea ? `Area round ${storeLabel(tracts.id[i])}` : `Tract ${tracts.id[i]}`}: ${tracts.outcome[i]}`,
        ...(byArea ? [] : [`Population ${whole(tracts.population[i])}`]),
        `HHI ${whole(tracts.hhi_after[i])} after the sale`,
        `Change ${whole(tracts.delta[i])}; without the sale ${whole(tracts.delta_without_sale[i])}`,
        `Merged share ${percent(tracts.merged_share[i])}, buyer’s ${percent(tracts.buyer_share[i])}`,
      ];
    },
    legend: (map) => [
      legendRow(map.level ? "Cells" : byArea ? "Areas" : "Tracts", Object.values(states).reverse().map(([label, colour]) => [label, map.level ? "hexagon" : "circle", colour])),
      legendRow("Stores", Object.keys(roles).reverse().filter((role) => stores.role.includes(role)).map((role) => [...roles[role], INK])),
    ],
  });
  showOthers.addEventListener("change", () => map.draw());
  onLocate(figure, stores.store_id, (i) => map.goTo(stores, i));
}

FIGURES[".remedy-map"] = remedyMap;
