// Numbers and ids as text. Ids reach the document only as text nodes and URL parameters.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const tenths = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const tiny = new Intl.NumberFormat("en", { maximumSignificantDigits: 1 });
const abridged = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

export const number = (n) => (Number.isInteger(n) || Math.abs(n) >= 100 ? whole : precise).format(n);
export const compact = (n) => abridged.format(n);
export const percent = (share) => `${(share > 0 && share < 0.001 ? tiny : tenths).format(100 * share)}%`;
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export function shorten(text, length) {
  const characters = [...text];
  return characters.length <= length ? text : `${characters.slice(0, length - 1).join("")}…`;
}

// Steps of the golden angle keep the hues of nearby ids apart.
export const hue = (cluster) => Math.round((cluster % 9973) * 137.508) % 360;

export const addressOf = (choice) => `#${new URLSearchParams(choice)}`;

export const vertexAddress = (vertex, level) => addressOf(level > 0 ? { vertex, level } : { vertex });

export function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

// vertexName keeps an id's writing direction from spilling into the sentence around it.
export const vertexName = (vertex) => element("strong", "", element("bdi", "", vertex));

// vertexLink chooses a vertex, and with it its cluster at a level.
export function vertexLink(vertex, level = 0) {
  const link = element("a", "vertex", element("bdi", "", vertex));
  return Object.assign(link, { href: vertexAddress(vertex, level), title: vertex });
}

export function clusterLink(cluster) {
  if (!cluster) return element("span", "note", "none yet");
  const link = element("a", "swatch", `#${cluster}`);
  link.href = addressOf({ cluster });
  link.style.setProperty("--hue", hue(cluster));
  return link;
}

// fill gives a node its content. It leaves the same content alone, so that it stays
// selected or focused, and is not read out again.
export function fill(node, ...parts) {
  const fresh = element("div", "", ...parts);
  if (node.innerHTML !== fresh.innerHTML) node.replaceChildren(...fresh.childNodes);
}

// say fills an element, or hides it when given nothing.
export function say(selector, ...parts) {
  const node = document.querySelector(selector);
  fill(node, ...parts);
  node.hidden = parts.length === 0;
}

// showTable fills a table. Each column is {name, cell, numeric, explanation}, where cell turns a row
// into content. Rows with the same key keep their elements. It returns the selection of rows.
export function showTable(selector, columns, rows, key) {
  const table = d3.select(selector);
  table.select("thead").selectAll("tr").data(rows.length > 0 || columns.some(({ order }) => order) ? [0] : []).join("tr")
    .selectAll("th").data(columns).join("th")
    .attr("title", (column) => column.explanation).classed("numeric", (column) => column.numeric)
    .each(function (column) { fill(this, column.name); });
  const all = table.select("tbody").selectAll("tr").data(rows, key).join("tr");
  all.selectAll("td").data((row) => columns.map((column) => ({ row, column }))).join("td")
    .classed("numeric", ({ column }) => column.numeric)
    .each(function ({ row, column }) { fill(this, ...[column.cell(row)].flat()); });
  return all;
}

// showFigures fills a description list from rows of [name, value, explanation].
export function showFigures(selector, rows) {
  const figures = d3.select(selector).selectAll("div").data(rows).join((enter) => {
    const figure = enter.append("div");
    figure.append("dt");
    figure.append("dd");
    return figure;
  });
  figures.attr("title", (row) => row[2]);
  figures.select("dt").text((row) => row[0]);
  figures.select("dd").text((row) => row[1]);
}
