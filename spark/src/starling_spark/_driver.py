"""Serves `starling spark driver`, which decides the rounds: the other end of internal/distributed/pipe.go."""

import base64
import json
import logging
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StringType

from starling_spark import _executor
from starling_spark._errors import StarlingError, UsageError
from starling_spark._rounds import Rounds
from starling_spark._tables import Edges, previous_rows, report, result_of

DEFAULT_MAX_EDGES = 5_000_000

_EXIT_USAGE = 2
_log = logging.getLogger("starling_spark")


def drive(
    spark: SparkSession,
    binary: str,
    max_edges: int,
    flags: list[str],
    edges: Edges | None,
    previous: DataFrame | None,
    deliver: Callable[[DataFrame], None] | None = None,
) -> DataFrame:
    """Runs a job on a table of edges, or else on a topic. deliver gets the result before any of it is published."""
    binary = str(binary)
    path, version = _executor.locate(binary), _executor.version_of(binary)
    if path is None or not version.startswith("starling "):
        raise UsageError(f"the driver has {version}: the driver and each executor need the starling binary")
    command = [path, "spark", "driver", f"--max-edges={max_edges}", *flags, "--log-format=json"]
    command += ["--from-topic"] if edges is None else [f"--column={name}" for name in edges.columns]
    if previous is not None:
        command.append(f"--previous-report={json.dumps(report(previous))}")
    host = _Host(Rounds(spark, binary), version, edges, previous, deliver)
    try:
        _converse(command, host.answer)
    finally:
        host.rounds.release()
    if host.result is None:
        raise StarlingError(f"{binary} ended without a result")
    return host.result


class _Host:
    def __init__(
        self,
        rounds: Rounds,
        version: str,
        edges: Edges | None,
        previous: DataFrame | None,
        deliver: Callable[[DataFrame], None] | None,
    ) -> None:
        self.rounds, self._version, self._edges, self._previous, self._deliver = rounds, version, edges, previous, deliver
        self._tables: dict[str, DataFrame] | None = None
        self.result: DataFrame | None = None

    def answer(self, call: str, argument: Any) -> Any:
        if self._tables is None:  # the binary has accepted the settings
            self._tables = self._prepare()
        if call == "count" and self._edges is not None:
            return self._edges.count(**argument)
        if call == "run":
            _log.debug("round %d: %s", argument["dataset"], argument["step"])
            reports = self.rounds.run(argument, self._tables.get(argument["table"]))
            return [base64.b64encode(data).decode() for data in reports]
        if call == "deliver":
            [rows] = self.rounds.rows(argument["rows"])
            self.result = result_of(rows, self._edges.vertex_type if self._edges else StringType(), argument["report"]).persist()
            self.result.count()
            return self._deliver(self.result) if self._deliver else None
        raise StarlingError(f"the binary asks for {call!r}: use it with the starling_spark of its own version")

    def _prepare(self) -> dict[str, DataFrame]:
        self.rounds.check_executors(self._version)
        tables = {}
        if self._edges is not None:
            tables["edges"] = self._edges.rows()
        if self._previous is not None:
            tables["previous"] = previous_rows(self._previous)
        return tables


def _converse(command: list[str], answer: Callable[[str, Any], Any]) -> None:
    """Answers a process's requests until it ends. If an answer fails, the end of its input ends it."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdin is not None and process.stdout is not None
        complaints: list[str] = []
        relay = threading.Thread(target=_relay, args=(process.stderr, complaints))
        relay.start()
        try:
            for line in process.stdout:
                request = json.loads(line)
                reply = json.dumps(answer(request["call"], request["argument"]))
                with suppress(BrokenPipeError):  # the exit status says why
                    print(reply, file=process.stdin, flush=True)
        finally:
            with suppress(BrokenPipeError):
                process.stdin.close()
            relay.join()
    if process.returncode != 0:
        message = "\n".join(line for line in complaints if not line.startswith('See "starling')).removeprefix("starling: ")
        kind = UsageError if process.returncode == _EXIT_USAGE else StarlingError
        raise kind(message or f"{command[0]} ended with status {process.returncode}")


def _relay(stderr: IO[str], complaints: list[str]) -> None:
    """Passes the binary's log on, and keeps whatever else it says."""
    for line in stderr:
        if not line.startswith("{"):
            complaints.append(line.rstrip())
            continue
        entry = json.loads(line)
        fields = "".join(f" {name}={value}" for name, value in entry.items() if name not in ("level", "time", "ts", "msg"))
        _log.log(logging.INFO if entry["level"] in ("debug", "info") else logging.WARNING, "%s%s", entry["msg"], fields)
