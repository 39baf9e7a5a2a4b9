// Numbers and ids as text. Ids reach the document only as text nodes and URL parameters.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const abridged = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

export const number = (n) => (Number.isInteger(n) || Math.abs(n) >= 100 ? whole : precise).format(n);
export const compact = (n) => abridged.format(n);
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export function shorten(text, length) {
  const characters = [...text];
  return characters.length <= length ? text : `${characters.slice(0, length - 1).join("")}…`;
}

// Steps of the golden angle keep the hues of nearby ids apart.
export const hue = (cluster) => Math.round((cluster % 9973) * 137.508) % 360;

export const addressOf = (choice) => `#${new URLSearchParams(choice)}`;

export function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

// vertexName keeps an id's writing direction from spilling into the sentence around it.
export const vertexName = (vertex) => element("strong", "", element("bdi", "", vertex));

export function clusterLink(cluster) {
  const link = element("a", "swatch", `#${cluster}`);
  link.href = addressOf({ cluster });
  link.style.setProperty("--hue", hue(cluster));
  return link;
}

// say fills a paragraph, or hides it when given nothing. It leaves the same words
// alone, so that they stay selected and are not read out again.
export function say(selector, ...parts) {
  const node = document.querySelector(selector);
  const fresh = element("p", "", ...parts);
  if (node.textContent !== fresh.textContent) node.replaceChildren(...fresh.childNodes);
  node.hidden = parts.length === 0;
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
