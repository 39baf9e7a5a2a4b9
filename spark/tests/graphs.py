"""Seeded graphs, and what one process makes of them."""

import csv
import json
import random
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

Edge = tuple[str, str, float]


def communities(seed: int, count: int, edges: int, weights: Sequence[float] = (1.0,)) -> list[Edge]:
    """Returns rows among communities of 20, with repeats, both directions and loops."""
    rng = random.Random(seed)
    rows = []
    for _ in range(edges):
        home = rng.randrange(count)
        other = home if rng.random() < 0.85 else rng.randrange(count)
        rows.append((f"é{home}-{rng.randrange(20)}", f"é{other}-{rng.randrange(20)}", rng.choice(weights)))
    return rows


def write_csv(path: Path, rows: Sequence[Edge], header: Sequence[str] = ("u", "v", "weight")) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def table(spark: SparkSession, rows: Sequence[Edge]) -> DataFrame:
    return spark.createDataFrame(rows, "u string, v string, weight double")


def clusters_of(result: DataFrame) -> dict[Any, int]:
    rows = result.collect()
    clusters = {row.vertex: int(row.cluster) for row in rows}
    assert len(clusters) == len(rows)
    return clusters


def one_process(binary: str, folder: Path, rows: Sequence[Edge], *flags: str) -> tuple[dict[str, int], dict[str, Any]]:
    """Returns the clusters and the report of `starling cluster`."""
    output, report = folder / "one.jsonl", folder / "one.json"
    edges = write_csv(folder / "one.csv", rows)
    subprocess.run([binary, "cluster", edges, "--output", output, "--report", report, *flags], check=True, capture_output=True)
    lines = map(json.loads, output.read_text(encoding="utf-8").splitlines())
    return {line["vertex"]: line["cluster"] for line in lines}, json.loads(report.read_text())


def partition(clusters: Mapping[str, int]) -> set[frozenset[str]]:
    members: dict[int, set[str]] = {}
    for vertex, cluster in clusters.items():
        members.setdefault(cluster, set()).add(vertex)
    return set(map(frozenset, members.values()))
