// Colors for the kinds of vertex in a cluster, which the start of an id tells: "account:7", "u_12", "chess.ada".

import { element, hue } from "./text.js";

const HUES = [255, 150, 335, 200, 105, 295]; // no orange, which marks the edges that leave
const OTHER = 20;
const PREFIX = /^[^:]{1,24}:|^\p{L}{1,24}(?:[-_./|#]|(?=\d))/u;

const prefixOf = (vertex) => PREFIX.exec(vertex)?.[0] ?? "";

// A prefix keeps its color from one cluster to the next, unless another there has the same.
const remembered = new Map();

export class Prefixes {
  #hues = new Map();
  #plain; // the hue of an id without a prefix that is told apart
  #others = false;

  constructor(cluster, vertices) {
    const counts = new Map();
    for (const prefix of [...new Set(vertices)].map(prefixOf)) counts.set(prefix, (counts.get(prefix) ?? 0) + 1);
    // One "john." is a name and no kind, but one "device:" among accounts is.
    const kinds = [...counts].filter(([prefix, n]) => prefix.endsWith(":") || (prefix && n > 1))
      .sort((a, b) => b[1] - a[1]).slice(0, HUES.length).map(([prefix]) => prefix).sort();
    this.#plain = hue(cluster);
    if (kinds.length === 0 || (counts.size === 1 && !kinds[0].endsWith(":"))) return;

    this.#plain = OTHER;
    this.#others = counts.size > kinds.length;
    for (const kind of kinds) {
      const taken = [...this.#hues.values()];
      if (!remembered.has(kind)) remembered.set(kind, HUES[remembered.size % HUES.length]);
      this.#hues.set(kind, [remembered.get(kind), ...HUES].find((candidate) => !taken.includes(candidate)));
    }
  }

  hueOf(vertex) {
    return this.#hues.get(prefixOf(vertex)) ?? this.#plain;
  }

  // paint puts a vertex's color before a node.
  paint(node, vertex) {
    node.classList.add("swatch");
    node.style.setProperty("--hue", this.hueOf(vertex));
    return node;
  }

  legend() {
    const entries = [...this.#hues].map(([kind, color]) => [element("bdi", "", `${kind}…`), color]);
    if (this.#others) entries.push(["other ids", OTHER]);
    return entries.map(([label, color]) => {
      const entry = element("span", "swatch", label);
      entry.style.setProperty("--hue", color);
      return entry;
    });
  }
}
