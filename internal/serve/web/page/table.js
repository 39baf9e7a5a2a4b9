// The table of all clusters, which the daemon sorts, filters and pages.

import { get } from "./api.js";
import { addressOf, clusterLink, count, element, number, percent, say, showTable } from "./text.js";

const ROWS = 50;
const TYPING_MS = 250;

export const DENSITY = "The share of the pairs of members that are linked";
export const CONDUCTANCE = "The share of the members' edge weight that leaves the cluster: 0% is cut off from the rest";

const measure = (name) => ({ measures }) => (measures ? percent(measures[name]) : "–");

export const COLUMNS = [
  { name: "Cluster", cell: ({ cluster }) => clusterLink(cluster) },
  { name: "Members", order: "size", numeric: true, cell: ({ size }) => number(size) },
  { name: "Density", order: "density", needsMeasures: true, numeric: true, explanation: DENSITY, cell: measure("density") },
  { name: "Conductance", order: "conductance", needsMeasures: true, rising: true, numeric: true, explanation: CONDUCTANCE, cell: measure("conductance") },
  { name: "Born in epoch", order: "newest", numeric: true, explanation: "The epoch in which it began, if that is remembered", cell: ({ born }) => (born ? number(born) : "–") },
  { name: "Some members", cell: ({ examples }) => element("span", "examples", ...examples.flatMap((id) => [", ", element("bdi", "", id)]).slice(1)) },
];

// showClusters fills a table of clusters, in which a click anywhere on a row chooses it.
export function showClusters(selector, columns, clusters) {
  return showTable(selector, columns, clusters, ({ cluster }) => cluster).on("click", (event, { cluster }) => {
    if (!event.target.closest("a")) location.hash = addressOf({ cluster });
  });
}

export class ClusterTable {
  #order = "size";
  #cursors = [""]; // of the pages up to the one that is shown
  #next = null;
  #leading = true;
  #chosen = null;
  #requests = 0;

  constructor(onFailure) {
    const turnTo = (cursors) => {
      this.#cursors = cursors;
      this.#next = null;
      document.querySelector("#table-card .scroll").scrollTop = 0;
      this.refresh().catch(onFailure);
    };
    let typing;
    d3.select("#filter").on("submit", (event) => event.preventDefault()).on("input", () => {
      clearTimeout(typing);
      typing = setTimeout(() => turnTo([""]), TYPING_MS);
    });
    d3.select("#clusters thead").on("click", ({ target }) => {
      if (!target.matches("button")) return;
      this.#order = target.value;
      turnTo([""]);
    });
    d3.select("#next").on("click", () => this.#next && turnTo([...this.#cursors, this.#next]));
    d3.select("#previous").on("click", () => this.#cursors.length > 1 && turnTo(this.#cursors.slice(0, -1)));
  }

  // configure offers what this instance has.
  configure({ role, levels }) {
    this.#leading = role === "leader";
    if (!this.#leading && COLUMNS.some(({ order, needsMeasures }) => needsMeasures && order === this.#order)) {
      [this.#order, this.#cursors] = ["size", [""]];
    }
    d3.select("#level").property("hidden", levels === 0).selectAll("option").data([...Array(levels + 1).keys()]).join("option")
      .attr("value", (level) => level).text((level) => (level === 0 ? "Main level" : `Level ${level}`));
  }

  choose(cluster) {
    this.#chosen = cluster;
    d3.selectAll("#clusters tbody tr").classed("chosen", (row) => row.cluster === cluster);
  }

  // refresh reports whether the table is whole.
  async refresh() {
    const request = ++this.#requests;
    const size = (selector, otherwise) => Math.min(Math.floor(document.querySelector(selector).valueAsNumber), 1e15) || otherwise;
    const [least, most] = [Math.max(size("#min-size", 1), 1), size("#max-size", 1e15)];
    const page = least > most ? { clusters: [], total: 0, next: null } : await get("v1/clusters", {
      sort: this.#order, min_size: least, max_size: most, level: document.querySelector("#level").value || 0,
      cursor: this.#cursors.at(-1), limit: ROWS, examples: 3,
    });
    if (request !== this.#requests) return false;

    this.#next = page.next;
    showClusters("#clusters", COLUMNS.map((column) => this.#sortable(column)), page.clusters);
    d3.selectAll("#clusters th").attr("aria-sort", ({ order, rising }) => (order !== this.#order ? null : rising ? "ascending" : "descending"));
    this.choose(this.#chosen);
    d3.select("#next").property("disabled", !page.next);
    d3.select("#previous").property("disabled", this.#cursors.length === 1);
    say("#table-note", this.#describe(page));
    return !page.levels_pending;
  }

  #sortable(column) {
    if (!column.order) return column;
    const button = Object.assign(element("button", "", column.name), { value: column.order, disabled: Boolean(column.needsMeasures) && !this.#leading });
    return { ...column, name: button };
  }

  #describe({ clusters, total }) {
    const before = (this.#cursors.length - 1) * ROWS;
    const notes = [clusters.length === 0 ? "No clusters of that size." : `${number(before + 1)} to ${number(before + clusters.length)} of ${count(total, "cluster")}.`];
    if (!this.#leading) notes.push("Only the leader knows density and conductance.");
    else if (this.#order !== "size" && this.#order !== "newest" && clusters[0]?.size <= 3) notes.push("To pass over pairs and triangles, ask for more members.");
    return notes.join(" ");
  }
}
