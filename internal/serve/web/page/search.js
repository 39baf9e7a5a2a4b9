// The search box, which lists the vertices whose ids start with what is typed.

import { get } from "./api.js";
import { addressOf, count, element, fill, number, say, vertexName } from "./text.js";

const LISTED = 8;

export class Search {
  #input = d3.select("#query");
  #matches = [];
  #selected = -1;
  #requests = 0;
  #onChoice;

  // onChoice is called with the address of what was found.
  constructor(onChoice, onFailure) {
    this.#onChoice = onChoice;
    this.#input.on("input", () => this.#suggest(this.#typed).catch(onFailure)).on("keydown", (event) => this.#steer(event));
    d3.select("#search").on("submit", (event) => {
      event.preventDefault();
      this.#submit(this.#typed).catch(onFailure);
    });
    addEventListener("click", ({ target }) => target.closest("#search") || this.#close());
  }

  get #typed() {
    return this.#input.property("value");
  }

  // submit tries the id as typed before it trims its spaces, or takes it for a cluster's or a prefix.
  async #submit(typed) {
    if (this.#selected >= 0) return this.#choose({ vertex: this.#matches[this.#selected].vertex });
    for (const vertex of new Set([typed, typed.trim() || typed])) {
      if (!(await get("v1/vertices", { id: vertex, edges: false })).error) return this.#choose({ vertex });
    }
    const cluster = /^\s*#(\d{1,16})\s*$/.exec(typed)?.[1];
    if (cluster) return this.#choose({ cluster });
    await this.#suggest(typed);
    if (this.#matches.length === 1) this.#choose({ vertex: this.#matches[0].vertex });
  }

  async #suggest(prefix) {
    if (prefix === "") return this.#close();
    const request = ++this.#requests;
    this.#select(-1);
    const { vertices, total } = await get("v1/vertices", { prefix, limit: LISTED });
    if (request !== this.#requests) return;

    this.#matches = vertices;
    d3.select("#matches").selectAll("a").data(vertices).join("a")
      .attr("id", (_, i) => `match-${i}`).attr("role", "option").attr("tabindex", -1).attr("href", ({ vertex }) => addressOf({ vertex }))
      .on("click", (event, { vertex }) => {
        event.preventDefault();
        this.#choose({ vertex });
      })
      .each(function ({ vertex, cluster, cluster_size: size }) {
        fill(this, element("bdi", "", vertex), element("span", "note", `in #${cluster}, of ${count(size, "member")}`));
      });
    say("#matches-note", ...describe(prefix, vertices.length, total));
    this.#open(true);
  }

  #steer(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") this.#close();
    if (!step) return;
    event.preventDefault();
    this.#select(Math.max(-1, Math.min(this.#matches.length - 1, this.#selected + step)));
  }

  #select(index) {
    this.#selected = index;
    this.#input.attr("aria-activedescendant", index < 0 ? null : `match-${index}`);
    d3.selectAll("#matches a").attr("aria-selected", (_, i) => i === index);
  }

  #choose(choice) {
    this.#close();
    if (matchMedia("(pointer: coarse)").matches) this.#input.node().blur(); // the keyboard would hide the result
    this.#onChoice(addressOf(choice));
  }

  #close() {
    this.#requests++;
    this.#matches = [];
    this.#select(-1);
    this.#open(false);
  }

  #open(open) {
    this.#input.attr("aria-expanded", open);
    d3.select("#suggestions").property("hidden", !open);
  }
}

function describe(prefix, listed, total) {
  if (total > listed) return [`The first ${listed} of ${number(total)} ids. Type more to narrow them.`];
  if (total > 0) return [];
  if (/^#\d+$/.test(prefix)) return [`Press Enter for cluster ${prefix}.`];
  return ["No vertex id starts with ", vertexName(prefix), ". Letter case counts."];
}
