// The list of recent merges and splits.

import { clusterLink, element, number } from "./text.js";

export function showHistory(events) {
  d3.select("#history-empty").property("hidden", events.length > 0);
  d3.select("#history").selectAll("li").data(events, (event) => `${event.event} ${event.cluster}`)
    .join((enter) => enter.append(row));
}

function row({ event, cluster, size, from, into, other_size: otherSize = 0, epoch }) {
  const [verb, outcome] = event === "merged" ? ["merged into", "making"] : ["split from", "leaving"];
  const note = (text) => element("span", "note", text);
  return element("li", "",
    element("span", "",
      clusterLink(cluster), " ", note(`(${number(size)})`),
      ` ${verb} `,
      clusterLink(into ?? from), " ", note(`(${outcome} ${number(otherSize)})`)),
    note(`epoch ${number(epoch)}`));
}
