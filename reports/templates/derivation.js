// Opens a number's derivation. Everything is set as text, so users' words are never markup.
(() => {
  "use strict";
  let nodes, trail;
  const make = (parent, tag, text, style) => {
    const element = parent.appendChild(document.createElement(tag));
    if (text) element.textContent = text;
    if (style) element.className = style;
    return element;
  };
  const button = (parent, text, action) => {
    const element = make(parent, "button", text);
    element.type = "button";
    element.addEventListener("click", action);
  };
  const dialog = make(document.body, "dialog", "", "derivation");
  dialog.setAttribute("aria-labelledby", "derivation-title");

  function addTable(parent, [note, headings, rows]) {
    make(parent, "p", note, "where");
    const table = make(make(parent, "div", "", "working"), "table");
    const headingRow = make(make(table, "thead"), "tr"), body = make(table, "tbody");
    for (const heading of headings) make(headingRow, "th", heading);
    for (const row of rows) {
      // The first cell may hold a name of the user's, and so a bar of its own.
      const cells = row.split("|"), numbers = cells.splice(1 - headings.length), line = make(body, "tr");
      for (const cell of [cells.join("|"), ...numbers]) make(line, "td", cell);
    }
  }

  function show() {
    const id = trail[trail.length - 1];
    const [title, value, where, sha256, formula, working, inputs, more, tables = [], whole] = nodes[id];
    dialog.replaceChildren();
    const panel = make(dialog, "div"), controls = make(panel, "p", "", "controls");
    if (trail.length > 1) button(controls, "Back", () => { trail.pop(); show(); });
    button(controls, "Close", () => dialog.close());
    const heading = make(panel, "h2", value ? `${title} = ${value}` : title);
    heading.id = "derivation-title";
    heading.tabIndex = -1;
    if (where) make(panel, "p", where, "where");
    if (sha256) make(panel, "p", `SHA-256 ${sha256}`, "where");
    for (const line of [formula, working]) if (line) make(panel, "p", `= ${line}`, "formula");
    const list = make(panel, "ul");
    for (const [name, input] of inputs) {
      const [label, amount, place] = nodes[input], item = make(list, "li");
      button(item, name, () => { trail.push(input); show(); });
      make(item, "span", amount || (label === name ? "" : label), "amount");
      if (place) make(item, "span", place, "where");
    }
    if (more) make(panel, "p", `This page leaves out ${more} of its inputs. The command below shows them.`, "where");
    if (whole) button(make(panel, "p"), "The payments behind the whole liability", () => { trail.push(whole); show(); });
    if (tables.length) make(panel, "h3", "From payments and discount factors");
    // The steps to the liability come first, since the tables of years are long.
    for (const table of [...tables.slice(-1), ...tables.slice(0, -1)]) addTable(panel, table);
    // The command takes a figure's id, and a source has a checksum or no formula.
    const figure = trail.findLast((each) => nodes[each][4]) ?? trail[0];
    make(panel, "p", `fundline trace ${figure}`, "formula");
    if (!dialog.open) dialog.showModal();
    heading.focus();
  }

  function open(event) {
    const number = event.target.closest?.("[data-figure]");
    if (!number) return;
    event.preventDefault();
    number.focus();
    nodes ??= JSON.parse(document.getElementById("lineage").textContent);
    trail = [number.dataset.figure];
    show();
  }

  for (const number of document.querySelectorAll("[data-figure]")) {
    number.setAttribute("tabindex", "0");
    number.setAttribute("role", "button");
    number.setAttribute("aria-haspopup", "dialog");
  }
  document.addEventListener("click", (event) => (event.target === dialog ? dialog.close() : open(event)));
  document.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && open(event));
})();
