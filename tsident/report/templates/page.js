// A cell sorts by the number that it begins with, if any. Cells without a value go last either way.
function sortKey(text) {
  const match = text.replace("∞", "1e999").match(/^<?(-?[\d.]+(?:e-?\d+)?)%?(?: |$)/);
  return match ? Number(match[1]) : text;
}

function compare(a, b, sign) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  return sign * (typeof a === "number" ? (a > b) - (a < b) : a.localeCompare(b, "en", { numeric: true }));
}

const FIRST_ROWS = Number(document.currentScript.dataset.firstRows);
const menus = [...document.querySelectorAll("select")];

// Whatever is not of any one model, n or estimator matches every choice of it. A sweep's models are named "m[...]".
function matches(facets) {
  return menus.every(({ name, value }) => {
    const own = facets[name];
    if (!value || own === undefined || own === value) return true;
    return name === "model" && (own.startsWith(`${value}[`) || value.startsWith(`${own}[`));
  });
}

// A table keeps all its rows as text, and lays out only the first of those that match.
function listing(element) {
  const table = element.querySelector("table");
  const more = element.querySelector(".more");
  const headings = [...table.tHead.rows[0].cells];
  const labels = headings.slice(0, Number(table.dataset.labels)).map((heading) => heading.textContent);
  const laidOut = [...table.tBodies[0].rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  const rows = laidOut.concat(JSON.parse(element.querySelector("script").textContent));
  let room = FIRST_ROWS;

  function show() {
    const chosen = rows.filter((row) => matches(Object.fromEntries(labels.map((label, j) => [label, row[j]]))));
    const body = document.createElement("tbody");
    for (const row of chosen.slice(0, room)) {
      const line = body.insertRow();
      row.forEach((text, j) => {
        const className = j >= labels.length ? "number" : text.length > 45 ? "prose" : "";
        Object.assign(line.insertCell(), { textContent: text, className });
      });
    }
    table.tBodies[0].replaceWith(body);
    element.hidden = !chosen.length;
    more.hidden = chosen.length <= room;
    more.textContent = `Show more of the ${chosen.length.toLocaleString("en")} rows`;
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keys = new Map(rows.map((row) => [row, sortKey(row[heading.cellIndex])]));
      rows.sort((a, b) => compare(keys.get(a), keys.get(b), sign));
      show();
    });
  }
  more.addEventListener("click", () => {
    room *= 5;
    show();
  });
  return show;
}

function gallery(element) {
  const figures = [...element.children];
  return () => {
    for (const figure of figures) figure.hidden = !matches(figure.dataset);
    element.previousElementSibling.hidden = figures.some((figure) => !figure.hidden);
  };
}

// A figure that is shown twice is embedded once.
const embedded = new Map([...document.querySelectorAll("img[src]")].map((image) => [image.dataset.file, image]));
for (const image of document.querySelectorAll("img:not([src])")) image.src = embedded.get(image.dataset.file).src;

const views = [...[...document.querySelectorAll(".listing")].map(listing), ...[...document.querySelectorAll(".figures")].map(gallery)];
const update = () => views.forEach((show) => show());
document.addEventListener("change", update);
update();
