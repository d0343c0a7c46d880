// The page about one store: its map, its rivals, and what a merger does there. store_view.py describes the data.

const MOST_FOUND = 12, NEAREST = 10, OUTSIDE = -1;

const chunks = (flat = [], size) => Array.from({ length: flat.length / size }, (_, i) => flat.slice(size * i, size * (i + 1)));
const signed = (value) => `${value < 0 ? "−" : value > 0 ? "+" : ""}${Math.abs(100 * value).toFixed(2)}%`;

function storeTable(title, headings, rows, note, textColumns = 1) {
  const line = (tag, cells) => element("tr", cells.className ?? "", ...cells.map((cell, i) => element(tag, i < textColumns ? "text" : "", cell)));
  const table = element("table", "", element("thead", "", line("th", headings)), element("tbody", "", ...rows.map((row) => line("td", row))));
  return element("div", "", element("h4", "", title), element("div", "scroll", table), element("p", "note", note));
}

// All that is known of one store under one merger or model.
class StorePage {
  constructor(view, backdrop, deal, store) {
    Object.assign(this, { view, backdrop, deal, store, stores: backdrop.stores });
    this.model = view.models.find((model) => model.name === deal.model);
    [this.screen, this.area] = [this.row("merger_stores"), this.row("merger_areas")];
    let tract = 0;
    this.tracts = chunks(this.model?.tracts[store], 2).map(([step, share]) => ({ i: (tract += step), share }));
    this.isochrones = (view.isochrones?.store ?? []).flatMap((each, i) => (each === store ? [[view.isochrones.minutes[i], view.isochrones.shapes[i]]] : []));
    this.neighbours = new Map(chunks(deal.neighbours?.[store], 3).map(([i, distance, share]) => [i, { i, reach: distance / 10, share: share / 1000 }]));
    const diverted = chunks(this.model?.rivals[store], 2).map(([i, diversion]) => ({ i, diversion: diversion / 1000 }));
    this.outside = diverted.find(({ i }) => i === OUTSIDE)?.diversion;
    this.hasDiversion = diverted.length > 0;
    if (this.hasDiversion) this.rivals = diverted.filter(({ i }) => i !== OUTSIDE);
    else this.rivals = this.neighbours.size ? [...this.neighbours.values()] : this.nearestStores();
  }

  row(name, store = this.store) {
    const table = this.deal.tables[name], i = table?.store.indexOf(store) ?? -1;
    return i < 0 ? undefined : Object.fromEntries(Object.entries(table).map(([column, values]) => [column, values[i]]));
  }

  distanceTo(i) {
    const { lat, lon } = this.stores, j = this.store, half = (a, b) => Math.sin(((a - b) * RADIANS) / 2) ** 2;
    const chord = half(lat[i], lat[j]) + Math.cos(lat[i] * RADIANS) * Math.cos(lat[j] * RADIANS) * half(lon[i], lon[j]);
    return 2 * this.backdrop.earth_radius * Math.asin(Math.sqrt(chord));
  }

  nearestStores() {
    const all = this.stores.lat.map((_, i) => ({ i, distance: this.distanceTo(i) })).filter(({ i }) => i !== this.store);
    return all.sort((a, b) => a.distance - b.distance).slice(0, NEAREST);
  }

  // How another store's owner stands to this one's.
  tie(i) {
    const merges = (store) => this.row("merger_stores", store) || this.row("merger_areas", store);
    if (this.stores.owner[i] === this.stores.owner[this.store]) return "same";
    return merges(i) && merges(this.store) ? "partner" : "rival";
  }

  verdict(row) {
    return element("span", `verdict ${row.verdict}`, this.view.verdicts[row.verdict] ?? "Not covered");
  }

