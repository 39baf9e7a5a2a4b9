#!/usr/bin/env python3
"""Measures the clustering on Spark against one process and GraphFrames, and checks its targets.

Needs Go, Java, Maven, prlimit, and `pip install ./spark -r bench/spark/requirements.txt`. Writes its results
into docs/spark.md, unless --scale or --only is given. The exit status is 1 if a target is missed.
"""

import argparse
import datetime
import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-not-found, import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-not-found, import-untyped, unused-ignore]
import starling_spark
from numpy.typing import NDArray
from pyspark.sql import DataFrame, SparkSession

ROOT = Path(__file__).resolve().parents[2]
BEGIN, END = "<!-- begin results: written by bench/spark -->", "<!-- end results -->"
PARTS = ("small", "real", "large", "second", "kill", "graphframes")
MEMORY_MIB = 1024  # of each executor's heap, and again of the data of each starling process
ITERATIONS = 5  # of GraphFrames' label propagation, as in its documentation
PATIENCE = 300  # seconds, for that

Integers = NDArray[np.int64]


@dataclass
class Graph:
    name: str
    edges: Integers  # each once, between vertices numbered from 0

    def changed(self) -> "Graph":
        """Replaces 1% of the edges: half of that goes, and half are new ones between the ends of random edges."""
        rng, half = np.random.default_rng(1), len(self.edges) // 200
        kept = np.delete(self.edges, rng.choice(len(self.edges), half, replace=False), axis=0)
        return Graph(f"{self.name}, changed", simple(np.vstack([kept, rng.choice(self.edges.ravel(), (half, 2))])))

    def measure(self, clusters: Integers, lambda_: float) -> tuple[float, float]:
        """Returns the balanced score and the modularity, computed apart from Starling."""
        assert (clusters[self.edges] >= 0).all(), "a vertex has no cluster"
        ends, m = np.unique(clusters, return_inverse=True)[1][self.edges], len(self.edges)
        volume = np.bincount(ends.ravel())
        inside = np.bincount(ends[ends[:, 0] == ends[:, 1], 0], minlength=len(volume))[volume > 0]
        volume = volume[volume > 0]
        modularity = float((inside / m - (volume / (2 * m)) ** 2).sum())
        return float((lambda_ + 2 * inside / volume).sum()) + 300 * modularity, modularity

    def by_vertex(self, vertices: Any, clusters: Any) -> Integers:
        dense = np.full(self.edges.max() + 1, -1)
        dense[np.asarray(vertices)] = np.asarray(clusters)
        return dense


def simple(edges: Integers) -> Integers:
    edges = np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1)
    pairs = np.unique(edges[:, 0] << 32 | edges[:, 1])
    return np.stack([pairs >> 32, pairs & 0xFFFFFFFF], axis=1)


@dataclass
class Run:
    clusters: Integers
    seconds: float
    report: dict[str, Any]
    shuffled: int = 0
    path: str = ""


