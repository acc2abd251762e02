// A cell sorts by the number that it begins with, if any. Cells without a value go last either way.
function sortKey(text) {
  const match = text.replace("∞", "1e999").match(/^<?(-?[\d.]+(?:e-?\d+)?)%?(?: |$)/);
  return match ? Number(match[1]) : text;
}

function compare(a, b, sign) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  return sign * (typeof a === "number" ? (a > b) - (a < b) : a.localeCompare(b, "en", { numeric: true }));
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex].textContent), row]);
    body.append(...rows.sort((a, b) => compare(a[0], b[0], sign)).map((pair) => pair[1]));
  });
}

// A figure that is not of any one n or estimator matches every choice of it.
for (const gallery of document.querySelectorAll(".gallery")) {
  const menus = [...gallery.querySelectorAll("select")];
  const figures = [...gallery.querySelectorAll("figure")];
  const update = () => {
    for (const figure of figures) {
      figure.hidden = !menus.every((menu) => !menu.value || (figure.dataset[menu.name] ?? menu.value) === menu.value);
    }
    gallery.querySelector(".none").hidden = figures.some((figure) => !figure.hidden);
  };
  gallery.addEventListener("change", update);
  update();
}
