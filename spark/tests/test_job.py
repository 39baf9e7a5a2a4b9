"""The job: files, Kafka, and the real watch and daemon beside it."""

import json
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest
from graphs import clusters_of, communities, one_process, partition, table, write_csv
from pyspark.sql import SparkSession

from starling_spark import StarlingError, UsageError, job


def test_spark_submit_reads_csv_and_writes_parquet(spark: SparkSession, binary: str, tmp_path: Path) -> None:
    rows = [*communities(3, 10, 600, (1.0, 2.5)), ("007", "7", 1.0), ('a "b", c', "7", 1.0)]
    edges, output = write_csv(tmp_path / "edges.csv", rows, ("payer", "payee", "amount")), tmp_path / "out"
    submit: list[str | Path] = [Path(sys.executable).with_name("spark-submit"), "--master=local[1]", "--conf=spark.ui.enabled=false"]
    submit += [Path(__file__).parents[1] / "submit.py", f"--binary={binary}", f"--input={edges}", f"--output={output}"]
    submit += ["--u-field=payer", "--v-field=payee", "--weight-field=amount", "--objective", "modularity"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(submit, capture_output=True, text=True, check=False, env={**os.environ, "PATH": path})
    assert done.returncode == 0, done.stdout + done.stderr
    expected, one = one_process(binary, tmp_path, rows, "--objective=modularity")
    assert partition(clusters_of(spark.read.parquet(str(output)))) == partition(expected)
    assert json.loads(done.stdout.splitlines()[-1])["score"] == pytest.approx(one["score"])


def test_parquet_in_and_csv_out_keep_the_ids(spark: SparkSession, binary: str, tmp_path: Path) -> None:
    table(spark, [(" a", 'b, "c"', 1.0), ("x", "y", 1.0)]).write.parquet(str(tmp_path / "edges"))
    (tmp_path / "first.csv").write_text('vertex,cluster\n a,12\nx,34\n')
    args = [f"--binary={binary}", f"--input={tmp_path}/edges", f"--previous={tmp_path}/first.csv"]
    assert job.run(spark, [*args, f"--output={tmp_path}/second.csv"])["changed"] == 2
    written = spark.read.csv(f"{tmp_path}/second.csv", header=True, escape='"')
    assert clusters_of(written) == {" a": 12, 'b, "c"': 12, "x": 34, "y": 34}
    for extra, message in [
        ([], "would be lost"),
        ([f"--output={tmp_path}/first.csv"], "would overwrite --previous"),
        ([f"--output={tmp_path}/third.csv", "--u-field=payer"], "--u-field is 'payer'"),
        (["--publish"], "drop previous"),
    ]:
        with pytest.raises(UsageError, match=message):
            job.run(spark, args + extra)


class Topics:
    """An input and an output topic, and the commands that use them."""

    def __init__(self, binary: str, brokers: str, folder: Path) -> None:
        name = f"spark-{uuid.uuid4().hex[:10]}"
        self.binary, self.folder = binary, folder
        self.input, self.output = [f"--brokers={brokers}", f"--input-topic={name}"], [f"--output-topic={name}-out"]
        self.reading = [self.input[0], *self.output]

    def send(self, events: list[dict[str, Any]]) -> None:
        lines = "".join(json.dumps(event) + "\n" for event in events)
        subprocess.run([self.binary, "send", "-", *self.input], input=lines, text=True, check=True, capture_output=True)

    def run_job(self, spark: SparkSession, *flags: str) -> dict[str, int]:
        output = str(self.folder / "table")
        flags = (*flags, *self.input, *self.output, "--session-timeout=1s", "--publish", f"--output={output}")
        job.run(spark, [f"--binary={self.binary}", *flags])
        return clusters_of(spark.read.parquet(output))

    def current(self) -> dict[str, int]:
        printed = subprocess.run([self.binary, "watch", "--current", *self.reading], check=True, capture_output=True).stdout
        return {line["vertex"]: line["cluster"] for line in map(json.loads, printed.splitlines())}

    @contextmanager
    def started(self, *args: str) -> Iterator[Path]:
        """Runs a command for a while, and yields the file of what it prints."""
        printed = self.folder / uuid.uuid4().hex
        with printed.open("w") as file, subprocess.Popen([self.binary, *args], stdout=file, stderr=subprocess.DEVNULL) as process:
            try:
                yield printed
            finally:
                process.terminate()


def await_lines(printed: Path, count: int) -> list[dict[str, Any]]:
    for _ in range(1200):
        lines = printed.read_text(encoding="utf-8").split("\n")[:-1]
        if len(lines) >= count:
            return [json.loads(line) for line in lines]
        time.sleep(0.1)
    raise AssertionError(f"only {len(lines)} of {count} lines were printed")


def test_watch_follows_the_job_and_a_daemon_takes_turns_with_it(spark: SparkSession, binary: str, brokers: str, tmp_path: Path) -> None:
    topics, rows = Topics(binary, brokers, tmp_path), communities(4, 10, 1000)
    topics.send([{"op": "add", "u": u, "v": v} for u, v, _ in rows] + [{"op": "add", "u": "x", "v": "y", "id": "e1"}])
    first = topics.run_job(spark, "--max-edges=300", "--algorithm=paper")
    assert partition(first) == partition(one_process(binary, tmp_path, [*rows, ("x", "y", 1.0)], "--algorithm=paper")[0])

    with topics.started("watch", *topics.reading) as watched, topics.started("watch", "--epochs", *topics.reading) as epochs:
        assert {line["vertex"]: line["cluster"] for line in await_lines(watched, len(first))} == first
        await_lines(epochs, 1)
        topics.send([{"op": "remove", "id": "e1"}, {"op": "remove_vertex", "u": "é0-0"}, {"op": "add", "u": "new", "v": "é1-1"}])
        second = topics.run_job(spark)
        assert first.keys() - second.keys() == {"x", "y", "é0-0"}
        changes = {v: (first.get(v), second.get(v)) for v in first.keys() | second.keys() if first.get(v) != second.get(v)}
        lines = await_lines(watched, len(first) + len(changes))[len(first) :]
        assert {line["vertex"]: (line["previous"], line["cluster"]) for line in lines} == changes
        by_job = await_lines(epochs, 2)[1]
        assert (by_job["epoch"], by_job["changed"]) == (2, len(changes))

        daemon = ["run", *topics.input, *topics.output, "--listen=", "--session-timeout=1s", f"--data-dir={tmp_path}/store"]
        with topics.started(*daemon):
            by_daemon = await_lines(epochs, 3)[2]
            assert by_daemon["checksum"] == by_job["checksum"] and by_daemon["term"] > by_job["term"]
            with pytest.raises(StarlingError, match="a daemon publishes to topic"):
                topics.run_job(spark)
            with pytest.raises(StarlingError, match="a daemon or another job is publishing"):
                topics.run_job(spark, "--take-over")
            assert topics.current() == second
    assert topics.run_job(spark, "--take-over") == topics.current() == second


def test_a_daemon_refuses_what_was_published_from_a_table(spark: SparkSession, binary: str, brokers: str, tmp_path: Path) -> None:
    topics, edges = Topics(binary, brokers, tmp_path), write_csv(tmp_path / "edges.csv", [("a", "b", 1.0)])
    job.run(spark, [f"--binary={binary}", f"--input={edges}", "--publish", *topics.reading])
    topics.send([{"op": "add", "u": "x", "v": "y"}])
    daemon = [binary, "run", *topics.input, *topics.output, "--listen=", f"--data-dir={tmp_path}/store"]
    done = subprocess.run(daemon, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 1 and "made from another topic" in done.stderr
    assert topics.current() == {"a": 1, "b": 1}
