// A merger's tracts, by their chance of being flagged.

function chanceMap(figure, backdrop) {
  const { tracts, sure } = dataOf(figure);
  // In the order of drawing: the doubtful are what this map is for.
  const bands = [
    ["Surely not", VERDICT_COLOURS.no_concern], ["Surely flagged", VERDICT_COLOURS.presumed],
    ["In doubt, under half", "#f7e08a"], ["In doubt, half or more", "#e07b12"],
  ];
  const band = tracts.chance.map((chance) => (chance >= sure ? 1 : 1 - chance >= sure ? 0 : chance < 0.5 ? 2 : 3));
  new MapView(figure, backdrop, {
    levels: [],
    extent: [project(tracts, backdrop.west)],
    draw(pen, map) {
      const shown = map.tractsInView(tracts).sort(([a], [b]) => band[a] - band[b]), radius = map.radiusFor(1.5 * shown.length, 1.8, 7);
      pen.lineWidth = 0.5;
      map.drawTracts(pen, tracts, shown, radius, (i) => bands[band[i]][1], (i) => (band[i] > 1 ? INK : null));
    },
    describe(map, x, y) {
      const i = map.tractAt(tracts, x, y);
      return i < 0 ? null : [
        `Tract ${tracts.tract_id[i]}`,
        `Flagged in ${percent(tracts.chance[i])} of draws`,
        `HHI up ${whole(tracts.delta[i])} (${whole(tracts.delta_lower[i])} to ${whole(tracts.delta_upper[i])})`,
      ];
    },
    legend: () => [
      legendRow("Tracts", [
        ...[0, 2, 3, 1].map((i) => [bands[i][0], "circle", bands[i][1], i > 1 ? INK : null]),
        ["Outside the overlap", "dot", TRACT],
      ]),
    ],
  });
}

FIGURES[".chance-map"] = chanceMap;
