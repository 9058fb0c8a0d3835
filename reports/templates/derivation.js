// Opens a number's derivation. Everything is set as text, so users' words are never markup.
// reports/derivations.py makes the columns in `data`. A node is a position in those columns.
(() => {
  "use strict";
  const SHORT_ID = 6, wholeIds = {};
  let data, trail;
  const make = (parent, tag, text, style) => {
    const element = parent.appendChild(document.createElement(tag));
    if (text) element.textContent = text;
    if (style) element.className = style;
    return element;
  };
  const button = (parent, text, action) => {
    const element = make(parent, "button", text);
    element.type = "button";
    element.onclick = action;
  };
  const dialog = make(document.body, "dialog", "", "derivation");
  dialog.setAttribute("aria-labelledby", "derivation-title");

  async function unpack() {
    const text = atob(document.querySelector("script#lineage").text);
    const bytes = new Response(Uint8Array.from(text, (letter) => letter.charCodeAt(0))).body;
    data = await new Response(bytes.pipeThrough(new DecompressionStream("deflate"))).json();
    data.ids = data.ids.split(" ");
  }

  // This undoes `packed_numbers` of reports/packing.py.
  function printedNumbers([layouts, differences]) {
    let step = 0n, number = 0n;
    differences = differences.split(" ");
    return layouts.split(" ").map((layout, row) => {
      step += BigInt(differences[row]);
      number += step;
      const digits = [...String(number).padStart(layout.split("0").length - 1, "0")];
      return layout.replace(/0/g, () => digits.shift());
    });
  }

  function addTable(parent, [note, headings, labels, numbers]) {
    make(parent, "p", note, "where");
    const table = make(make(parent, "div", "", "working"), "table");
    const headingRow = make(make(table, "thead"), "tr"), body = make(table, "tbody");
    for (const heading of headings) make(headingRow, "th", heading);
    const columns = [labels, ...numbers.map(printedNumbers)];
    for (const row of labels.keys()) {
      const line = make(body, "tr");
      for (const column of columns) make(line, "td", column[row]);
    }
  }

  // Opens the dialog with a heading, and returns the panel in which the rest goes.
  function openPanel(title) {
    dialog.replaceChildren();
    const panel = make(dialog, "div"), controls = make(panel, "p", "", "controls");
    if (trail.length > 1) button(controls, "Back", () => { trail.pop(); show(); });
    button(controls, "Close", () => dialog.close());
    const heading = make(panel, "h2", title);
    heading.id = "derivation-title";
    heading.tabIndex = -1;
    if (!dialog.open) dialog.showModal();
    heading.focus();
    return panel;
  }

  function show() {
    const { words, values, places } = data, node = trail.at(-1), [title, pieces, names, more] = words[node];
    let position = 0;
    const links = data.links[node].map((step) => position += step);
    const linkTo = (next) => () => { trail.push(next); show(); };
    const panel = openPanel(values[node] ? `${title} = ${values[node]}` : title);
    if (places[node]) make(panel, "p", places[node], "where");
    if (data.checksums[node]) make(panel, "p", `SHA-256 ${data.checksums[node]}`, "where");

    // A piece of a formula is either text, or the position of a term, which is a name and a number.
    const terms = links.map((input, index) => [names[index] === 0 ? words[input][0] : names[index], data.numbers[input]]);
    terms.push(...data.numbersLeftOut[node] ?? []);
    const formula = (side) => pieces.map((piece) => typeof piece === "string" ? piece : terms[piece][side]).join("");
    // A formula with no numbers to fill in is not shown twice.
    for (const line of new Set([formula(0), formula(1)])) if (line) make(panel, "p", `= ${line}`, "formula");

    const list = make(panel, "ul");
    links.forEach((input, index) => {
      const [label] = words[input], [name] = terms[index], item = make(list, "li");
      button(item, name, linkTo(input));
      make(item, "span", values[input] || (label === name ? "" : label), "amount");
      if (places[input]) make(item, "span", places[input], "where");
    });
    if (more) make(panel, "p", `This page leaves out ${more} of its inputs. The command below shows them.`, "where");
    if (node in data.wholes) button(make(panel, "p"), "The payments behind the whole liability", linkTo(data.wholes[node]));
    const tables = data.tables[node];
    if (tables) {
      make(panel, "h3", "From payments and discount factors");
      // The steps to the liability come first, since the tables of years are long.
      for (const table of [tables.at(-1), ...tables.slice(0, -1)]) addTable(panel, table);
    }
    // The command takes a figure's id, and a source has no formula.
    const id = data.ids[trail.findLast((each) => words[each][1].length) ?? trail[0]];
    make(panel, "p", `fundline trace ${wholeIds[id] ?? id}`, "formula");
  }

  async function open(event) {
    const number = event.target.closest?.("[data-figure]");
    if (!number) return;
    event.preventDefault();
    number.focus();
    if (!data) await unpacking;
    const id = number.dataset.figure;
    trail = [data ? data.ids.findIndex((each) => each === id || each === id.slice(0, SHORT_ID)) : -1];
    if (trail[0] >= 0) return show();
    const panel = openPanel("The working cannot be shown");
    const problem = window.DecompressionStream ? "It is missing from this copy of the page." : "It needs a browser from 2023 or later.";
    make(panel, "p", `${problem} The command below shows it.`);
    make(panel, "p", `fundline trace ${id}`, "formula");
  }

  // Any failure is reported when a number is opened.
  const unpacking = unpack().catch(() => {});
  for (const number of document.querySelectorAll("[data-figure]")) {
    const id = number.dataset.figure;
    wholeIds[id.slice(0, SHORT_ID)] = id;
    number.tabIndex = 0;
    number.setAttribute("role", "button");
    number.setAttribute("aria-haspopup", "dialog");
  }
  document.addEventListener("click", (event) => (event.target === dialog ? dialog.close() : open(event)));
  document.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && open(event));
})();
