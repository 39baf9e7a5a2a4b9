#!/usr/bin/env python3
"""Compares the clusterings of Starling with those of Leiden, Infomap, spectral clustering and METIS.

FOLDER holds NAME.edges.gz, with a line "u v" for each edge, and may hold NAME.labels, with a line
"vertex label" for each vertex. Each graph is cut down to its largest component, which spectral
clustering needs. A NAME such as lfr-0.6-100 is generated instead: an LFR graph in which that share
of the edges leaves the communities, and these have up to that many vertices.

Prints two Markdown tables. All measures are computed here, from the partitions.
"""

import argparse
import gzip
import json
import random
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import igraph  # type: ignore[import-not-found, import-untyped, unused-ignore]
import infomap  # type: ignore[import-not-found, import-untyped, unused-ignore]
import networkit  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
import pymetis  # type: ignore[import-not-found, import-untyped, unused-ignore]
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-not-found, import-untyped, unused-ignore]
from sklearn.cluster import spectral_clustering  # type: ignore[import-not-found, import-untyped, unused-ignore]
from sklearn.metrics import adjusted_mutual_info_score  # type: ignore[import-not-found, import-untyped, unused-ignore]

Labels = NDArray[np.int64]

SEED = 1
K_WITHOUT_LABELS = 32
PEER_RUNS = 5
LARGE_EDGES = 500_000  # above it, peers run once and there is no contest at a given k
LFR_NAME = re.compile(r"lfr-(0\.\d+)-(\d+)")


@dataclass
class Graph:
    """A connected graph on the vertices 0 to n - 1."""

    name: str
    edges: NDArray[np.int64]
    degrees: NDArray[np.int64]
    known: Labels | None

    def peer_runs(self) -> int:
        return 1 if len(self.edges) > LARGE_EDGES else PEER_RUNS

    def adjacency(self) -> sparse.csr_matrix:
        n = len(self.degrees)
        half = sparse.csr_matrix((np.ones(len(self.edges)), self.edges.T), shape=(n, n))
        return half + half.T


@dataclass
class Score:
    clusters: int
    largest: float  # its share of the vertices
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


def lfr_graph(name: str, mixing: float, largest: int) -> Graph:
    networkit.setNumberOfThreads(1)
    networkit.setSeed(SEED, False)
    generator = networkit.generators.LFRGenerator(5000)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, largest, -1)
    generator.setMu(mixing)
    edges = np.array(list(generator.generate().iterEdges()))
    return Graph(name, edges, np.bincount(edges.ravel()), np.array(generator.getPartition().getVector()))


def score(graph: Graph, labels: Labels) -> Score:
    labels = np.unique(labels, return_inverse=True)[1]
    volume = np.bincount(labels, graph.degrees)
    u, v = labels[graph.edges.T]
    inner = 2 * np.bincount(u[u == v], minlength=len(volume))
    total = volume.sum()
    return Score(
        clusters=len(volume),
        largest=float(np.bincount(labels).max() / len(labels)),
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
    runs = (network.community_leiden("modularity", n_iterations=-1) for _ in range(graph.peer_runs()))
    return max((score(graph, np.array(run.membership)) for run in runs), key=lambda s: s.modularity)


def map_equation(graph: Graph) -> Score:
    """Infomap's shortest two-level code of several runs."""
    search = infomap.Infomap(two_level=True, silent=True, seed=SEED, num_trials=graph.peer_runs())
    search.add_links(map(tuple, graph.edges.tolist()))
    module = search.run().modules()
    return score(graph, np.array([module[v] for v in range(len(graph.degrees))]))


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
    """Formats a column, with the best in bold: the highest for sign 1, the lowest for -1."""
    best = max((round(sign * v, 3) for v in values if v is not None), default=None)
    return ["" if v is None else f"**{v:.3f}**" if round(sign * v, 3) == best else f"{v:.3f}" for v in values]


def print_rows(title: str, *columns: list[str]) -> None:
    for i, row in enumerate(zip(*columns, strict=True)):
        print("| " + " | ".join((title if i == 0 else "", *row)) + " |", flush=True)


def free_contest(binary: str, graph: Graph) -> None:
    """Each method chooses the number of clusters."""
    normalized, lam = starling(binary, graph, "--objective=normalized")
    scores = {
        "Starling": starling(binary, graph)[0],
        "Starling `modularity`": starling(binary, graph, "--objective=modularity")[0],
        "Starling `normalized`": normalized,
        "Leiden": leiden(graph),
        "Infomap": map_equation(graph),
    }
    rivals = scores.values()
    print_rows(
        f"{graph.name}, λ = {lam:g}",
        list(scores),
        [str(s.clusters) for s in rivals],
        [f"{s.largest:.0%}" for s in rivals],
        cells([s.objective(lam) for s in rivals], 1),
        cells([s.modularity for s in rivals], 1),
        cells([s.agreement for s in rivals], 1),
    )


def contest_at_k(binary: str, graph: Graph) -> None:
    k = K_WITHOUT_LABELS if graph.known is None else int(graph.known.max()) + 1
    k = min(k, len(graph.degrees) - 1)
    exact, _ = starling(binary, graph, f"--k={k}", "--effort=best")
    scores = {"Starling `--k`": exact, "spectral": spectral(graph, k), "METIS": metis(graph, k)}
    rivals = scores.values()
    print_rows(
        graph.name,
        list(scores),
        [str(s.clusters) for s in rivals],
        cells([s.ncut for s in rivals], -1),
        cells([s.modularity for s in rivals], 1),
        cells([s.agreement for s in rivals], 1),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", metavar="BINARY", help="the starling program")
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("names", metavar="NAME", nargs="*", help="the graphs to use; default: those with labels")
    args = parser.parse_args()
    names = args.names or sorted(path.stem for path in args.folder.glob("*.labels"))
    if not names:
        parser.error(f"{args.folder} has no NAME.labels files: name the graphs to use")
    graphs = []
    for name in names:
        if lfr := LFR_NAME.fullmatch(name):
            graphs.append(lfr_graph(name, float(lfr[1]), int(lfr[2])))
        elif (args.folder / f"{name}.edges.gz").is_file():
            graphs.append(read_graph(args.folder, name))
        else:
            parser.error(f"{args.folder} has no {name}.edges.gz")
    print("| Graph | Method | Clusters | Largest | Q^λ | Modularity | Agreement |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for graph in graphs:
        free_contest(args.binary, graph)
    print("\n| Graph | Method | Clusters | NCut | Modularity | Agreement |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for graph in graphs:
        if len(graph.edges) <= LARGE_EDGES and not LFR_NAME.fullmatch(graph.name):
            contest_at_k(args.binary, graph)


if __name__ == "__main__":
    main()
