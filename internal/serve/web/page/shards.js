// The picker of a sharded daemon's graphs. The page's address names the shard, and another one loads it anew.

import { get, shownShard } from "./api.js";

// getStatus returns the status of the graph to show. On a sharded daemon it first makes sure that one is chosen.
export async function getStatus() {
  const instance = await get("v1/status", {}, {});
  const count = instance.shard_count;
  if (count === undefined && location.search) history.replaceState(null, "", location.pathname + location.hash);
  if (!count) return instance;

  if (shownShard().shard === undefined) {
    const first = instance.shards.find(({ role }) => role === "leader")?.shard ?? 0;
    history.replaceState(null, "", `?shard=${first}${location.hash}`);
  }
  showPicker(instance);
  const status = await get("v1/status");
  const failures = instance.shards.filter(({ role }) => role === "failed").map(({ shard, reason }) => `shard ${shard} has stopped on this instance: ${reason}`);
  return { ...status, warnings: [...status.warnings, ...failures] };
}

function showPicker({ shard_count: count }) {
  const picker = d3.select("#shard");
  if (!picker.property("hidden")) return;
  picker.property("hidden", false).on("change", ({ target }) => location.assign(`?shard=${target.value}`))
    .selectAll("option").data([...Array(count).keys()]).join("option")
    .attr("value", (shard) => shard).text((shard) => `Shard ${shard}`);
  picker.property("value", shownShard().shard);
}
