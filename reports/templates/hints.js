// Under the pointer, each number shows the command that traces it.
for (const number of document.querySelectorAll(":is(span, i)[data-figure]")) {
  number.title = `${number.matches("i, .estimate") ? "Estimate. " : ""}fundline trace ${number.dataset.figure}`;
}
