"use strict";

const collator = new Intl.Collator(undefined, { numeric: true });

function create(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function compareCells(a, b) {
  return "order" in a.dataset && "order" in b.dataset
    ? a.dataset.order - b.dataset.order
    : collator.compare(a.textContent, b.textContent);
}

function addSorting(table, rows) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = create("button", { type: "button", textContent: heading.textContent });
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      // Sorting the rows as they first stood keeps ties in order of strength.
      const sorted = [...rows].sort((a, b) => sign * compareCells(a.cells[column], b.cells[column]));
      table.tBodies[0].append(...sorted);
    });
  });
}

function addFilter(table, rows) {
  const input = create("input", { type: "search", placeholder: "Filter by name" });
  const count = create("output");
  const line = create("p", { className: "filter" });
  const names = rows.map((row) =>
    [...row.querySelectorAll("td:not(.number)")].map((cell) => cell.textContent).join(" ").toLowerCase());
  function update() {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => { row.hidden = !words.every((word) => names[at].includes(word)); });
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  }
  input.setAttribute("aria-label", input.placeholder);
  input.addEventListener("input", update);
  line.append(input, " ", count);
  table.parentElement.before(line);
  update();
}

function addCopyButton(paragraph) {
  const button = create("button", { type: "button", className: "copy", textContent: "Copy" });
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(paragraph);
    try {
      await navigator.clipboard.writeText(paragraph.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected: now copy it";
    }
  });
  paragraph.after(button);
}

for (const table of document.querySelectorAll(".sortable table")) {
  const rows = [...table.tBodies[0].rows];
  addSorting(table, rows);
  addFilter(table, rows);
}
document.querySelectorAll(".quote").forEach(addCopyButton);
