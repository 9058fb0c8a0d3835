// Restacks each table that is too wide for its place, as on a phone, so that none of its columns is off the screen.
for (const table of document.querySelectorAll("table:has(thead)")) {
  const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
  for (const cell of table.querySelectorAll("td")) {
    cell.dataset.heading = headings[cell.cellIndex];
    if (cell.cellIndex === 0 && cell.style.textAlign !== "right") cell.classList.add("name");
    else if (cell.textContent.length > 28) cell.classList.add("words");
  }
  function fit() {
    table.classList.remove("stacked");
    const place = table.parentElement, padding = parseFloat(getComputedStyle(place).paddingRight);
    const overhang = table.getBoundingClientRect().right - (place.getBoundingClientRect().right - padding);
    table.classList.toggle("stacked", overhang > 1);
  }
  table.classList.add("fitted");
  // A table's size changes when its rows do, and when it is unfolded.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(table);
  addEventListener("DOMContentLoaded", fit);
  addEventListener("resize", fit);
}
