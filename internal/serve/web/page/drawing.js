// One cluster's members, drawn with their edges.

import { Layout, boxOf, segment } from "./layout.js";
import { count, hue, number, shorten, vertexAddress } from "./text.js";

const LABEL = { length: 18, characterWidth: 6.2, height: 13, most: 30 };

export class Drawing {
  #svg = d3.select("#drawing");
  #layout = new Layout(7);
  #shown = null;

  rearrange() {
    this.#layout.forget();
    if (this.#shown) this.show(this.#shown.cluster, this.#shown.drawing, this.#shown.chosen, this.#shown.colors);
  }

  // show draws a cluster and marks the chosen vertex, if there is one. colors gives a member's hue.
  show(cluster, drawing, chosen, colors) {
    const before = this.#shown?.cluster.cluster === cluster.cluster ? this.#shown.drawing : null;
    if (drawing.busy && before?.busy === false) {
      d3.select("#drawing-note").text("The daemon is busy, so this is an earlier drawing.");
      return;
    }
    if (!before || (before.busy && !drawing.busy)) this.#layout.forget();
    this.#shown = { cluster, drawing, chosen, colors };
    d3.select("#drawing-note").text(describe(cluster, drawing));
    const box = boxOf(this.#svg);

    const most = Math.max(Number.MIN_VALUE, ...drawing.vertices.map((v) => v.weighted_degree));
    const nodes = drawing.vertices.map((v) => {
      const outside = v.cluster !== cluster.cluster;
      return {
        id: v.vertex, outside, importance: v.weighted_degree,
        r: outside ? 3.5 : 3 + 5 * Math.sqrt(v.weighted_degree / most),
        hue: outside ? hue(v.cluster) : colors.hueOf(v.vertex),
        title: outside ? `${v.vertex}, in ${v.cluster ? `cluster #${v.cluster}` : "no cluster yet"}` : `${v.vertex}: ${count(v.degree, "edge")}`,
      };
    });
    const width = widthScale(drawing.edges.map(({ weight }) => weight));
    const links = drawing.edges.map(({ ends, weight }) => {
      const [source, target] = ends.map((end) => nodes[end]);
      return { source, target, weight, width: width(weight), strength: target.outside ? 0.4 : nodes.length / drawing.edges.length / 2 };
    });
    this.#layout.place(nodes, links, box);

    const edges = this.#drawEdges(links);
    const mark = (vertex) => edges.classed("own", ({ source, target }) => source.id === vertex || target.id === vertex);
    this.#drawNodes(nodes, chosen, cluster.level).on("pointerenter", (_, node) => mark(node.id)).on("pointerleave", () => mark(chosen));
    mark(chosen);
    this.#svg.select(".labels").selectAll("text").data(labels(nodes, chosen, box)).join("text")
      .attr("x", (label) => label.x).attr("y", (label) => label.y).classed("outside", (label) => label.outside).text((label) => label.text);
  }

  #drawEdges(links) {
    const all = this.#svg.select(".edges").style("--opacity", Math.min(0.55, 7 / Math.sqrt(links.length || 1))).selectAll("path").data(links)
      .join((enter) => enter.append("path").call((path) => path.append("title")))
      .attr("d", segment).attr("stroke-width", (link) => link.width).classed("leaving", (link) => link.target.outside);
    all.select("title").text(({ source, target, weight }) => `${source.id} – ${target.id}: weight ${number(weight)}`);
    return all;
  }

  #drawNodes(nodes, chosen, level) {
    const all = this.#svg.select(".nodes").selectAll("a").data(nodes, (node) => node.id)
      .join((enter) => enter.append("a").attr("tabindex", -1).call((a) => a.append("title")).call((a) => a.append("circle")))
      .attr("href", (node) => vertexAddress(node.id, level)).style("--hue", (node) => node.hue)
      .classed("chosen", (node) => node.id === chosen).classed("outside", (node) => node.outside);
    all.select("title").text((node) => node.title);
    all.select("circle").attr("cx", (node) => node.x).attr("cy", (node) => node.y).attr("r", (node) => node.r);
    return all;
  }
}

// widthScale turns a weight into a line's width. It is logarithmic, since amounts span many orders
// of magnitude, and uses the full range of widths only where the weights differ tenfold.
function widthScale(weights) {
  const [least, most] = [Math.min(...weights), Math.max(...weights)];
  return (weight) => 1 + (4 * Math.log(weight / least)) / Math.log(Math.max(most / least, 10));
}

// labels names the chosen vertex, and then the best connected ones whose names have room.
function labels(nodes, chosen, box) {
  const placed = [];
  const priority = (node) => (node.id === chosen ? Number.MAX_VALUE : node.importance);
  for (const node of nodes.toSorted((a, b) => priority(b) - priority(a))) {
    if (placed.length === LABEL.most) break;
    const text = shorten(node.id, LABEL.length);
    const half = (text.length * LABEL.characterWidth) / 2 + 3;
    const x = Math.max(half, Math.min(box.width - half, node.x));
    const y = node.y > node.r + LABEL.height + 3 ? node.y - node.r - 3 : node.y + node.r + LABEL.height;
    const overlaps = (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < LABEL.height;
    const hides = (other) => other !== node && Math.abs(other.x - x) < half && Math.abs(other.y - y + 4) < other.r + 3;
    if (placed.length === 0 || !(placed.some(overlaps) || nodes.some(hides))) placed.push({ text, half, x, y, outside: node.outside });
  }
  return placed;
}

function describe(cluster, drawing) {
  if (drawing.busy) return "Edges are missing while the daemon is busy.";
  const members = drawing.vertices.filter((v) => v.cluster === cluster.cluster).length;
  const leaving = drawing.edges.filter(({ ends }) => ends[1] >= members).length;
  const drawn = members < cluster.size ? `Only a connected patch is drawn: ${members} of ${number(cluster.size)} members` : "Every member is drawn";
  const notes = [`${drawn}, with ${count(drawing.edges.length - leaving, "edge")}.`];
  if (leaving > 0) notes.push(`Dashed edges lead to other clusters${leaving < drawing.leaving ? ` (${leaving} of ${number(drawing.leaving)} are drawn)` : ""}.`);
  if (drawing.edges.some(({ weight }) => weight !== drawing.edges[0].weight)) notes.push("Thicker edges weigh more.");
  if (drawing.partial) notes.push("Some edges of hubs are left out.");
  return notes.join(" ");
}
