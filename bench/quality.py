#!/usr/bin/env python3
"""Compares the clusterings of Starling with those of Leiden, spectral clustering and METIS.

FOLDER holds NAME.edges.gz, with a line "u v" for each edge, and may hold NAME.labels, with a line
"vertex label" for each vertex. Each graph is cut down to its largest component, which spectral
clustering needs. Prints a Markdown table. All measures are computed here, from the partitions.
"""

import argparse
import gzip
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import igraph  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
import pymetis  # type: ignore[import-not-found, import-untyped, unused-ignore]
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-not-found, import-untyped, unused-ignore]
from sklearn.cluster import spectral_clustering  # type: ignore[import-not-found, import-untyped, unused-ignore]
from sklearn.metrics import adjusted_mutual_info_score  # type: ignore[import-not-found, import-untyped, unused-ignore]

Labels = NDArray[np.int64]

SEED = 1
K_WITHOUT_LABELS = 32
LEIDEN_RUNS = 5


@dataclass
class Graph:
    """A connected graph on the vertices 0 to n - 1."""

    name: str
    edges: NDArray[np.int64]
    degrees: NDArray[np.int64]
    known: Labels | None

    def adjacency(self) -> sparse.csr_matrix:
        n = len(self.degrees)
        half = sparse.csr_matrix((np.ones(len(self.edges)), self.edges.T), shape=(n, n))
        return half + half.T


@dataclass
class Score:
    clusters: int
    ncut: float
    modularity: float
    agreement: float | None

    def objective(self, lam: float) -> float:
        return (lam + 1) * self.clusters - self.ncut


def read_graph(folder: Path, name: str) -> Graph:
    with gzip.open(folder / f"{name}.edges.gz", "rt") as lines:
        whole = igraph.Graph.TupleList(line.split()[:2] for line in lines)
    largest = whole.simplify().connected_components().giant()
    known, label_file = None, folder / f"{name}.labels"
    if label_file.exists():
        label = dict(line.split(maxsplit=1) for line in label_file.read_text().splitlines())
        known = np.unique([label[v] for v in largest.vs["name"]], return_inverse=True)[1]
    return Graph(name, np.array(largest.get_edgelist()), np.array(largest.degree()), known)


def score(graph: Graph, labels: Labels) -> Score:
    labels = np.unique(labels, return_inverse=True)[1]
    volume = np.bincount(labels, graph.degrees)
    u, v = labels[graph.edges.T]
    inner = 2 * np.bincount(u[u == v], minlength=len(volume))
    total = volume.sum()
    return Score(
        clusters=len(volume),
        ncut=float((1 - inner / volume).sum()),
        modularity=float((inner / total - (volume / total) ** 2).sum()),
        agreement=None if graph.known is None else adjusted_mutual_info_score(graph.known, labels),
    )


def starling(binary: str, graph: Graph, *flags: str) -> tuple[Score, float]:
    """Returns the score and the reported λ."""
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "edges.txt"), Path(folder, "report.json")
        np.savetxt(source, graph.edges, fmt="%d")
        command = [binary, "cluster", str(source), "--report", str(report), *flags]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"starling failed on {graph.name}: {done.stderr.strip()}")
        lam = json.loads(report.read_text())["lambda"]
    rows = np.loadtxt(done.stdout.splitlines(), dtype=np.int64, skiprows=1)
    return score(graph, rows[rows[:, 0].argsort(), 1]), lam


def leiden(graph: Graph) -> Score:
    """The highest modularity of several runs, each until it is stable."""
    random.seed(SEED)
    network = igraph.Graph(graph.edges.tolist())
    runs = (network.community_leiden("modularity", n_iterations=-1) for _ in range(LEIDEN_RUNS))
    return max((score(graph, np.array(run.membership)) for run in runs), key=lambda s: s.modularity)


def spectral(graph: Graph, k: int) -> Score:
    """The lowest normalized cut of scikit-learn's three roundings that gives k clusters."""
    scores = [
        score(graph, spectral_clustering(graph.adjacency(), n_clusters=k, random_state=SEED, assign_labels=rounding))
        for rounding in ("kmeans", "discretize", "cluster_qr")
    ]
    return min(scores, key=lambda s: (k - s.clusters, s.ncut))


def metis(graph: Graph, k: int) -> Score:
    """Parts of equal volume."""
    matrix = graph.adjacency()
    adjacency = pymetis.CSRAdjacency(matrix.indptr, matrix.indices)
    _, parts = pymetis.part_graph(k, adjacency, vweights=graph.degrees.tolist(), options=pymetis.Options(seed=SEED))
    return score(graph, np.array(parts))


def cells(values: list[float | None], sign: int) -> list[str]:
    """Formats a column, with the best in bold: the highest for sign 1, the lowest for -1, none for 0."""
    best = max((round(sign * v, 3) for v in values if v is not None), default=None)
    return ["" if v is None else f"**{v:.3f}**" if sign and round(sign * v, 3) == best else f"{v:.3f}" for v in values]


def contest(scores: dict[str, Score], lam: float, *, same_k: bool) -> Iterator[tuple[str, ...]]:
    """Rows of methods that were given the same task. Cuts compare only at the same k."""
    rivals = scores.values()
    return zip(
        scores,
        [str(s.clusters) for s in rivals],
        cells([s.objective(lam) for s in rivals], 1),
        cells([s.ncut for s in rivals], -1 if same_k else 0),
        cells([s.modularity for s in rivals], 1),
        cells([s.agreement for s in rivals], 1),
        strict=True,
    )


def compare(binary: str, graph: Graph) -> Iterator[tuple[str, ...]]:
    k = K_WITHOUT_LABELS if graph.known is None else int(graph.known.max()) + 1
    k = min(k, len(graph.degrees) - 1)
    auto, lam = starling(binary, graph)
    exact, _ = starling(binary, graph, f"--k={k}", "--effort=best")
    rows = [
        *contest({"Starling": auto, "Leiden": leiden(graph)}, lam, same_k=False),
        *contest({"Starling `--k`": exact, "spectral": spectral(graph, k), "METIS": metis(graph, k)}, lam, same_k=True),
    ]
    for i, row in enumerate(rows):
        yield (f"{graph.name}, λ = {lam:g}" if i == 0 else "", *row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", metavar="BINARY", help="the starling program")
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("names", metavar="NAME", nargs="*", help="the graphs to use; default: those with labels")
    args = parser.parse_args()
    names = args.names or sorted(path.stem for path in args.folder.glob("*.labels"))
    if not names:
        parser.error(f"{args.folder} has no NAME.labels files: name the graphs to use")
    for name in names:
        if not (args.folder / f"{name}.edges.gz").is_file():
            parser.error(f"{args.folder} has no {name}.edges.gz")
    print("| Graph | Method | Clusters | Objective | NCut | Modularity | Agreement |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for name in names:
        for row in compare(args.binary, read_graph(args.folder, name)):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
