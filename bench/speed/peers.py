"""Clusters a graph with one peer, and prints its time and modularity as JSON.

Usage: peers.py PLM|Leiden FILE, where FILE holds one edge a line, between vertices numbered from 0.
"""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import random
import sys
import time

THREADS = 2


def plm(path: str) -> dict[str, float]:
    import networkit

    networkit.setNumberOfThreads(THREADS)
    networkit.setSeed(1, True)
    began = time.perf_counter()
    graph = networkit.graphio.EdgeListReader(" ", 0).read(path)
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
    graph = igraph.Graph.Read_Edgelist(path, directed=False)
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