@dataclass
class Bench:
    work: Path
    jars: list[Path] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    missed: bool = False

    def build(self) -> None:
        subprocess.run(["go", "build", "-o", self.work, "./cmd/starling", "./bench/spark/planted"], cwd=ROOT, check=True)
        capped = self.work / "starling-capped"
        capped.write_text(f'#!/bin/sh\nexec prlimit --data={MEMORY_MIB << 20} "{self.work}/starling" "$@"\n')
        capped.chmod(0o755)

    def fetch_graphframes(self) -> None:
        version = metadata.version("graphframes-py")
        for name in ("graphframes", "graphframes-graphx"):
            artifact = f"-Dartifact=io.graphframes:{name}-spark4_2.13:{version}"
            subprocess.run(["mvn", "-B", "-q", "dependency:copy", artifact, f"-DoutputDirectory={self.work}/jars"], cwd=self.work, check=True)
        self.jars = sorted((self.work / "jars").iterdir())

    def planted(self, edges: int) -> Graph:
        with (self.work / "planted.csv").open("w") as file:
            subprocess.run([self.work / "planted", f"-edges={edges}"], stdout=file, check=True)
        return Graph(f"planted, {edges / 1e6:g}M", np.loadtxt(self.work / "planted.csv", np.int64, delimiter=","))

    @contextmanager
    def session(self) -> Iterator[SparkSession]:
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
        spark = (
            SparkSession.builder.master(f"local-cluster[2,1,{MEMORY_MIB}]")
            .config("spark.jars", ",".join(map(str, self.jars)))
            .config("spark.ui.enabled", "false")
            .config("spark.ui.showConsoleProgress", "false")
            .config("spark.sql.shuffle.partitions", "8")
            .config("spark.scheduler.minRegisteredResourcesRatio", "1")
            .config("spark.cores.max", "2")
            .getOrCreate()
        )
        spark.sparkContext.setCheckpointDir(str(self.work / "checkpoints"))  # for GraphFrames
        try:
            yield spark
        finally:
            spark.stop()

    def parquet(self, graph: Graph) -> str:
        path = self.work / f"{graph.name.replace(', ', '-')}.parquet"
        if not path.exists():
            pq.write_table(pa.table({"u": graph.edges[:, 0], "v": graph.edges[:, 1]}), path, row_group_size=1 << 18)
        return str(path)

    def one_process(self, graph: Graph) -> Run:
        output, report = self.work / "one.csv", self.work / "one.json"
        command: list[str | Path] = [self.work / "starling", "cluster", self.parquet(graph), "--output", output, "--report", report]
        started = time.monotonic()
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.monotonic() - started
        return Run(graph.by_vertex(*np.loadtxt(output, np.int64, delimiter=",", skiprows=1).T), seconds, json.loads(report.read_text()))

    def on_spark(self, spark: SparkSession, graph: Graph, method: Callable[[DataFrame], DataFrame]) -> Run:
        """Times a method from Parquet to Parquet."""
        edges, path = self.parquet(graph), tempfile.mkdtemp(dir=self.work)
        shuffled, started = shuffled_bytes(spark), time.monotonic()
        result = method(spark.read.parquet(edges))
        result.write.parquet(path, mode="overwrite")
        seconds = time.monotonic() - started
        clusters = graph.by_vertex(*pq.read_table(path).columns)
        return Run(clusters, seconds, starling_spark.report(result.unpersist()), shuffled_bytes(spark) - shuffled, path)

    def starling(self, spark: SparkSession, graph: Graph, previous: Run | None = None) -> Run:
        earlier = spark.read.parquet(previous.path) if previous else None
        binary, max_edges = str(self.work / "starling-capped"), len(graph.edges) // 5
        run = self.on_spark(spark, graph, lambda edges: starling_spark.cluster(edges, binary, earlier, max_edges))
        assert run.report["held_edges"] <= max_edges
        return run

    def add_row(self, graph: Graph, method: str, run: Run, one: Run, rounds: object = "") -> float:
        """Returns the run's score over one process's, both at the λ of the latter."""
        score, modularity = graph.measure(run.clusters, one.report["lambda"])
        ratio = score / graph.measure(one.clusters, one.report["lambda"])[0]
        shuffled = f"{run.shuffled / 1e6:,.0f} MB" if run.shuffled else ""
        cells = [graph.name, method, f"{run.seconds:.1f} s", run.report.get("rounds", rounds), shuffled, run.report.get("lambda", "")]
        self.note(self.rows, *cells, f"{ratio:.3f}", f"{modularity:.3f}")
        return ratio

    def check(self, what: str, target: str, measured: str, met: bool) -> None:
        self.missed |= not met
        self.note(self.targets, what, target, measured, "met" if met else "**missed**")

    @staticmethod
    def note(table: list[str], *cells: object) -> None:
        table.append("| " + " | ".join(map(str, cells)) + " |")
        print(table[-1], file=sys.stderr, flush=True)

    def compare(self, spark: SparkSession, graph: Graph, parts: set[str]) -> None:
        one = self.one_process(graph)
        self.add_row(graph, "One process", one, one)
        first = self.starling(spark, graph)
        ratio = self.add_row(graph, "Spark", first, one)
        self.check(f"{graph.name}: score over one process's", "≥ 0.98", f"{ratio:.3f}", ratio >= 0.98)
        if "graphframes" in parts:
            self.label_propagation(spark, graph, one)
        if "second" in parts:
            changed = graph.changed()
            second = self.starling(spark, changed, first)
            self.add_row(changed, "Spark, from the previous result", second, self.one_process(changed))
            stayed = np.unique(changed.edges)
            moved = float((first.clusters[stayed] != second.clusters[stayed]).mean())
            self.check(f"{graph.name}: vertices moved after 1% of the edges changed", "< 5%", f"{moved:.2%}", moved < 0.05)
        if "kill" in parts:
            with killing_an_executor(spark, first.report["rounds"] // 2):
                killed = self.starling(spark, graph)
            self.add_row(graph, "Spark, an executor killed midway", killed, one)
            differ = int((killed.clusters != first.clusters).sum())
            self.check(f"{graph.name}: vertices with another id after a kill", "0", str(differ), differ == 0)

    def label_propagation(self, spark: SparkSession, graph: Graph, one: Run) -> None:
        from graphframes import GraphFrame  # type: ignore[import-not-found, import-untyped, unused-ignore]

        def propagate(edges: DataFrame) -> DataFrame:
            vertices = edges.selectExpr("explode(array(u, v)) AS id").distinct()
            frame = GraphFrame(vertices, edges.selectExpr("u AS src", "v AS dst"))
            labels: DataFrame = frame.labelPropagation(maxIter=ITERATIONS)
            return labels.select("id", "label")

        method, timer = "GraphFrames' label propagation", threading.Timer(PATIENCE, spark.sparkContext.cancelAllJobs)
        timer.start()
        try:
            self.add_row(graph, method, self.on_spark(spark, graph, propagate), one, f"{ITERATIONS} iterations")
        except Exception as error:  # noqa: BLE001 (a peer's failure is a result)
            print(str(error)[:2000], file=sys.stderr)
            self.note(self.rows, graph.name, method, "failed" if timer.is_alive() else f"stopped at {PATIENCE} s", *[""] * 5)
        finally:
            timer.cancel()

    def results(self) -> str:
        commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True).strip()
        model = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")).partition(": ")[2]
        today = datetime.datetime.now(datetime.UTC).date()
        lines = [f"Measured on {model}, {os.cpu_count()} cores, Spark {metadata.version('pyspark')}, at commit {commit} on {today}.", ""]
        lines += ["| Measure | Target | Measured | |", "| --- | --- | ---: | --- |", *self.targets, ""]
        lines += ["| Graph | Method | Time | Rounds | Shuffled | λ | Score over one process's | Modularity |"]
        return "\n".join([*lines, "| --- | --- |" + " ---: |" * 6, *self.rows])


