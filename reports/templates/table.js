// Sorts and filters a long table. Only the rows on show are in the page, which keeps thousands quick.
for (const table of document.querySelectorAll(".sortable table")) {
  const STEP = 100, body = table.tBodies[0], headings = [...table.tHead.rows[0].cells];
  const rows = [...body.rows].map((row) => ({ row, text: row.textContent.replaceAll("\u2060", "").toLowerCase() }));
  const alphabet = new Intl.Collator("en", { numeric: true });
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const filter = make("input", { type: "search", placeholder: "A name, a basis, or a word such as deficit" });
  const label = make("label", { textContent: "Filter " }), count = make("span", { role: "status" });
  const more = make("button", { type: "button", textContent: "Show more", className: "more" });
  const controls = make("p", { className: "filter" });
  let limit = STEP;

  function show(all) {
    const words = filter.value.toLowerCase().split(/\s+/);
    const found = rows.filter(({ text }) => words.every((word) => text.includes(word)));
    const shown = all === true ? found : found.slice(0, limit);
    body.replaceChildren(...shown.map(({ row }) => row));
    count.textContent = `Showing ${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
    more.hidden = shown.length === found.length;
  }

  function sort(heading, column) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const each of headings) each.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    for (const entry of rows) {
      const cell = entry.row.cells[column], value = cell.querySelector("[data-value]")?.dataset.value;
      entry.key = value === undefined ? cell.textContent : Number(value);
    }
    // A dash among numbers goes last either way.
    rows.sort(({ key: a }, { key: b }) =>
      typeof a !== typeof b ? (typeof a === "number" ? -1 : 1) : sign * (typeof a === "number" ? a - b : alphabet.compare(a, b)));
    show();
  }

  headings.forEach((heading, column) => {
    const button = make("button", { type: "button", onclick: () => sort(heading, column) });
    button.append(...heading.childNodes);
    heading.append(button);
  });
  filter.oninput = () => { limit = STEP; show(); };
  more.onclick = () => { limit += 5 * STEP; show(); };
  addEventListener("beforeprint", () => show(true));
  addEventListener("afterprint", show);
  label.append(filter);
  controls.append(label, count);
  if (rows.length > 1 && (rows.length > 10 || !table.closest(".alarm"))) table.before(controls);
  table.after(more);
  show();
}
