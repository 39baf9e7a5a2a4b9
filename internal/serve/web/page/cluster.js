// The panel of one cluster: the chosen one, the chosen vertex's, or else the largest.

import { get } from "./api.js";
import { Drawing } from "./drawing.js";
import { addressOf, clusterLink, count, hue, number, say, showFigures, vertexName } from "./text.js";

const LISTED = 200; // members

export class ClusterPanel {
  #drawing = new Drawing();
  #shown = null; // a cluster's id
  #requests = 0;
  #onShow;

  constructor(onShow) {
    this.#onShow = onShow;
  }

  rearrange() {
    this.#drawing.rearrange();
  }

  // refresh shows what the page's address names. It reports whether the panel is whole.
  async refresh(largest) {
    const request = ++this.#requests;
    const choice = new URLSearchParams(location.hash.slice(1));
    const vertex = choice.get("vertex");
    const { cluster, notice } = await this.#find(vertex, choice.get("cluster"), largest);
    const drawing = cluster && await get(`ui/drawing/${cluster.cluster}`, { around: vertex ?? "" });
    // A later request has overtaken this one, or the cluster has just ceased.
    if (request !== this.#requests || drawing?.error) return false;

    this.#shown = cluster?.cluster ?? null;
    say("#cluster-notice", ...notice);
    d3.select("#cluster-title").text(cluster ? `Cluster #${cluster.cluster}` : "Cluster")
      .classed("swatch", Boolean(cluster)).style("--hue", hue(this.#shown));
    d3.select("#cluster-empty").property("hidden", Boolean(cluster));
    d3.select("#cluster-body").property("hidden", !cluster);
    if (cluster) {
      showMeasures(cluster);
      showMembers(cluster, vertex);
      this.#drawing.show(cluster, drawing, vertex);
    }
    this.#onShow(this.#shown);
    return !drawing?.busy;
  }

  async #find(vertex, id, largest) {
    if (vertex) return findVertex(vertex);
    if (/^\d{1,16}$/.test(id)) return findCluster(id);
    // With nothing chosen, stay with one cluster rather than jump to each new largest.
    for (const candidate of [this.#shown, largest].filter(Boolean)) {
      const { cluster } = await findCluster(candidate);
      if (cluster) return { cluster, notice: [] };
    }
    return { notice: [] };
  }
}

async function findVertex(vertex) {
  const found = await get("v1/vertices", { id: vertex });
  if (found.error) return { notice: [vertexName(vertex), " is not in the graph now."] };
  const { cluster } = await findCluster(found.cluster);
  return { cluster, notice: [vertexName(vertex), ` is in cluster #${cluster?.cluster ?? found.cluster}.`] };
}

async function findCluster(id) {
  const answer = await get(`v1/clusters/${id}`, { limit: LISTED });
  if (!answer.error) return { cluster: answer, notice: [] };
  const { fate, successor } = answer;
  if (!fate) return { notice: [`There is no cluster #${id} now.`] };
  if (!fate.into) return { notice: [`Cluster #${id} ended in epoch ${fate.epoch}.`] };

  const notice = [`Cluster #${id} merged into `, clusterLink(fate.into), ` in epoch ${fate.epoch}`];
  if (successor && successor !== fate.into) notice.push(", and that later into ", clusterLink(successor));
  notice.push(".");
  return { cluster: successor && (await findCluster(successor)).cluster, notice };
}

function showMeasures({ size, measures }) {
  const known = (name) => (measures ? number(measures[name]) : "–");
  const explain = (text) => (measures ? text : "Only the leader knows this.");
  showFigures("#cluster-figures", [
    ["Members", number(size), "Vertices in the cluster"],
    ["Edges inside", known("inside"), explain("Weight of the edges with both ends in the cluster")],
    ["Edges leaving", known("cut"), explain("Weight of the edges to other clusters")],
    ["Score", known("score"), explain("The cluster's part of the objective")],
  ]);
}

function showMembers({ cluster, size, members }, chosen) {
  d3.select("#members").selectAll("li").data(members, (vertex) => vertex)
    .join((enter) => enter.append("li").call((item) => item.append("a")
      .attr("dir", "auto").attr("href", (vertex) => addressOf({ vertex })).attr("title", (vertex) => vertex).text((vertex) => vertex)))
    .select("a").classed("chosen", (vertex) => vertex === chosen);
  const note = d3.select("#members-note").property("hidden", members.length === size);
  note.select("span").text(`The list has ${members.length} of ${count(size, "member")}.`);
  note.select("a").attr("href", `v1/clusters/${cluster}`);
}