def shuffled_bytes(spark: SparkSession) -> int:
    """Returns what all executors, the dead too, have written for shuffles."""
    context: Any = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    executors = context.statusStore().executorList(False)
    return sum(executors.apply(i).totalShuffleWrite() for i in range(executors.size()))


@contextmanager
def killing_an_executor(spark: SparkSession, at_round: int) -> Iterator[None]:
    """Sends SIGKILL to one of the session's executors, just after a round has begun."""

    def parent_of_python(_: object) -> int:
        return int(Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1])

    pid = spark.sparkContext.parallelize([0], 1).map(parent_of_python).collect()[0]
    kill, log = threading.Timer(0.3, os.kill, (pid, signal.SIGKILL)), logging.getLogger("starling_spark")

    def watch(record: logging.LogRecord) -> bool:
        if record.getMessage().startswith(f"round {at_round}:"):
            kill.start()
        return True

    log.addFilter(watch)
    try:
        yield
    finally:
        log.removeFilter(watch)
    assert kill.finished.is_set(), "no executor was killed"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path, help="a real graph, such as com-dblp: lines of two integers, compressed or not")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the planted graphs' 1M and 10M edges")
    parser.add_argument("--only", help=f"some of {','.join(PARTS)}; the last three apply to those of the first three")
    args = parser.parse_args()
    parts = set(args.only.split(",") if args.only else PARTS)
    if not parts <= set(PARTS) or not parts & set(PARTS[:3]):
        parser.error(f"--only takes some of {', '.join(PARTS)}, and at least one of the first three")
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("starling_spark").setLevel(logging.DEBUG)

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        bench.build()
        if "graphframes" in parts:
            bench.fetch_graphframes()
        # The largest graph that runs gets the kill, and the planted ones GraphFrames.
        killed = next(part for part in ("large", "real", "small") if part in parts)
        graphs: dict[str, Callable[[], Graph]] = {
            "small": lambda: bench.planted(int(1e6 * args.scale)),
            "real": lambda: Graph(args.real.name.partition(".")[0], simple(np.loadtxt(args.real, np.int64, usecols=(0, 1)))),
            "large": lambda: bench.planted(int(1e7 * args.scale)),
        }
        with bench.session() as spark:
            for part, graph in graphs.items():
                skipped = {"kill"} if part != killed else set()
                skipped |= {"graphframes"} if part == "real" else {"second"} if part == "small" and "large" in parts else set()
                if part in parts:
                    bench.compare(spark, graph(), parts - skipped)
        results = bench.results()
    print(results)
    if args.scale == 1 and not args.only:
        page = ROOT / "docs" / "spark.md"
        before, _, rest = page.read_text().partition(BEGIN)
        page.write_text(f"{before}{BEGIN}\n\n{results}\n\n{END}{rest.partition(END)[2]}")
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
