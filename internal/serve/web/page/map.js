// The map of the largest clusters.

import { Layout, boxOf, segment } from "./layout.js";
import { addressOf, compact, count, hue, number, shorten } from "./text.js";

const LINKS_PER_CLUSTER = 3; // more of them would hide the structure that they show
const COVER = 0.3; // the share of the map that the circles aim to cover
const MIN_RADIUS = 5;
const CHARACTER_WIDTH = 6.2;
const LINE_HEIGHT = 12;

export class ClusterMap {
  #svg = d3.select("#map");
  #layout = new Layout(9);
  #scale = 0; // a circle's radius over the root of its size
  #map = null;
  #chosen = null;

  constructor() {
    d3.select("#rearrange").on("click", () => this.rearrange());
  }

  rearrange() {
    this.#layout.forget();
    this.#scale = 0;
    if (this.#map) this.show(this.#map);
  }

  choose(cluster) {
    this.#chosen = cluster;
    this.#svg.selectAll("a").classed("chosen", (node) => node.id === cluster);
    this.#svg.selectAll("path").classed("chosen", (link) => link.a === cluster || link.b === cluster);
  }

  show(map) {
    if (map.busy && this.#map?.busy === false) {
      d3.select("#map-note").text(`The daemon is busy, so this is still the map of epoch ${number(this.#map.epoch)}.`);
      return;
    }
    if (this.#map?.busy && !map.busy) this.#layout.forget(); // it was laid out without links
    this.#map = map;
    const shown = heaviest(map.links);
    d3.select("#map-empty").property("hidden", map.clusters.length > 0);
    d3.select("#map-note").text(map.clusters.length > 0 ? describe(map, shown) : "");

    const box = boxOf(this.#svg);
    this.#rescale(map.clusters, box);
    const nodes = new Map(map.clusters.map(({ cluster, size, hub }) => [
      cluster, { id: cluster, size, hub, r: Math.max(MIN_RADIUS, this.#scale * Math.sqrt(size)) },
    ]));
    const links = shown.map((link) => ({
      ...link, source: nodes.get(link.a), target: nodes.get(link.b), strength: 0.5 * Math.sqrt(link.weight / map.links[0].weight),
    }));
    this.#layout.place([...nodes.values()], links, box);

    this.#drawLinks(links);
    this.#drawNodes([...nodes.values()]);
    this.choose(this.#chosen);
  }

  // The scale holds until it is well off, so that a cluster's circle changes only with its size.
  #rescale(clusters, { width, height }) {
    if (clusters.length === 0) return;
    const ideal = Math.min(
      Math.sqrt((COVER * width * height) / (Math.PI * sizeOf(clusters))),
      Math.min(width, height) / 5.5 / Math.sqrt(clusters[0].size),
    );
    if (this.#scale < 0.7 * ideal || this.#scale > 1.15 * ideal) this.#scale = ideal;
  }

  #drawLinks(links) {
    this.#svg.select(".links").selectAll("path").data(links, (link) => `${link.a} ${link.b}`)
      .join((enter) => enter.append("path").call((path) => path.append("title")))
      .attr("d", segment)
      .attr("stroke-width", (link) => 0.5 + 5 * link.strength)
      .classed("estimated", (link) => link.estimated)
      .select("title")
      .text((link) => `#${link.a} to #${link.b}: edges of weight ${link.estimated ? `about ${compact(link.weight)}` : number(link.weight)}`);
  }

  #drawNodes(nodes) {
    // Joining by hand keeps the order in the document, and with it the keyboard's focus.
    const known = this.#svg.select(".nodes").selectAll("a").data(nodes, (node) => node.id);
    known.exit().remove();
    const fresh = known.enter().append("a")
      .attr("href", (node) => addressOf({ cluster: node.id }))
      .style("--hue", (node) => hue(node.id));
    fresh.append("title");
    fresh.append("circle");

    const all = fresh.merge(known).style("transform", (node) => `translate(${node.x.toFixed(1)}px, ${node.y.toFixed(1)}px)`);
    all.select("title").text((node) => `Cluster #${node.id}: ${count(node.size, "member")}${node.hub && `. The best connected is ${node.hub}`}`);
    all.select("circle").attr("r", (node) => node.r);
    all.selectAll("text").data(caption).join("text")
      .classed("id", (line) => line.startsWith("#")).attr("y", (_, i, lines) => 4 + LINE_HEIGHT * (i - (lines.length - 1) / 2)).text((line) => line);
  }
}

// caption returns the lines that fit in a circle. An id that could pass for a number is said to be the hub's.
function caption({ id, size, hub, r }) {
  const room = Math.floor((2 * r - 4) / CHARACTER_WIDTH);
  const members = count(size, "member");
  const lines = `#${id}`.length <= room ? [`#${id}`] : [];
  const name = /^\p{L}/u.test(hub) ? shorten(hub, room) : `hub: ${hub}`;
  if (members.length <= room) return [...lines, members, ...(hub && name.length <= room ? [name] : [])];
  return room > "members".length ? [...lines, ...members.split(" ")] : lines;
}

const sizeOf = (clusters) => clusters.reduce((sum, { size }) => sum + size, 0);

// heaviest keeps the first few links of each cluster. They come sorted by weight.
function heaviest(links) {
  const seen = new Map();
  const rank = (cluster) => seen.set(cluster, (seen.get(cluster) ?? 0) + 1).get(cluster);
  return links.filter((link) => Math.min(rank(link.a), rank(link.b)) <= LINKS_PER_CLUSTER);
}

function describe(map, links) {
  const notes = [
    map.clusters.length < map.total_clusters
      ? `Only the ${map.clusters.length} largest of ${number(map.total_clusters)} clusters are drawn, with ${number(sizeOf(map.clusters))} of ${number(map.total_vertices)} vertices.`
      : "Every cluster is drawn.",
    "Circles show size by area, and name their best connected member.",
  ];
  if (map.busy) notes.push("The links are missing while the daemon is busy.");
  if (links.length < map.links.length) notes.push(`Lines are each cluster's ${LINKS_PER_CLUSTER} heaviest links.`);
  if (links.some((link) => link.estimated)) notes.push("Dashed links are estimated from a sample of members.");
  return notes.join(" ");
}
