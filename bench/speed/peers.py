"""Clusters a graph with one peer, and prints its time and modularity as JSON.

Usage: peers.py PLM|Leiden FILE, where FILE holds the edges as pairs of little-endian int32.
"""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import random
import sys
import time
from typing import Any

import numpy as np

THREADS = 2


def read(path: str) -> tuple[int, Any]:
    pairs = np.memmap(path, dtype="<i4", mode="r").reshape(-1, 2)
    return int(pairs.max()) + 1, pairs


def plm(path: str) -> dict[str, float]:
    import networkit

    networkit.setNumberOfThreads(THREADS)
    networkit.setSeed(1, True)
    began = time.perf_counter()
    vertices, pairs = read(path)
    graph = networkit.Graph(vertices)
    for start in range(0, len(pairs), 1 << 20):
        chunk = pairs[start : start + (1 << 20)]
        graph.addEdges((chunk[:, 0].astype(np.uint64), chunk[:, 1].astype(np.uint64)))
    pairs = chunk = None  # the file is not to count as the peer's memory
    loaded = time.perf_counter()
    partition = networkit.community.PLM(graph, refine=True).run().getPartition()
    return {
        "seconds": time.perf_counter() - loaded,
        "read_seconds": loaded - began,
        "edges": graph.numberOfEdges(),
        "clusters": partition.numberOfSubsets(),
        "modularity": networkit.community.Modularity().getQuality(partition, graph),
    }


def leiden(path: str) -> dict[str, float]:
    import igraph

    random.seed(1)
    began = time.perf_counter()
    graph = igraph.Graph(*read(path))
    loaded = time.perf_counter()
    partition = graph.community_leiden(objective_function="modularity", n_iterations=2)
    return {
        "seconds": time.perf_counter() - loaded,
        "read_seconds": loaded - began,
        "edges": graph.ecount(),
        "clusters": len(partition),
        "modularity": graph.modularity(partition.membership),
    }


if __name__ == "__main__":
    peer, file = sys.argv[1:]
    print(json.dumps({"PLM": plm, "Leiden": leiden}[peer](file)))
