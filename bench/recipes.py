#!/usr/bin/env python3
"""Measures the examples of docs/recipes.md, on seeded graphs whose true groups are known.

Prints a Markdown table for each. Needs only Python's standard library.
"""

import argparse
import itertools
import random
import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import mean


@dataclass
class Graph:
    weights: dict[tuple[str, str], float] = field(default_factory=dict)
    groups: list[list[str]] = field(default_factory=list)

    def link(self, u: str, v: str, weight: float = 1) -> None:
        if u != v:
            self.weights[min(u, v), max(u, v)] = weight

    def csv(self) -> str:
        return "u,v,weight\n" + "".join(f"{u},{v},{weight:.4g}\n" for (u, v), weight in self.weights.items())


def communities(rng: random.Random) -> Graph:
    """150 communities of 15 to 300 members, most of them small. Half of the edges ignore them."""
    graph = Graph(groups=[[f"v{c}.{i}" for i in range(int(1 / rng.uniform(1 / 300, 1 / 15)))] for c in range(150)])
    everyone = list(itertools.chain(*graph.groups))
    for group in graph.groups:
        for u in group * 8:
            graph.link(u, rng.choice(group if rng.random() < 0.5 else everyone))
    return graph


def fraud_rings(rng: random.Random) -> Graph:
    """40 rings of 5 to 20 among 8,000 accounts in 8 regions. Three addresses are shared by 600 each."""
    graph = Graph(groups=[[f"ring{r}.{i}" for i in range(rng.randint(5, 20))] for r in range(40)])
    regions = [[f"account{r}.{i}" for i in range(1000)] for r in range(8)]
    accounts = list(itertools.chain(*regions))
    for region in regions:
        for u in region * 4:
            graph.link(u, rng.choice(region if rng.random() < 0.8 else accounts))
    for ring in graph.groups:
        for u, v in itertools.combinations(ring, 2):
            if rng.random() < 0.6:
                graph.link(u, v)
        for u in ring * 2:
            graph.link(u, rng.choice(accounts))
    for address in range(3):
        for u in rng.sample(accounts, 300) + rng.sample(list(itertools.chain(*graph.groups)), 300):
            graph.link(u, f"address{address}")
    return graph


def records(rng: random.Random) -> Graph:
    """3,000 entities of 2 to 8 records, with match scores. 1,500 matches are false."""
    graph = Graph(groups=[[f"r{e}.{i}" for i in range(rng.choice([2, 2, 2, 3, 3, 4, 5, 8]))] for e in range(3000)])
    everyone = list(itertools.chain(*graph.groups))
    for _ in range(1500):
        graph.link(rng.choice(everyone), rng.choice(everyone), rng.uniform(0.5, 0.8))
    for entity in graph.groups:
        for i, j in itertools.combinations(range(len(entity)), 2):
            if j == i + 1 or rng.random() < 0.8:
                graph.link(entity[i], entity[j], rng.uniform(0.7, 1))
    return graph


def users_and_items(rng: random.Random) -> Graph:
    """4,000 users and 600 items in 10 tastes. Half of the picks ignore the taste, and few items get most."""
    graph = Graph(groups=[[f"user{u}" for u in range(taste, 4000, 10)] for taste in range(10)])
    for taste, users in enumerate(graph.groups):
        for user in users:
            for _ in range(3 + int(rng.expovariate(1 / 10))):
                shelf = taste if rng.random() < 0.5 else rng.randrange(10)
                graph.link(user, f"item{shelf}.{int(60 * rng.random() ** 2.5)}")
    return graph


def payments(rng: random.Random) -> Graph:
    """12 groups of 100, with log-normal amounts that say nothing of the groups."""
    graph = Graph(groups=[[f"v{g}.{i}" for i in range(100)] for g in range(12)])
    everyone = list(itertools.chain(*graph.groups))
    for group in graph.groups:
        for u in group * 6:
            graph.link(u, rng.choice(group if rng.random() < 0.7 else everyone), rng.lognormvariate(3, 2))
    return graph


def network(rng: random.Random) -> Graph:
    """4,000 vertices on a circle, linked to near ones, and 20 villages of 10 that hang on by one edge."""
    graph = Graph()
    for u in list(range(4000)) * 4:
        graph.link(f"v{u}", f"v{(u + rng.randint(1, 40)) % 4000}")
    for village in range(20):
        members = [f"village{village}.{i}" for i in range(10)]
        for a, b in itertools.combinations(members, 2):
            graph.link(a, b)
        graph.link(members[0], f"v{rng.randrange(4000)}")
    return graph


DAMPED = "--map '{u, v, weight: (1 + (.weight | tonumber) | log)}'"

RECIPES: list[tuple[Callable[[random.Random], Graph], list[str]]] = [
    (communities, ["", "--objective modularity", "--objective modularity --resolution 3"]),
    (fraud_rings, ["", "--max-degree 100", "--objective modularity --max-degree 100", "--objective modularity --levels -0.3 --max-degree 100"]),
    (records, ["--lambda -1", "", "--objective cpm --resolution 0.1", "--objective cpm --resolution 0.25", "--objective cpm --resolution 0.5"]),
    (users_and_items, ["", "--min-cluster-size 50", "--objective modularity"]),
    (payments, ["", DAMPED, "--map '{u, v}'"]),
    (network, ["--k 8", "--k 8 --max-cluster-size 600", "--k 8 --max-cluster-size 600 --effort best"]),
]


def cluster(binary: str, graph: Graph, flags: str) -> dict[str, str]:
    """Each vertex's cluster at the finest level."""
    command = [binary, "cluster", "-", *shlex.split(flags)]
    done = subprocess.run(command, input=graph.csv(), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"starling cluster {flags} failed: {done.stderr.strip()}")
    return {row[0]: row[-1] for row in map(str.split, done.stdout.splitlines()[1:])}


def f1(groups: list[list[str]], found: dict[str, str]) -> float:
    """The mean over the groups of the F1 score of the cluster that fits each best. Items do not count."""
    size = Counter(c for v, c in found.items() if not v.startswith("item"))
    return mean(max(2 * n / (len(group) + size[c]) for c, n in Counter(found[v] for v in group).items()) for group in groups)


def table(binary: str, graph: Graph, runs: list[str]) -> Iterator[str]:
    yield f"| Flags | Clusters | Largest | {'F1' if graph.groups else 'Edges cut'} |"
    yield "| --- | ---: | ---: | ---: |"
    for flags in runs:
        found = cluster(binary, graph, flags)
        sizes = Counter(found.values())
        cut = sum(found[u] != found[v] for u, v in graph.weights)
        figure = f"{f1(graph.groups, found):.2f}" if graph.groups else f"{cut:,}"
        shown = "`" + flags.replace("|", "\\|") + "`" if flags else "none"
        yield f"| {shown} | {len(sizes):,} | {max(sizes.values()):,} | {figure} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", metavar="BINARY", help="the starling program")
    parser.add_argument("--seed", type=int, default=1, help="of the graphs")
    args = parser.parse_args()
    for generate, runs in RECIPES:
        print(generate.__doc__, "", *table(args.binary, generate(random.Random(args.seed)), runs), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
