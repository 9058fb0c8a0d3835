// Restacks each table that is too wide for its place, as on a phone, so that none of its columns is off the screen.
// A table that fits only by squeezing its sentences into a sliver of a column is restacked too.
for (const table of document.querySelectorAll("table:has(thead)")) {
  // The first is in letters, and the second in pixels.
  const LONGEST_PHRASE = 28, NARROWEST_FOR_SENTENCES = 110;
  const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
  for (const cell of table.querySelectorAll("td")) {
    cell.dataset.heading = headings[cell.cellIndex];
    if (cell.cellIndex === 0 && (cell.align || cell.style.textAlign) !== "right") cell.classList.add("name");
    else if (cell.textContent.length > LONGEST_PHRASE) cell.classList.add("words");
  }
  function fit() {
    table.classList.remove("stacked");
    const place = table.parentElement, padding = parseFloat(getComputedStyle(place).paddingRight);
    const overhang = table.getBoundingClientRect().right - (place.getBoundingClientRect().right - padding);
    const isSqueezed = [...table.querySelectorAll(".words")].some((cell) => cell.offsetWidth < NARROWEST_FOR_SENTENCES);
    table.classList.toggle("stacked", overhang > 1 || (isSqueezed && place.clientWidth < 600));
  }
  table.classList.add("fitted");
  // A table's size changes when its rows do, and when it is unfolded.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(table);
  addEventListener("DOMContentLoaded", fit);
  addEventListener("resize", fit);
}
