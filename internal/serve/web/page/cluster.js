// The panel of one cluster: the chosen one, the chosen vertex's, or else the largest.

import { get, save } from "./api.js";
import { Drawing } from "./drawing.js";
import { Prefixes } from "./prefixes.js";
import { COLUMNS, CONDUCTANCE, DENSITY, showClusters } from "./table.js";
import { clusterLink, count, hue, number, percent, say, showFigures, showTable, vertexLink, vertexName } from "./text.js";
import { clusterAt, showVertex } from "./vertex.js";

export class ClusterPanel {
  #drawing = new Drawing();
  #shown = null; // a cluster's id
  #requests = 0;
  #onShow;

  constructor(onShow) {
    this.#onShow = onShow;
    for (const part of ["members", "edges"]) d3.select(`#save-${part}`).on("click", ({ target }) => this.#save(part, target));
  }

  rearrange() {
    this.#drawing.rearrange();
  }

  // refresh shows what the page's address names, among so many finer levels. It reports whether the panel is whole.
  async refresh(largest, levels) {
    const request = ++this.#requests;
    const choice = new URLSearchParams(location.hash.slice(1));
    const vertex = choice.get("vertex");
    const level = Math.max(0, Math.min(Number.parseInt(choice.get("level"), 10) || 0, levels));
    const { cluster, profile, notice } = await (vertex ? findVertex(vertex, level) : this.#find(choice.get("cluster"), largest));
    const parts = cluster && await getParts(cluster, vertex);
    // A later request has overtaken this one, or the cluster has just ceased.
    if (request !== this.#requests || parts?.error) return false;

    const same = this.#shown === cluster?.cluster;
    this.#shown = cluster?.cluster ?? null;
    showVertex(profile, level);
    say("#cluster-notice", ...notice);
    d3.select("#cluster-title").text(cluster ? `Cluster #${cluster.cluster}` : "Cluster")
      .classed("swatch", Boolean(cluster)).style("--hue", hue(this.#shown));
    d3.select("#cluster-empty").property("hidden", Boolean(cluster));
    d3.selectAll("#cluster-body, #save").property("hidden", !cluster);
    if (!same) {
      say("#save-notice");
      d3.selectAll("#cluster-body .scroll").property("scrollTop", 0);
    }
    if (cluster) {
      const { roster, drawing, children } = parts;
      const drawn = drawing.vertices.filter((v) => v.cluster === cluster.cluster);
      const colors = new Prefixes(cluster.cluster, [...roster.members, ...drawn].map((member) => member.vertex));
      showMeasures(cluster);
      showLevels(cluster, children);
      if (!(roster.busy && same)) showRoster(cluster, roster, vertex, colors);
      say("#legend", ...colors.legend());
      this.#drawing.show(cluster, drawing, vertex, colors);
    }
    this.#onShow(this.#shown);
    return !(parts?.drawing.busy || parts?.roster.busy || profile?.degree === null || cluster?.levels_pending);
  }

  async #find(id, largest) {
    if (/^\d{1,16}$/.test(id)) return findCluster(id);
    // With nothing chosen, stay with one cluster rather than jump to each new largest.
    for (const candidate of [this.#shown, largest].filter(Boolean)) {
      const { cluster } = await findCluster(candidate);
      if (cluster) return { cluster, notice: [] };
    }
    return { notice: [] };
  }

  async #save(part, button) {
    say("#save-notice");
    button.disabled = true;
    await save(`v1/clusters/${this.#shown}/${part}.csv`).catch((error) => say("#save-notice", `Not saved: ${error.message}`));
    button.disabled = false;
  }
}

async function findVertex(vertex, level) {
  const profile = await get("ui/profile", { id: vertex, level });
  if (profile.error) return { notice: [vertexName(vertex), " is not in the graph now."] };
  return { ...(await findCluster(clusterAt(profile, level) ?? profile.cluster)), profile };
}

async function findCluster(id) {
  const answer = await get(`v1/clusters/${id}`, { limit: 1 });
  if (!answer.error) return { cluster: answer, notice: [] };
  const { fate, successor, shard } = answer;
  if (shard !== undefined) location.replace(`?shard=${shard}#cluster=${id}`);
  if (!fate) return { notice: [`There is no cluster #${id} now.`] };
  if (!fate.into) return { notice: [`Cluster #${id} ended in epoch ${fate.epoch}.`] };

  const notice = [`Cluster #${id} merged into `, clusterLink(fate.into), ` in epoch ${fate.epoch}`];
  if (successor && successor !== fate.into) notice.push(", and that later into ", clusterLink(successor));
  notice.push(".");
  return { cluster: successor && (await findCluster(successor)).cluster, notice };
}

// getParts returns what the panel shows of a cluster. A large one is drawn around its hub, unless a vertex is chosen.
async function getParts({ cluster, children: ids }, vertex) {
  const roster = await get(`ui/roster/${cluster}`);
  if (roster.error) return roster;
  const [drawing, children] = await Promise.all([
    get(`ui/drawing/${cluster}`, { around: vertex ?? roster.members[0].vertex }),
    ids.length > 0 ? get(`ui/children/${cluster}`) : [],
  ]);
  return { roster, drawing, children, error: drawing.error ?? children.error };
}

function showMeasures({ size, measures: m }) {
  const members = ["Members", number(size), "Vertices in the cluster"];
  say("#measures-note", ...(m ? [] : ["Only the leader knows a cluster's measures, and this instance does not lead."]));
  showFigures("#cluster-figures", !m ? [members] : [
    members,
    ["Edges inside", number(m.edges), "Linked pairs of members"],
    ...(m.inside === m.edges ? [] : [["Weight inside", number(m.inside), "The weight of those edges"]]),
    ["Weight leaving", number(m.cut), "The weight of the edges to other clusters"],
    ["Density", percent(m.density), DENSITY],
    ["Conductance", percent(m.conductance), CONDUCTANCE],
    ["Score", number(m.score), "The cluster's part of what Starling maximizes"],
  ]);
}

function showLevels({ level, parent, children: ids, children_partial: partial }, children) {
  say("#parent", ...(parent ? [`It is at level ${level}, and lies within `, clusterLink(parent), "."] : []));
  d3.select("#children-part").property("hidden", children.length === 0);
  const listed = children.length < ids.length ? `, of which these are the ${children.length} largest` : "";
  const fate = ids.length === 1 && !partial ? "keeps it whole" : `divides it into ${partial ? "at least " : ""}${count(ids.length, "cluster")}${listed}`;
  say("#children-title", `Level ${level + 1} ${fate}`);
  showClusters("#children", COLUMNS.filter(({ order }) => order !== "newest"), children);
}

function showRoster({ size, level }, { members, ranked, leaving, leaving_count: leavingCount, partial, busy }, chosen, colors) {
  const memberLink = (vertex) => colors.paint(vertexLink(vertex, level), vertex);
  const weighted = members.some((m) => m.weighted_degree !== m.degree) || leaving.some(({ weight }) => weight !== 1);
  const weights = (field) => (weighted ? [{ name: "Weight", numeric: true, cell: (row) => number(row[field]) }] : []);
  showTable("#members", [
    { name: "Member", cell: ({ vertex }) => memberLink(vertex) },
    { name: "Edges", numeric: true, cell: ({ degree }) => (busy ? "–" : number(degree)) },
    ...weights("weighted_degree"),
    { name: "Leaving", numeric: true, explanation: "Its edges to other clusters", cell: (m) => (m.leaving === null ? "–" : number(m.leaving)) },
  ], members, ({ vertex }) => vertex).classed("chosen", ({ vertex }) => vertex === chosen);

  const whole = leavingCount === 0 ? "No edge leaves it" : `${count(leavingCount, "edge leaves", "edges leave")} it`;
  say("#leaving-title", partial || busy ? "Some edges that leave it" : whole);
  showTable("#leaving", [
    { name: "From member", cell: ({ member }) => memberLink(member) },
    { name: "To", cell: ({ vertex }) => vertexLink(vertex, level) },
    { name: "In", cell: ({ cluster }) => clusterLink(cluster) },
    ...weights("weight"),
  ], leaving, ({ member, vertex }) => JSON.stringify([member, vertex])).classed("chosen", ({ member }) => member === chosen);

  const notes = [];
  if (busy) notes.push("While the daemon is busy, the members are in no order. ");
  if (members.length < size) notes.push(`The list has ${members.length} of ${count(size, "member")}${ranked < size ? `, the best of a sample of ${number(ranked)}` : ""}. `);
  if (leaving.length < leavingCount) notes.push(`${leaving.length} leaving edges are listed${weighted ? ", the heaviest first" : ""}.`);
  say("#members-note", ...notes);
}
