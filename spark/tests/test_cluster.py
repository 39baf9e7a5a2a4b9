"""The call, on real executors. The Go tests of internal/distributed try the same steps on many more graphs."""

import logging
import os
import shutil
import signal
from pathlib import Path
from typing import Any

import pytest
from graphs import clusters_of, communities, one_process, partition, table
from pyspark.sql import SparkSession

import starling_spark
from starling_spark import StarlingError, UsageError


@pytest.mark.parametrize(
    ("weights", "settings"),
    [((1.0,), {}), ((0.1, 0.2, 0.3), {"seed": 7, "repeats": "sum"}), ((0.5, 1.25, 3.0), {"seed": 8, "directed": True})],
)
def test_paper_gives_the_partition_of_one_process(
    spark: SparkSession, binary: str, tmp_path: Path, weights: tuple[float, ...], settings: dict[str, Any]
) -> None:
    rows = communities(len(settings), 20, 2000, weights)
    result = starling_spark.cluster(table(spark, rows), binary, max_edges=400, algorithm="paper", **settings)
    flags = [f"--{name}={str(value).lower()}" for name, value in settings.items()]
    expected, _ = one_process(binary, tmp_path, rows, "--algorithm=paper", *flags)
    assert partition(clusters_of(result)) == partition(expected)


class ExecutorKiller(logging.Handler):
    """Kills one of the session's executors when a step is about to run for the first time."""

    def __init__(self, pid: int, step: str) -> None:
        super().__init__()
        self.pid, self.step, self.killed = pid, step, False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.killed and record.getMessage().endswith(f": {self.step}"):
            os.kill(self.pid, signal.SIGKILL)
            self.killed = True


def executor_pid(spark: SparkSession) -> int:
    """Returns the JVM of one executor: the parent of the daemon from which its Python workers are forked."""

    def parent_of_python(_: object) -> int:
        return int(Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1])

    return spark.sparkContext.parallelize([0], 1).map(parent_of_python).collect()[0]


def test_the_default_scores_as_one_process_survives_a_kill_and_keeps_its_ids(
    spark: SparkSession, binary: str, tmp_path: Path, caplog: pytest.LogCaptureFixture
) -> None:
    rows = communities(1, 60, 8000, (1.0, 2.0))
    rows += [("hub", f"leaf {i}", 1.0) for i in range(2500)]  # a vertex, and a cluster, above max_edges
    edges = table(spark, rows)
    first = starling_spark.cluster(edges, binary, max_edges=2000)
    clusters, report = clusters_of(first), starling_spark.report(first)
    expected, one = one_process(binary, tmp_path, rows)
    assert clusters.keys() == expected.keys()
    assert report["score"] + (one["lambda"] - report["lambda"]) * report["clusters"] >= 0.98 * one["score"]
    assert report["edges"] == one["edges"] > 4 * 2000 >= 4 * report["held_edges"]
    assert len({clusters[f"leaf {i}"] for i in range(2500)}) == 1

    first.write.parquet(str(tmp_path / "first"))
    previous = spark.read.parquet(str(tmp_path / "first"))
    assert starling_spark.report(previous) == report
    changed = table(spark, rows[50:] + communities(2, 61, 50))
    second = clusters_of(starling_spark.cluster(changed, binary, previous, max_edges=2000))
    assert sum(clusters.get(vertex) != cluster for vertex, cluster in second.items()) < 0.02 * len(second)

    killer, log = ExecutorKiller(executor_pid(spark), "refine"), logging.getLogger("starling_spark")
    caplog.set_level(logging.DEBUG, log.name)
    log.addHandler(killer)
    try:
        assert clusters_of(starling_spark.cluster(changed, binary, previous, max_edges=2000)) == second
    finally:
        log.removeHandler(killer)
    assert killer.killed


def test_integer_vertices_stay_integers_and_the_session_is_left_as_it_was(spark: SparkSession, binary: str) -> None:
    before = spark.conf.getAll
    edges = spark.createDataFrame([(1, 2), (2, 3), (3, 1), (7, 8), (9, 9)], "u int, v long")
    previous = spark.createDataFrame([(7, 41), (1, 5)], "vertex long, cluster long")
    result = starling_spark.cluster(edges, binary, previous, objective="normalized", lambda_=-0.5)
    assert clusters_of(result) == {1: 5, 2: 5, 3: 5, 7: 41, 8: 41}
    assert spark.conf.getAll == before
    assert clusters_of(starling_spark.cluster(spark.sql("SELECT 7 u, 7 v"), binary, u_prefix="card:")) == {"card:7": 1, "7": 1}


@pytest.mark.parametrize(
    ("select", "settings", "message"),
    [
        ("'a' u, 'b' w", {}, "one column 'v', but has the columns u, w"),
        ("1.5 u, 'b' v", {}, "column 'u' of edges is of type decimal"),
        ("'a' u, '' v", {}, "a vertex must be"),
        ("'a' u, string(NULL) v", {}, '"v":null'),
        ("'a' u, 'b' v, -1 weight", {}, "finite number above 0; rows that break this: 1"),
        ("'a' u, 'b' v, double('nan') weight", {}, "finite number"),
        ("'a' u, 'b' v, double(NULL) weight", {}, "finite number"),
        ("'a' u, 'b' v, 'heavy' weight", {}, "heavy"),
        ("'a' u, 'b' v", {"levels": [-0.3, 0]}, "levels is not supported on Spark"),
        ("'a' u, 'b' v, 'remove' op", {}, 'column "op" may tell of removals'),
        ("'a' u, 'b' v", {"input_topic": "edges"}, "needs a topic to read"),
        ("'a' u, 'b' v", {"k": 3}, "unknown flag: --k"),
        ("'a' u, 'b' v", {"objective": "louvain"}, "louvain"),
        ("'a' u, 'b' v", {"max_edges": 0}, "max-edges is 0"),
        ("'a' u, 'b' v", {"publish": True}, "not a setting"),
    ],
)
def test_bad_input_is_refused_before_any_round(
    spark: SparkSession, binary: str, caplog: pytest.LogCaptureFixture, select: str, settings: dict[str, Any], message: str
) -> None:
    caplog.set_level(logging.DEBUG, "starling_spark")
    with pytest.raises(UsageError, match=message):
        starling_spark.cluster(spark.sql(f"SELECT {select}"), binary, **settings)
    assert not [record for record in caplog.records if record.name == "starling_spark"]


def test_a_missing_binary_is_named_with_its_host(spark: SparkSession, binary: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    edges = spark.sql("SELECT 'a' u, 'b' v")
    with pytest.raises(UsageError, match="the driver has no executable 'starling-here'"):
        starling_spark.cluster(edges, "starling-here")
    shutil.copy(binary, tmp_path / "starling-here")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)  # the executors are running already
    with pytest.raises(UsageError, match="the executor on .* has no executable 'starling-here'"):
        starling_spark.cluster(edges, "starling-here")
    spark.sparkContext.addFile(str(tmp_path / "starling-here"))
    assert len(clusters_of(starling_spark.cluster(edges, "starling-here"))) == 2


def test_an_executors_error_reaches_the_caller(spark: SparkSession, binary: str) -> None:
    previous = spark.createDataFrame([("a", 1), ("a", 2)], "vertex string, cluster long")
    with pytest.raises(StarlingError, match='^previous has "a" in two clusters'):
        starling_spark.cluster(spark.sql("SELECT 'a' u, 'b' v"), binary, previous)
