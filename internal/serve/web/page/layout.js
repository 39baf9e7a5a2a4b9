// Places nodes with d3-force, and then keeps them still: a node that is new or has grown
// makes its own room, and the others move only if it cannot.

const REMEMBERED = 1000; // places, so that a node that drops out for a while returns to its own
const MIN_SIDE = 100; // of a box, in pixels
const EDGE = 12; // pixels left free along the sides

export class Layout {
  #places = new Map(); // as shares of the box, which a notice above it can shrink
  #gap;

  // gap is the room, in pixels, that a new node gets around it.
  constructor(gap) {
    this.#gap = gap;
  }

  forget() {
    this.#places.clear();
  }

  // place sets x and y on each node {id, r} within box {width, height}.
  // Links are {source, target, strength} and hold nodes.
  place(nodes, links, box) {
    if (nodes.length === 0) return;
    const settled = nodes.filter((node) => this.#places.has(node.id));
    if (settled.length <= nodes.length / 3) {
      this.#arrange(nodes, links, box);
    } else {
      this.#adjust(nodes, settled, links, box);
    }
    if (this.#places.size > REMEMBERED) this.forget();
    for (const { id, x, y, r } of nodes) this.#places.set(id, { across: x / box.width, down: y / box.height, r });
  }

  #arrange(nodes, links, box) {
    this.forget();
    simulate(nodes, null, 300, {
      link: this.#springs(links),
      charge: d3.forceManyBody().strength((node) => -120 - 8 * node.r),
      collide: collide(this.#gap),
      x: d3.forceX().strength((0.1 * box.height) / box.width),
      y: d3.forceY().strength(0.1),
    });
    stretch(nodes, "x", box.width);
    stretch(nodes, "y", box.height);
    simulate(nodes, box, 120, { collide: collide(this.#gap) });
  }

  #adjust(nodes, settled, links, box) {
    for (const node of settled) {
      const { across, down, r } = this.#places.get(node.id);
      const [x, y] = [across * box.width, down * box.height];
      Object.assign(node, { x, y }, node.r <= r && { fx: x, fy: y });
    }
    const placed = [...settled];
    for (const node of nodes.filter((node) => !this.#places.has(node.id))) {
      placed.push(Object.assign(node, openSpot(node, placed, links, box)));
    }
    simulate(nodes, box, 80, { collide: collide(2) });
    for (const node of nodes) node.fx = node.fy = null;
    simulate(nodes, box, 40, { collide: collide(0.5) });
  }

  #springs(links) {
    return d3.forceLink(links)
      .distance((link) => link.source.r + link.target.r + 3 * this.#gap)
      .strength((link) => link.strength);
  }
}

const collide = (gap) => d3.forceCollide((node) => node.r + gap).iterations(2);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function simulate(nodes, box, ticks, forces) {
  for (const node of nodes) node.vx = node.vy = 0;
  const simulation = d3.forceSimulation(nodes).stop();
  for (const [name, force] of Object.entries(forces)) simulation.force(name, force);
  for (let tick = 0; tick < ticks; tick++) {
    simulation.tick();
    for (const node of box ? nodes : []) {
      node.x = clamp(node.x, node.r + 2, box.width - node.r - 2);
      node.y = clamp(node.y, node.r + 2, box.height - node.r - 2);
    }
  }
}

// stretch centers the nodes along one axis and makes them fill it, unless they are few.
function stretch(nodes, axis, length) {
  const sorted = nodes.toSorted((a, b) => a[axis] - b[axis]);
  const [low, high] = [sorted[0][axis], sorted.at(-1)[axis]];
  const margin = Math.max(sorted[0].r, sorted.at(-1).r) + EDGE;
  const scale = clamp((length - 2 * margin) / (high - low || 1), 0, Math.max(2, nodes.length / 3));
  for (const node of nodes) node[axis] = length / 2 + (node[axis] - (low + high) / 2) * scale;
}

// openSpot returns the point of a grid that has room for node and is nearest to its
// placed neighbors, or failing that the least crowded one.
function openSpot(node, placed, links, box) {
  const gap = Math.sqrt((box.width * box.height) / (placed.length + 8)) / 2;
  const ties = links
    .filter(({ source, target }) => source === node || target === node)
    .map(({ source, target, strength }) => ({ other: source === node ? target : source, strength }))
    .filter(({ other }) => placed.includes(other));
  ties.push({ other: { x: box.width / 2, y: box.height / 2 }, strength: 0.001 });

  let best = { x: box.width / 2, y: box.height / 2, crowding: Infinity };
  for (let x = node.r + EDGE; x < box.width - node.r - EDGE; x += box.width / 48) {
    for (let y = node.r + EDGE; y < box.height - node.r - EDGE; y += box.height / 32) {
      const distance = (other) => Math.hypot(other.x - x, other.y - y);
      const crowding = placed.reduce((most, other) => Math.max(most, other.r + node.r + gap - distance(other)), 0);
      const pull = ties.reduce((sum, tie) => sum + tie.strength * distance(tie.other), 0);
      if (crowding < best.crowding || (crowding === best.crowding && pull < best.pull)) best = { x, y, crowding, pull };
    }
  }
  return { x: best.x, y: best.y };
}

// boxOf returns the size of a selection's element.
export function boxOf(selection) {
  const { width, height } = selection.node().getBoundingClientRect();
  return { width: Math.max(width, MIN_SIDE), height: Math.max(height, MIN_SIDE) };
}

export const segment = ({ source, target }) =>
  `M${source.x.toFixed(1)},${source.y.toFixed(1)}L${target.x.toFixed(1)},${target.y.toFixed(1)}`;
