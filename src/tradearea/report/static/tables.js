// Sorting, searching and shortening for tables that are complete without them.

const FIRST_ROWS = 20;

function listing(node) {
  const body = node.querySelector("tbody"), headings = [...node.querySelectorAll("thead th")];
  const original = [...body.rows], collator = new Intl.Collator("en", { numeric: true });
  const words = new Map(original.map((row) => [row, [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase()]));
  const search = element("input", ""), count = element("span", ""), more = element("button", "");
  let rows = original, all = false;

  function show() {
    const wanted = search.value.trim().toLowerCase();
    const matches = rows.filter((row) => words.get(row).includes(wanted));
    const shown = all ? matches : matches.slice(0, FIRST_ROWS);
    body.replaceChildren();
    for (const row of shown) body.append(row);
    addStoreButtons(body);
    count.textContent = `Showing ${whole(shown.length)} of ${counted(rows.length, "row")}${wanted && ` (${whole(matches.length)} with “${wanted}”)`}`;
    more.textContent = all ? `Show the first ${FIRST_ROWS}` : "Show all";
    more.hidden = matches.length <= FIRST_ROWS;
  }

  function sort(heading, column) {
    const numeric = !heading.classList.contains("text");
    const descending = heading.ariaSort ? heading.ariaSort === "ascending" : numeric;
    const keyOf = (cell) => {
      const text = cell.textContent;
      return numeric ? parseFloat(text.replaceAll(",", "").replace("−", "-")) : text;
    };
    const keys = new Map(original.map((row) => [row, keyOf(row.cells[column])]));
    rows = [...original].sort((first, second) => {
      const a = keys.get(first), b = keys.get(second);
      // Blanks go last either way.
      if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
      return (numeric ? a - b : collator.compare(a, b)) * (descending ? -1 : 1);
    });
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    show();
  }

  headings.forEach((heading, column) => {
    heading.append(element("button", "", ...heading.childNodes));
    heading.addEventListener("click", () => sort(heading, column));
  });
  Object.assign(search, { type: "search", placeholder: "Search", ariaLabel: "Search this table" });
  search.addEventListener("input", show);
  more.addEventListener("click", () => {
    all = !all;
    show();
  });
  if (original.length > FIRST_ROWS) {
    node.prepend(search);
    node.append(element("p", "count", count, more));
  }
  show();
  node.classList.add("ready");
}

// Puts a button for its own page beside each store that a table names.
function addStoreButtons(root) {
  for (const name of root.querySelectorAll("button.locate:last-child, .store:last-child")) {
    const value = name.value ?? name.dataset.id;
    if (openStore && storeList.row.has(value)) name.after(Object.assign(element("button", "open-store view"), { value, ariaLabel: "View" }));
  }
}
