// One cluster's members, drawn with their edges.

import { Layout, boxOf, segment } from "./layout.js";
import { addressOf, count, hue, number, shorten } from "./text.js";

const LABEL = { length: 18, characterWidth: 6.2, height: 13 };

export class Drawing {
  #svg = d3.select("#drawing");
  #layout = new Layout(7);
  #shown = null;

  rearrange() {
    this.#layout.forget();
    if (this.#shown) this.show(this.#shown.cluster, this.#shown.drawing, this.#shown.chosen);
  }

  // show draws a cluster and marks the chosen vertex, if there is one.
  show(cluster, drawing, chosen) {
    const before = this.#shown?.cluster.cluster === cluster.cluster ? this.#shown.drawing : null;
    if (drawing.busy && before?.busy === false) {
      d3.select("#drawing-note").text("The daemon is busy, so this is an earlier drawing.");
      return;
    }
    if (!before || (before.busy && !drawing.busy)) this.#layout.forget();
    this.#shown = { cluster, drawing, chosen };
    d3.select("#drawing-note").text(describe(cluster, drawing));
    const box = boxOf(this.#svg);

    const most = Math.max(1, ...drawing.vertices.map(({ degree }) => degree));
    const nodes = drawing.vertices.map(({ vertex, degree }) => ({ id: vertex, degree, r: 2.5 + 4.5 * Math.sqrt(degree / most) }));
    const links = drawing.edges.map(([u, v]) => ({ source: nodes[u], target: nodes[v], strength: nodes.length / drawing.edges.length / 2 }));
    this.#layout.place(nodes, links, box);

    const mark = (vertex) => this.#svg.select(".own")
      .attr("d", links.filter(({ source, target }) => source.id === vertex || target.id === vertex).map(segment).join(""));
    this.#svg.style("--hue", hue(cluster.cluster)).select(".edges").attr("d", links.map(segment).join(""));
    this.#drawNodes(nodes, chosen).on("pointerenter", (_, node) => mark(node.id)).on("pointerleave", () => mark(chosen));
    mark(chosen);
    this.#svg.select(".labels").selectAll("text").data(labels(nodes, chosen, box)).join("text")
      .attr("x", (label) => label.x).attr("y", (label) => label.y).text((label) => label.text);
  }

  #drawNodes(nodes, chosen) {
    const all = this.#svg.select(".nodes").selectAll("a").data(nodes, (node) => node.id)
      .join((enter) => enter.append("a").attr("tabindex", -1).call((a) => a.append("title")).call((a) => a.append("circle")))
      .attr("href", (node) => addressOf({ vertex: node.id }))
      .classed("chosen", (node) => node.id === chosen);
    all.select("title").text((node) => `${node.id}: ${count(node.degree, "edge")}`);
    all.select("circle").attr("cx", (node) => node.x).attr("cy", (node) => node.y).attr("r", (node) => node.r);
    return all;
  }
}

// labels names the chosen vertex, and then the best connected ones whose names have room.
function labels(nodes, chosen, box) {
  const placed = [];
  const priority = (node) => (node.id === chosen ? Number.MAX_VALUE : node.degree);
  for (const node of nodes.toSorted((a, b) => priority(b) - priority(a))) {
    const text = shorten(node.id, LABEL.length);
    const half = (text.length * LABEL.characterWidth) / 2 + 3;
    const x = Math.max(half, Math.min(box.width - half, node.x));
    const y = node.y > node.r + LABEL.height + 3 ? node.y - node.r - 3 : node.y + node.r + LABEL.height;
    const overlaps = (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < LABEL.height;
    const hides = (other) => other !== node && Math.abs(other.x - x) < half && Math.abs(other.y - y + 4) < other.r + 3;
    if (placed.length === 0 || !(placed.some(overlaps) || nodes.some(hides))) placed.push({ text, half, x, y });
  }
  return placed;
}

function describe(cluster, drawing) {
  if (drawing.busy) return "Edges are missing while the daemon is busy.";
  const drawn = drawing.vertices.length < cluster.size
    ? `Only a connected patch is drawn: ${drawing.vertices.length} of ${number(cluster.size)} members`
    : "Every member is drawn";
  return `${drawn}, with ${count(drawing.edges.length, "edge")}.${drawing.partial ? " Some edges between hubs may be left out." : ""}`;
}
