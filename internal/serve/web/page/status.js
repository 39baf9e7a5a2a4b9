// The daemon's state: its role, what is going wrong, and the latest epoch in figures.

import { count, element, number, say, showFigures } from "./text.js";

export function showStatus({ role, ready, reason, lag, epoch, rejected, last_rejection: last, warnings }) {
  d3.select("#role").text(role.replace("_", " ")).classed("ready", ready);
  say("#trouble", ...(ready ? [] : [`Not ready: ${reason}`]));
  say("#rejections", ...(rejected > 0 ? describeRejections(rejected, last) : []));
  say("#warnings", ...warnings.map((warning) => element("li", "", element("strong", "", "Warning: "), warning)));

  const figure = (name) => (epoch?.[name] === undefined ? "–" : number(epoch[name]));
  const objective = epoch?.objective_name || "normalized";
  const bound = objective === "normalized" && epoch?.upper_bound !== undefined ? ` The latest full run bounded it by ${figure("upper_bound")}.` : "";
  showFigures("#figures", [
    ["Vertices", figure("vertices"), "Vertices that have an edge"],
    ["Edges", figure("edges"), "Linked pairs of vertices"],
    ["Clusters", figure("clusters"), "Every vertex is in one cluster"],
    ["Modularity", figure("modularity"), "Newman's modularity: 0 is no better than chance, and 1 is the limit"],
    ["Score", figure(objective === "normalized" ? "objective" : "score"), `What Starling maximizes: the objective "${objective}".${bound}`],
    objective === "modularity" || objective === "cpm"
      ? ["Resolution", figure("resolution"), "Higher gives smaller clusters"]
      : ["Lambda", figure("lambda"), "The gain per cluster: lower gives larger clusters"],
    ["Epoch", figure("epoch"), "The latest published clustering"],
    ["Lag", number(lag), "Messages of the input not yet read"],
  ]);
}

function describeRejections(rejected, last) {
  const total = element("strong", "", `${count(rejected, "message was", "messages were")} rejected`);
  if (!last) return [total, " since this instance started."];
  const origin = `${last.topic}, partition ${last.partition}, offset ${last.offset}`;
  return [total, ` since this instance started. The last (${origin}) as ${last.reason}: `, element("bdi", "", last.detail)];
}

export function showFailure(error) {
  d3.select("#role").text("no answer").classed("ready", false);
  say("#trouble", error.message);
}
