// The live page: polls the daemon once a second, and redraws what an epoch changed.

import { get } from "./api.js";
import { Charts } from "./charts.js";
import { ClusterPanel } from "./cluster.js";
import { showHistory } from "./history.js";
import { ClusterMap } from "./map.js";
import { Search } from "./search.js";
import { getStatus } from "./shards.js";
import { showFailure, showStatus } from "./status.js";
import { ClusterTable } from "./table.js";

const POLL_MS = 1000;
const HISTORY_ROWS = 50;

const charts = new Charts();
const map = new ClusterMap();
const table = new ClusterTable(fail);
const panel = new ClusterPanel((cluster) => {
  map.choose(cluster);
  table.choose(cluster);
});
let drawn = null; // names the epoch that the page shows in full
let largest = null;
let levels = 0;

async function poll() {
  if (!document.hidden) await refresh().catch(fail);
  setTimeout(poll, POLL_MS);
}

async function refresh() {
  const status = await getStatus();
  showStatus(status);
  if (status.shard_count === 0) return;
  charts.add(await get("ui/timeline", { after: charts.latest }));
  table.configure(status);
  levels = status.levels;

  const current = `${status.role} ${status.epoch?.epoch}`;
  if (current === drawn || (!status.epoch && !status.ready)) return;
  const [clusters, { history }] = await Promise.all([get("ui/map"), get("v1/history", { event: "merged,split", limit: HISTORY_ROWS })]);
  map.show(clusters);
  showHistory(history);
  largest = clusters.clusters[0]?.cluster;
  const whole = await Promise.all([panel.refresh(largest, levels), table.refresh()]);
  drawn = whole.every(Boolean) && !clusters.busy ? current : null;
}

function fail(error) {
  drawn = null;
  showFailure(error);
}

// showChoice shows what the address names, and scrolls to it unless it is well in view. Beside the
// table, a cluster may lose its top, so that the rows stay under the pointer of one who goes through them.
async function showChoice() {
  markChoice();
  if (!(await panel.refresh(largest, levels).catch(fail))) drawn = null;
  const details = document.querySelector("#details");
  const { top, left } = details.getBoundingClientRect();
  const besideTable = left > innerWidth / 3 && document.querySelector("#vertex-card").hidden;
  if (top < (besideTable ? -innerHeight / 2 : 0) || top > innerHeight / 2) details.scrollIntoView();
}

function markChoice() {
  d3.select("main").classed("chosen", location.hash.length > 1);
}

new Search((address) => {
  if (location.hash === address) showChoice();
  location.hash = address;
}, fail);
addEventListener("hashchange", showChoice);

// Only a new width counts: a phone changes its height at every scroll.
let width = innerWidth;
addEventListener("resize", () => {
  if (width === innerWidth) return;
  width = innerWidth;
  map.rearrange();
  panel.rearrange();
});

markChoice();
poll();
