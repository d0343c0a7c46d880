// A map of store-centred areas: each merging store by its area's verdict, with a circle where that is flagged.

function areaMap(figure, backdrop) {
  const { areas, parties, verdicts, unit } = dataOf(figure);
  const shapeOf = (owner) => SHAPES[parties.indexOf(owner) % SHAPES.length];
  project(areas, backdrop.west);
  // Mercator's projection stretches a distance by the hyperbolic cosine of the northing. A drive time is no circle.
  const reach = (i) => (unit === "minutes" ? 0 : areas.radius[i] / backdrop.earth_radius) * Math.cosh(areas.y[i]);
  const edges = (axis) => areas[axis].flatMap((value, i) => [value - reach(i), value + reach(i)]);

  const map = new MapView(figure, backdrop, {
    levels: [],
    stores: areas.store_id,
    extent: [{ x: edges("x"), y: edges("y") }],
    draw(pen, map) {
      pen.lineWidth = 1;
      areas.verdict.forEach((verdict, i) => {
        if (verdict === "no_concern") return;
        const circle = new Path2D();
        circle.arc(...map.at(areas, i), reach(i) * map.scale, 0, 2 * Math.PI);
        pen.fillStyle = pen.strokeStyle = VERDICT_COLOURS[verdict];
        pen.globalAlpha = 0.05;
        pen.fill(circle);
        pen.globalAlpha = 0.55;
        pen.stroke(circle);
      });
      pen.globalAlpha = 1;
      const shown = map.inView(areas), radius = map.radiusFor(4 * shown.length, 1.6, 6);
      map.drawRivals(pen);
      pen.lineWidth = Math.min(1.3, radius / 3.2);
      for (const [i, x, y] of shown) marker(pen, shapeOf(areas.owner[i]), x, y, radius, VERDICT_COLOURS[areas.verdict[i]], INK);
    },
    describe(map, x, y) {
      const i = map.pointAt(areas, x, y, 7);
      if (i < 0) return null;
      return [
        `${storeLabel(areas.store_id[i])}: ${verdicts[areas.verdict[i]]}`,
        ownedBy(areas.chain[i], areas.owner[i]),
        `Within ${areas.radius[i]} ${unit}: ${counted(areas.owners_before[i], "owner")} before, ${areas.owners_after[i]} after`,
        `HHI ${whole(areas.hhi_after[i])} after, a change of ${whole(areas.delta[i])}`,
        `Merged share ${percent(areas.merged_share[i])}`,
      ];
    },
    legend: () => [
      legendRow("Areas", Object.entries(verdicts).map(([verdict, label]) => [label, "circle", VERDICT_COLOURS[verdict]])),
      legendRow("Stores", parties.map((owner) => [owner, shapeOf(owner), "#fff", INK])),
    ],
  });
  onLocate(figure, areas.store_id, (i) => map.goTo(areas, i));
}

FIGURES[".area-map"] = areaMap;
