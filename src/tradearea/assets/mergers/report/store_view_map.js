// The map on a store's page: its trade area, its area or isochrones, and its rivals numbered as in the table.

// The least percentage of a tract's budget that each colour stands for.
const SPENDING_BANDS = [[30, "#2171b5"], [15, "#6baed6"], [5, "#a9cfe8"], [0, "#d6e7f5"]];
const TIES = { partner: ["Merging party", "#f6c26b"], same: ["Same owner", "#f3b9b3"], rival: ["Rival", "#fff"] };

function storeTheme(page) {
  const { backdrop, stores, store, area, rivals, isochrones, view } = page, HERE = "#b92a20", EDGE = "#6a3d9a";
  const pick = (places, rows) => ({ x: rows.map((i) => places.x[i]), y: rows.map((i) => places.y[i]) });
  const rows = page.tracts.map(({ i }) => i), tracts = { ...pick(backdrop.tracts, rows), tract_id: rows.map((i) => backdrop.tractIds?.[i]) };
  const marked = [store, ...rivals.map(({ i }) => i)], places = pick(stores, marked), [x, y] = [places.x[0], places.y[0]];
  // Mercator's projection stretches a distance by the hyperbolic cosine of the northing. A drive time is no circle.
  const reach = area && page.deal.unit !== "minutes" ? (area.radius / backdrop.earth_radius) * Math.cosh(y) : 0;
  const bounds = [{ left: x - reach, right: x + reach, top: y - reach, bottom: y + reach }, ...isochrones.map(([, shape]) => shape).filter(({ paths }) => paths.length)];
  const colourOf = (i) => SPENDING_BANDS.find(([least]) => page.tracts[i].share >= least)[1];
  const minutes = isochrones.map(([each]) => each).reverse();

  return {
    levels: [],
    stores: marked.map((i) => stores.store_id[i]),
    others: "Other stores",
    extent: [tracts, places, ...bounds.map(({ left, right, top, bottom }) => ({ x: [left, right], y: [top, bottom] }))],
    caption: [
      rows.length >= view.most_tracts ? `The shaded tracts are the ${view.most_tracts} that spend most at this store.`
        : rows.length && `The shaded tracts are its trade area: the fewest that give ${100 * view.revenue_share}% of its predicted revenue.`,
      minutes.length && `The outlines hold the land within ${new Intl.ListFormat("en-GB").format(minutes.map(String))} minutes’ drive.`,
      "Numbers are those of the table below.",
    ].filter(Boolean).join(" "),
    draw(pen, map) {
      Object.assign(pen, { lineWidth: 0.6, globalAlpha: 0.85 });
      map.drawTracts(pen, tracts, map.tractsInView(tracts), map.radiusFor(rows.length, 3, 9), colourOf, () => "#5b8db8");
      Object.assign(pen, { strokeStyle: EDGE, fillStyle: EDGE, lineWidth: 1.3 });
      for (const [, shape] of isochrones) {
        pen.beginPath();
        trace(pen, map, shape);
        pen.globalAlpha = 0.06;
        pen.fill("evenodd");
        pen.globalAlpha = 0.8;
        pen.stroke();
      }
      Object.assign(pen, { strokeStyle: HERE, globalAlpha: 1 }).setLineDash([6, 4]);
      pen.beginPath();
      pen.arc(...map.at(places, 0), reach * map.scale, 0, 2 * Math.PI);
      pen.stroke();
      pen.setLineDash([]);
      map.drawRivals(pen);
      Object.assign(pen, { font: `600 10px ${FONT}`, textAlign: "center", lineWidth: 1 });
      marker(pen, "diamond", ...map.at(places, 0), 10, HERE, "#fff");
      for (const [i, left, top] of map.inView(places).filter(([i]) => i > 0).reverse()) {
        marker(pen, "circle", left, top, 7.5, TIES[page.tie(marked[i])][1], INK);
        pen.fillStyle = INK;
        pen.fillText(i, left, top + 3.5);
      }
      // Again and smaller, in case a rival next door has covered it.
      marker(pen, "diamond", ...map.at(places, 0), 4, HERE);
    },
    describe(map, left, top) {
      let i = map.pointAt(places, left, top);
      if (i >= 0) return [storeLabel(stores.store_id[marked[i]]), ownedBy(stores.chain[marked[i]], stores.owner[marked[i]])];
      if ((i = map.tractAt(tracts, left, top)) < 0) return null;
      const { share } = page.tracts[i];
      return [`This tract spends ${share}% to ${share + 1}% of its budget here`];
    },
    legend: () => [
      rows.length && legendRow("Share of a tract’s budget", SPENDING_BANDS.map(([least, colour]) => [least ? `${least}% or more` : "Less", "circle", colour, "#5b8db8"])),
      (reach || minutes.length) && legendRow("Reach", [
        ...(reach ? [[`${area.radius} ${page.deal.unit}`, "circle", "#fff", HERE]] : []),
        ...(minutes.length ? [[`${minutes.join(", ")} minutes`, "hexagon", "#efe9f4", EDGE]] : []),
      ]),
      legendRow("Stores", [
        ["This store", "diamond", HERE],
        ...Object.keys(TIES).filter((tie) => rivals.some(({ i }) => page.tie(i) === tie)).map((tie) => [TIES[tie][0], "circle", TIES[tie][1], INK]),
      ]),
    ].filter(Boolean),
  };
}
