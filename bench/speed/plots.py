"""Draws the plots of docs/benchmarks.md.

Usage: plots.py RESULTS.json FOLDER
"""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

METHODS = {
    "paper": "Starling, paper",
    "default": "Starling",
    "PLM": "NetworKit PLM",
    "Leiden": "igraph Leiden",
}


def two_panels() -> tuple[Any, Any]:
    figure = Figure(figsize=(8, 3), dpi=110, layout="constrained")
    panels = figure.subplots(1, 2)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return figure, panels


def growth(comparisons: list[Any], path: Path) -> None:
    figure, (time, memory) = two_panels()
    for method, label in METHODS.items():
        timings = [c["Timings"][method] for c in comparisons if method in c["Timings"]]
        edges = [t["edges"] for t in timings]
        time.loglog(edges, [t["seconds"] for t in timings], "o-", label=label)
        memory.loglog(edges, [t["peak_bytes"] / 2**20 for t in timings], "o-")
    time.set(xlabel="edges", ylabel="seconds to cluster")
    memory.set(xlabel="edges", ylabel="peak memory, MiB")
    figure.legend(loc="outside upper center", ncols=len(METHODS), frameon=False)
    figure.savefig(path)


def window(figures: Any, path: Path) -> None:
    figure, panels = two_panels()
    for panel, name in zip(panels, ("Memory", "Store"), strict=True):
        peaks = [turn[name] / figures["Edges"] for turn in figures["Turns"]]
        panel.plot(peaks, "o-")
        panel.set(xlabel="times replaced", ylabel=f"peak {name.lower()}, bytes an edge")
        panel.set_ylim(0, 1.15 * max(peaks))
    figure.savefig(path)


if __name__ == "__main__":
    results, folder = json.loads(Path(sys.argv[1]).read_bytes()), Path(sys.argv[2])
    folder.mkdir(exist_ok=True)
    if results["Full"]:
        growth(results["Full"] + (results["Huge"] or []), folder / "growth.png")
    if results["Window"]:
        window(results["Window"], folder / "window.png")