  answers() {
    const { screen, area, deal } = this, [prices, later, sale] = ["merger_store_prices", "remedy_store_prices", "merger_remedies"].map((name) => this.row(name));
    const found = [
      area && [`Area of ${area.radius} ${deal.unit}`, this.verdict(area)],
      screen && ["Where its customers live", this.verdict(screen)],
      screen && ["Diversion to the other party", percent(screen.diversion), `GUPPI ${percent(screen.guppi)}`],
      prices && prices.price_change !== null && ["Its price", signed(prices.price_change), later ? `${signed(later.price_change)} with the remedy` : ""],
      (sale || screen || area) && deal.tables.merger_remedies && ["Under the remedy", sale ? "Sold" : "Kept", sale ? `to ${sale.buyer}` : ""],
      deal.name !== null && !screen && !area && ["In this merger", "Not screened", "It does not merge, is outside the market, or has no customers"],
    ];
    return found.filter(Boolean).map(([label, value, note = ""]) => element("div", "", label, element("b", "", value), note));
  }

  rivalsTable() {
    const { stores, hasDiversion, neighbours, deal } = this, timed = deal.unit === "minutes" && neighbours.size > 0, byArea = !hasDiversion && neighbours.size > 0;
    const ties = { same: "Same owner", partner: "Merging party", rival: "" };
    const rows = this.rivals.map(({ i, diversion, share }, rank) => {
      const open = Object.assign(element("button", "open-store", `${rank + 1}. ${storeLabel(stores.store_id[i])}`), { value: stores.store_id[i] });
      const notes = [ties[this.tie(i)], this.row("merger_remedies", i) && "Sold in the remedy"].filter(Boolean).join(". ");
      return Object.assign([
        open, ownedBy(stores.chain[i], stores.owner[i]), notes, this.distanceTo(i).toFixed(1),
        ...(timed ? [neighbours.get(i)?.reach.toFixed(1) ?? "–"] : []), ...(hasDiversion ? [percent(diversion)] : byArea ? [percent(share)] : []),
      ], { className: this.tie(i) === "partner" ? "merged" : "" });
    });
    const headings = ["Store", "Chain", "", `Distance (${this.backdrop.unit})`, ...(timed ? ["Minutes"] : []), ...(hasDiversion ? ["Diversion"] : byArea ? ["Share of the area"] : [])];
    const rest = Math.max(0, 1 - (this.outside ?? 0) - this.rivals.reduce((sum, { diversion }) => sum + diversion, 0));
    const note = hasDiversion
      ? `Diversion is the share of this store’s lost sales that each would gain. Other stores gain ${Math.round(100 * rest)}%, and ${percent(this.outside ?? 0)} goes to none of the model’s stores. `
      : "";
    const title = hasDiversion ? "Closest rivals" : byArea ? "Nearest stores in its area" : "Nearest stores";
    const table = storeTable(title, headings, rows, `${note}Distance is in a straight line.${timed ? " Minutes are given for the nearest stores of its area." : ""}`, 3);
    table.className = "rivals";
    return table;
  }

  sharesTable() {
    const { shares } = this.deal, all = chunks(shares?.of[this.store], 2).map(([code, share]) => [shares.owners[code >> 1], code % 2, share / 1e4]);
    if (!all.length) return null;
    const total = (rows) => rows.reduce((sum, [, , share]) => sum + share, 0), merging = all.filter(([, merges]) => merges), rest = 1 - total(all);
    const rows = [
      Object.assign(["The merged firm", "–", percent((this.area ?? this.screen).merged_share)], { className: "merged" }),
      ...all.map(([owner, merges, share]) => [
        !merges && merging.some(([party]) => party === owner) ? `${owner}, not bought` : owner, percent(share), merges ? "–" : percent(share),
      ]),
      ...(rest >= 0.001 ? [["Other owners", percent(rest), percent(rest)]] : []),
    ];
    return this.area
      ? storeTable(`Shares within ${this.area.radius} ${this.deal.unit}`, ["Owner", "Before", "After"], rows, "Before any remedy.")
      : storeTable("Shares where its customers live", ["Owner", "Before", "After"], rows, "Before any remedy. Each tract counts by what it spends at this store.");
  }

