// The live page: polls the daemon once a second, and redraws what an epoch changed.

import { get } from "./api.js";
import { Charts } from "./charts.js";
import { ClusterPanel } from "./cluster.js";
import { showHistory } from "./history.js";
import { ClusterMap } from "./map.js";
import { addressOf, number, say, showFigures, vertexName } from "./text.js";

const POLL_MS = 1000;
const HISTORY_ROWS = 50;

const charts = new Charts();
const map = new ClusterMap();
const panel = new ClusterPanel((cluster) => map.choose(cluster));
let drawn = null; // names the epoch that the page shows in full
let largest = null;

async function poll() {
  if (!document.hidden) await refresh().catch(showFailure);
  setTimeout(poll, POLL_MS);
}

async function refresh() {
  const [status, samples] = await Promise.all([get("v1/status"), get("ui/timeline", { after: charts.latest })]);
  showStatus(status);
  charts.add(samples);

  const current = `${status.role} ${status.epoch?.epoch}`;
  if (current === drawn || (!status.epoch && !status.ready)) return;
  const [clusters, { history }] = await Promise.all([get("ui/map"), get("v1/history", { event: "merged,split", limit: HISTORY_ROWS })]);
  map.show(clusters);
  showHistory(history);
  largest = clusters.clusters[0]?.cluster;
  drawn = (await panel.refresh(largest)) && !clusters.busy ? current : null;
}

function showStatus({ role, ready, reason, lag, epoch }) {
  d3.select("#role").text(role.replace("_", " ")).classed("ready", ready);
  say("#trouble", ...(ready ? [] : [`Not ready: ${reason}`]));
  const figure = (name) => (epoch?.[name] === undefined ? "–" : number(epoch[name]));
  showFigures("#figures", [
    ["Vertices", figure("vertices"), "Vertices that have an edge"],
    ["Edges", figure("edges"), "Linked pairs of vertices"],
    ["Clusters", figure("clusters"), "Every vertex is in one cluster"],
    ["Modularity", figure("modularity"), "Newman's modularity: 0 is no better than chance, and 1 is the limit"],
    ["Objective", figure("objective"), `What Starling maximizes. The latest full run bounded it by ${figure("upper_bound")}`],
    ["Lambda", figure("lambda"), "The gain per cluster: lower gives larger clusters"],
    ["Epoch", figure("epoch"), "The latest published clustering"],
    ["Lag", number(lag), "Messages of the input topic not yet read"],
  ]);
}

function showFailure(error) {
  drawn = null;
  d3.select("#role").text("no answer").classed("ready", false);
  say("#trouble", error.message);
}

// search tries the id as typed before it trims its spaces, or takes it for a cluster's.
async function search(typed) {
  for (const vertex of new Set([typed, typed.trim() || typed])) {
    if (!(await get("v1/vertices", { id: vertex })).error) return choose({ vertex });
  }
  const cluster = /^\s*#(\d{1,16})\s*$/.exec(typed)?.[1];
  if (cluster) return choose({ cluster });
  say("#not-found", "No vertex has the id ", vertexName(typed), ". Give the whole id, in its own letter case, or a cluster as #17.");
}

function choose(choice) {
  say("#not-found");
  location.hash = addressOf(choice);
}

d3.select("#search").on("submit", (event) => {
  event.preventDefault();
  search(d3.select("#query").property("value")).catch(showFailure);
});
d3.select("#query").on("input", () => say("#not-found"));

addEventListener("hashchange", async () => {
  say("#not-found");
  if (!(await panel.refresh(largest).catch(showFailure))) drawn = null;
  document.querySelector("#cluster-title").scrollIntoView({ block: "nearest" });
});

// Only a new width counts: a phone changes its height at every scroll.
let width = innerWidth;
addEventListener("resize", () => {
  if (width === innerWidth) return;
  width = innerWidth;
  map.rearrange();
  panel.rearrange();
});

poll();
