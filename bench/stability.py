#!/usr/bin/env python3
"""Measures what `starling replay` gives up, and how many vertices it moves, beside igraph's Leiden.

Replays five generated streams, and one for each FILE of "u v" lines, plain or gzipped.
Prints a Markdown table. Other flags, such as --stability=3, are passed to starling.
"""

import argparse
import gzip
import json
import random
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import igraph  # type: ignore[import-not-found, import-untyped, unused-ignore]

Edge = tuple[str, str]
Event = tuple[str, Edge]
Clustering = dict[str, int]

SEED = 1
BATCH = 500
SAMPLE_EVERY = 10  # epochs
WARM_UP = 10  # epochs, before which an epoch may move any share of the vertices


def distinct(edges: list[tuple[object, object]]) -> list[Edge]:
    pairs = (sorted((str(u), str(v))) for u, v in edges)
    return list(dict.fromkeys((u, v) for u, v in pairs if u != v))


def shuffled(edges: list[Edge]) -> list[Edge]:
    return random.sample(edges, len(edges))


def planted(vertices: int, edges: int) -> list[Edge]:
    """Communities of 10 to 200 vertices with skewed degrees. Three edges in ten ignore them."""
    order = random.sample(range(vertices), vertices)
    home: list[list[int]] = []
    while len(home) < vertices:
        members = order[len(home) : len(home) + int(10 * 20 ** random.random())]
        home += [members] * len(members)

    def member(community: list[int]) -> int:
        return community[int(random.random() ** 2 * len(community))]

    def edge(community: list[int]) -> tuple[object, object]:
        return member(community), member(random.choice(home) if random.random() < 0.3 else community)

    return distinct([edge(random.choice(home)) for _ in range(edges)])


def through_window(edges: list[Edge], size: int) -> list[Event]:
    events: list[Event] = []
    for i, edge in enumerate(edges):
        events += [("-", edges[i - size]), ("+", edge)] if i >= size else [("+", edge)]
    return events


def twice_through_window(edges: list[Edge]) -> list[Event]:
    return through_window(shuffled(edges) * 2, 2 * len(edges) // 3)


def streams(files: list[Path]) -> Iterator[tuple[str, list[Event]]]:
    random.seed(SEED)
    communities = planted(4000, 30_000)
    pairs = [(f"a{i}", f"b{i}") for i in range(20_000)]
    generated = {
        "Planted communities": twice_through_window(communities),
        "The same beside 20,000 pairs": twice_through_window(communities + pairs),
        "Planted communities that are replaced": through_window(distinct([*communities, *planted(4000, 30_000)]), 20_000),
        "Forest fire, growing": [("+", e) for e in distinct(igraph.Graph.Forest_Fire(12_000, 0.33, 0.9).get_edgelist())],
        "Random geometric": twice_through_window(distinct(igraph.Graph.GRG(4000, 0.03).get_edgelist())),
    }
    yield from generated.items()
    for path in files:
        random.seed(SEED)
        text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
        yield path.name.split(".")[0], twice_through_window(distinct([(u, v) for u, v in map(str.split, text.splitlines())]))


def snapshots(events: list[Event]) -> Iterator[list[Edge]]:
    """The edges after each epoch."""
    live: dict[Edge, None] = {}
    for start in range(0, len(events), BATCH):
        for op, edge in events[start : start + BATCH]:
            if op == "+":
                live[edge] = None
            else:
                del live[edge]
        yield list(live)


def leiden(edges: list[Edge], start: Clustering) -> Clustering:
    graph = igraph.Graph.TupleList(edges)
    numbers: dict[int | str, int] = defaultdict(count().__next__)
    initial = [numbers[start.get(v, v)] for v in graph.vs["name"]]
    return dict(zip(graph.vs["name"], graph.community_leiden("modularity", initial_membership=initial).membership))


def moves_between(old: Clustering, new: Clustering) -> int:
    """The vertices that change cluster when ids are handed on by overlap."""
    overlaps = Counter((old[v], new[v]) for v in new if v in old)
    sources, targets, moves = set(), set(), 0
    for (source, target), shared in overlaps.most_common():
        if source in sources or target in targets:
            moves += shared
        else:
            sources.add(source)
            targets.add(target)
    return moves


def modularity(edges: list[Edge], cluster: Clustering) -> float:
    volumes = Counter(cluster[v] for edge in edges for v in edge)
    inside = sum(cluster[u] == cluster[v] for u, v in edges)
    return inside / len(edges) - sum((volume / 2 / len(edges)) ** 2 for volume in volumes.values())


@dataclass
class Outcome:
    moves: int = 0
    modularity: float = 0  # summed over the sampled epochs
    largest_epoch: float = 0  # share of the vertices that moved


def follow_with_leiden(events: list[Event]) -> Outcome:
    """Moves are those of Leiden from its last result, and modularity that of Leiden from scratch."""
    random.seed(SEED)
    outcome = Outcome()
    last: Clustering = {}
    for epoch, edges in enumerate(snapshots(events), 1):
        cluster = leiden(edges, last)
        outcome.moves += moves_between(last, cluster)
        last = cluster
        if epoch % SAMPLE_EVERY == 0:
            outcome.modularity += modularity(edges, leiden(edges, {}))
    return outcome


def follow_with_starling(events: list[Event], binary: str, flags: list[str]) -> Outcome:
    text = "".join(f"{op} {u} {v}\n" for op, (u, v) in events)
    output = subprocess.run([binary, "replay", "-", f"--batch={BATCH}", *flags], input=text, stdout=subprocess.PIPE, text=True, check=True)
    changes = defaultdict(list)
    for change in map(json.loads, output.stdout.splitlines()):
        if "level" not in change:
            changes[change["epoch"]].append(change)
    outcome = Outcome()
    cluster: Clustering = {}
    for epoch, edges in enumerate(snapshots(events), 1):
        moves = 0
        for change in changes[epoch]:
            if change["cluster"] is None:
                del cluster[change["vertex"]]
            else:
                cluster[change["vertex"]] = change["cluster"]
                moves += change["previous"] is not None
        outcome.moves += moves
        if epoch > WARM_UP:
            outcome.largest_epoch = max(outcome.largest_epoch, moves / len(cluster))
        if epoch % SAMPLE_EVERY == 0:
            outcome.modularity += modularity(edges, cluster)
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("binary")
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    args, flags = parser.parse_known_args()
    print("| Stream | Modularity | Moves | Largest epoch |\n| --- | ---: | ---: | ---: |")
    for name, events in streams(args.files):
        ours, theirs = follow_with_starling(events, args.binary, flags), follow_with_leiden(events)
        print(f"| {name} | {ours.modularity / theirs.modularity:.3f} | {ours.moves / theirs.moves:.2f} | {ours.largest_epoch:.0%} |", flush=True)


if __name__ == "__main__":
    main()
