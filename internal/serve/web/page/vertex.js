// The panel of the chosen vertex: why it is in its cluster, and where else it reaches.

import { addressOf, clusterLink, count, element, fill, number, percent, say, showTable, vertexAddress, vertexLink, vertexName } from "./text.js";

const LINKS = 100;

export const clusterAt = (profile, level) => [profile.cluster, ...profile.levels][level];

// showVertex shows a vertex's profile at a level, or hides the panel if there is none.
export function showVertex(profile, level) {
  d3.select("#vertex-card").property("hidden", !profile);
  if (!profile) return;
  const own = clusterAt(profile, level);
  say("#vertex-title", "Vertex ", vertexName(profile.vertex));
  d3.select("#vertex-close").attr("href", addressOf({ cluster: own ?? profile.cluster }));
  say("#vertex-summary", ...summary(profile, own));
  showEdges(profile, level, own);
  showMoves(profile);
}

function summary({ vertex, cluster, levels, degree, weighted_degree: weight, links }, own) {
  const atLevel = (id, level) => Object.assign(clusterLink(id), id && { href: vertexAddress(vertex, level) });
  const parts = ["It is in cluster ", atLevel(cluster, 0), ...levels.flatMap((id, i) => [", and within that in ", atLevel(id, i + 1)]), ". "];
  if (degree === null) return [...parts, "Its edges cannot be read while the daemon is busy."];
  if (degree === 0) return [...parts, "It has lost its edges, and leaves in the next epoch."];
  const inside = links.find((link) => link.cluster === own)?.weight ?? 0;
  const share = percent(Math.min(1, inside / weight));
  return [...parts, weight === degree
    ? `It has ${count(degree, "edge")}, ${share} of them inside #${own}.`
    : `It has ${count(degree, "edge")} of total weight ${number(weight)}, ${share} of it inside #${own}.`];
}

function showEdges({ links, links_estimated: estimated, leaving, leaving_count: outside, degree, weighted_degree: total }, level, own) {
  const weights = total === degree && leaving.every(({ weight }) => weight === 1)
    ? [] : [{ name: "Weight", numeric: true, cell: ({ weight }) => number(weight) }];
  showTable("#vertex-links", [
    { name: "Cluster", cell: ({ cluster }) => clusterLink(cluster) },
    { name: "Edges", numeric: true, cell: ({ edges }) => number(edges) },
    ...weights,
    { name: "Share", cell: ({ weight }) => Object.assign(element("meter", ""), { value: weight / total, title: percent(weight / total) }) },
  ], (links ?? []).slice(0, LINKS), ({ cluster }) => cluster).classed("chosen", ({ cluster }) => cluster === own);

  say("#vertex-outside-title", degree === null || estimated ? "Neighbors outside" : `${outside === 0 ? "No neighbors" : count(outside, "neighbor")} outside`);
  showTable("#vertex-outside", [
    { name: "Neighbor", cell: ({ vertex }) => vertexLink(vertex, level) },
    { name: "Cluster", cell: ({ cluster }) => clusterLink(cluster) },
    ...weights,
  ], leaving, ({ vertex }) => vertex);

  const notes = [];
  if (estimated) notes.push("This is a hub, so both lists come from a sample of its edges. ");
  if (links?.length > LINKS || leaving.length < outside) notes.push(`The lists stop at the ${LINKS} heaviest.`);
  say("#vertex-note", ...notes);
}

function showMoves({ moves, moves_since: since }) {
  const rows = moves.map(({ epoch, previous, cluster }) => {
    const what = !previous ? ["arrived in ", clusterLink(cluster)]
      : !cluster ? ["left the graph from ", clusterLink(previous)]
        : ["moved from ", clusterLink(previous), " to ", clusterLink(cluster)];
    return element("li", "", `Epoch ${number(epoch)}: `, ...what);
  });
  if (since > 1) rows.push(element("li", "note", `${moves.length > 0 ? "" : "None. "}Moves are remembered from epoch ${number(since)} on.`));
  fill(document.querySelector("#moves"), ...rows);
}
