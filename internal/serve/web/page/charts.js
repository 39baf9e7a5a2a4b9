// Throughput, lag and quality over time.

import { compact } from "./text.js";

const WINDOW_MS = 15 * 60 * 1000;
const MIN_SPAN_S = 30;
const LEGEND_HEIGHT = 24;
const MIN_SIDE = 100; // in pixels, so that the axes always leave room for a plot

// rate is a counter's rise per second. A counter that fell belongs to a restarted daemon.
const rate = (counter) => (sample, before) =>
  before && sample[counter] >= before[counter] ? (1000 * (sample[counter] - before[counter])) / (sample.time - before.time) : null;

export class Charts {
  #samples = [];
  #charts = [
    new Chart("#throughput", 5, [["events/s", rate("events")], ["moves/s", rate("changes")]]),
    new Chart("#lag", 5, [["messages behind", (sample) => sample.lag]]),
    new Chart("#quality", 1, [["modularity", (sample) => (sample.edges > 0 ? sample.modularity : null)]]),
  ];

  // latest is the time of the newest sample.
  get latest() {
    return this.#samples.at(-1)?.time ?? 0;
  }

  add(samples) {
    if (samples.length === 0) return;
    this.#samples = this.#samples.concat(samples).filter(({ time }) => time > samples.at(-1).time - WINDOW_MS);
    for (const chart of this.#charts) chart.show(this.#samples);
  }
}

class Chart {
  #series;
  #plot;

  // The axis reaches at least to top.
  // series are pairs of a label and a function from a sample, and the one before, to a value.
  constructor(selector, top, series) {
    const holder = document.querySelector(selector);
    const size = () => ({ width: Math.max(holder.clientWidth, MIN_SIDE), height: Math.max(holder.clientHeight - LEGEND_HEIGHT, MIN_SIDE) });
    this.#series = series;
    this.#plot = new uPlot({ ...size(), ...options(top, series.map(([label]) => label)) }, [[], ...series.map(() => [])], holder);
    new ResizeObserver(() => this.#plot.setSize(size())).observe(holder);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#plot.redraw());
  }

  show(samples) {
    const columns = this.#series.map(([, value]) => samples.map((sample, i) => value(sample, samples[i - 1])));
    this.#plot.setData([samples.map(({ time }) => time / 1000), ...columns]);
  }
}

const color = (name, alpha = "") => () => getComputedStyle(document.documentElement).getPropertyValue(name).trim() + alpha;

// The legend gives the value under the pointer, or else the latest.
function legendValue(plot, value, series, pointed) {
  const shown = pointed === null ? plot.data[series].at(-1) : value;
  return shown === null || shown === undefined ? "–" : compact(shown);
}

function options(top, labels) {
  const axis = { stroke: color("--muted"), font: "11px system-ui, sans-serif", ticks: { show: false }, gap: 4 };
  const clock = (seconds, step) => new Date(1000 * seconds).toTimeString().slice(0, step < 60 ? 8 : 5);
  const colors = ["--accent", "--second"];
  return {
    padding: [8, 24, 0, 0],
    cursor: { y: false, drag: { x: false } },
    legend: { markers: { width: 0, fill: (_, series) => `var(${colors[series - 1]})` } },
    scales: {
      x: { range: (_, low, high) => [Math.min(low, high - MIN_SPAN_S), high] },
      y: { range: (_, low, high) => [Math.min(0, low), Math.max(top, 1.05 * high)] },
    },
    axes: [
      { ...axis, size: 22, space: 70, grid: { show: false }, values: (_, ticks, _axis, _space, step) => ticks.map((tick) => clock(tick, step)) },
      { ...axis, size: 38, space: 24, grid: { stroke: color("--border"), width: 1 }, values: (_, ticks) => ticks.map(compact) },
    ],
    series: [{}, ...labels.map((label, i) => ({
      label, stroke: color(colors[i]), fill: color(colors[i], "1f"), width: 1.5, points: { show: false }, value: legendValue,
    }))],
  };
}