  concentrationTable() {
    const later = this.area && this.row("remedy_areas");
    const columns = [["Its area", this.area], ["With the remedy", later], ["Its customers’ tracts", this.screen]].filter(([, row]) => row);
    const lines = [
      ["Owners before", "owners_before", whole], ["Owners after", "owners_after", whole], ["HHI before", "hhi_before", whole],
      ["HHI after", "hhi_after", whole], ["Change", "delta", whole], ["Merged share", "merged_share", percent],
    ].filter(([, name]) => columns.some(([, row]) => name in row));
    const rows = lines.map(([label, name, written]) => [label, ...columns.map(([, row]) => written(row[name] ?? null))]);
    rows.push(["Verdict", ...columns.map(([, row]) => this.verdict(row))]);
    return columns.length ? storeTable("Concentration", ["", ...columns.map(([label]) => label)], rows, "A flag is a reason to look closer, and no finding of harm.") : null;
  }
}

function storeView(node, backdrop) {
  const view = dataOf(node), { stores } = backdrop, dialog = node.querySelector("dialog"), choice = dialog.querySelector("select");
  if (view.isochrones) view.isochrones.shapes = unpack(view.isochrones, backdrop.west);
  let map, store;

  function show() {
    const page = new StorePage(view, backdrop, view.cases[choice.selectedIndex], store), theme = storeTheme(page);
    dialog.querySelector("h3").textContent = storeLabel(stores.store_id[store]);
    dialog.querySelector(".where").textContent = [ownedBy(stores.chain[store], stores.owner[store]), stores.address[store]].filter(Boolean).join(". ") + ".";
    dialog.querySelectorAll(".case").forEach((line, i) => (line.hidden = i !== choice.selectedIndex));
    dialog.querySelector(".answers").replaceChildren(...page.answers());
    dialog.querySelector(".figures").replaceChildren(...[page.rivalsTable(), page.sharesTable(), page.concentrationTable()].filter(Boolean));
    dialog.querySelector("figcaption").textContent = theme.caption;
    if (!dialog.open) dialog.showModal();
    if (map) map.show(theme);
    else map = new MapView(dialog.querySelector("figure"), backdrop, theme);
    dialog.scrollTop = 0;
  }

  // `from` is the node that was clicked, whose part of the report may be about one of several mergers.
  openStore = (id, from) => {
    if (!stores.row.has(id)) return;
    store = stores.row.get(id);
    const about = view.cases.findIndex(({ name }) => name === from?.closest("[data-merger]")?.dataset.merger);
    if (about >= 0) choice.selectedIndex = about;
    show();
  };
  document.addEventListener("click", ({ target }) => target.matches("button.open-store") && openStore(target.value, target));
  choice.addEventListener("change", show);
  dialog.querySelector(".close").addEventListener("click", () => dialog.close());
  dialog.querySelector(".print").addEventListener("click", () => window.print());

  const search = node.querySelector("input"), list = node.querySelector(".found");
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  let words;
  search.addEventListener("input", () => {
    words ??= stores.store_id.map((id, i) => plain([id, stores.label[i], stores.address[i], stores.chain[i], stores.owner[i]].join(" ")));
    const wanted = plain(search.value).split(/[\s,()]+/).filter(Boolean), exact = stores.row.get(search.value.trim());
    const matches = wanted.length ? words.flatMap((text, i) => (i !== exact && wanted.every((word) => text.includes(word)) ? [i] : [])) : [];
    if (exact !== undefined) matches.unshift(exact);
    list.replaceChildren(...matches.slice(0, MOST_FOUND).map((i) => element(
      "li", "", Object.assign(element("button", "open-store", storeLabel(stores.store_id[i])), { value: stores.store_id[i] }),
      element("span", "quiet", ` ${stores.address[i] ?? stores.chain[i]}`),
    )));
    if (matches.length > MOST_FOUND) list.append(element("li", "quiet", `and ${whole(matches.length - MOST_FOUND)} more`));
    if (wanted.length && !matches.length) list.append(element("li", "quiet", "No store matches."));
  });
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    // Otherwise the key would go on to press the page's first button.
    event.preventDefault();
    list.querySelector("button")?.click();
  });
}

FIGURES[".store-view"] = storeView;
