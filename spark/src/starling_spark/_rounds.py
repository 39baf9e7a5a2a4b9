"""Runs the rounds that the binary asks for: the Runner of internal/distributed/dataflow."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any

from pyspark import StorageLevel, cloudpickle
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from starling_spark import _executor
from starling_spark._errors import StarlingError, UsageError

cloudpickle.register_pickle_by_value(_executor)  # type: ignore[no-untyped-call]

_EVERYONE = -1
_TASK_BYTES = 256 << 20  # beyond one for each core, a round has a task for so many bytes

_SETTINGS = {
    # Rows are blocks of records, so their number says little of a batch's memory.
    "spark.sql.execution.arrow.maxBytesPerBatch": "4m",
    # The binary sizes the parts, and blocks do not compress by their columns' encodings.
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    # Each round has a plan of its own, which would take longer to compile than to run.
    "spark.sql.codegen.wholeStage": "false",
    # Otherwise Spark clones the session for each cached dataset, and the lineage keeps every clone on the driver.
    "spark.sql.sources.bucketing.autoBucketedScan.enabled": "false",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
}


class Rounds:
    """Keeps the datasets of one job, which are cached until they are released."""

    def __init__(self, spark: SparkSession, binary: str) -> None:
        self._spark, self._binary = spark, binary
        self._datasets: dict[int, DataFrame] = {}

    def check_executors(self, version: str) -> None:
        tasks = 2 * self._spark.sparkContext.defaultParallelism
        with self._tuned():
            answers = self._spark.range(tasks, numPartitions=tasks).mapInArrow(
                partial(_executor.probe, self._binary), "host string, version string"
            )
            for host, found in answers.collect():
                if found != version:
                    raise UsageError(
                        f"the executor on {host} has {found}, where the driver has {version}: "
                        "install the same binary on each, or send it with spark-submit --files"
                    )

    def run(self, stage: dict[str, Any], table: DataFrame | None) -> list[bytes]:
        """Runs a stage on a table, or else on its inputs, and returns the reports of its parts."""
        self.release(stage["release"] or [])
        with self._tuned():
            rows = self._shuffle(stage) if table is None else table
            written = rows.mapInArrow(partial(_executor.run_task, self._binary, stage), _executor.SCHEMA)
            dataset = self._datasets[stage["dataset"]] = self._detach(written).persist(StorageLevel.DISK_ONLY)
            try:
                return [row.data for row in dataset.where("channel = 0").select("data").collect()]
            except PySparkException as error:
                message = re.search(f"{_executor.MESSAGE_START}(.*?){_executor.MESSAGE_END}", str(error), re.DOTALL)
                if message is None:
                    raise
                raise StarlingError(message[1]) from None

    def rows(self, source: dict[str, Any]) -> list[DataFrame]:
        return [self._datasets[number].where(f"channel = {source['channel']}") for number in source["datasets"] or []]

    def release(self, numbers: list[int] | None = None) -> None:
        for number in list(self._datasets) if numbers is None else numbers:
            self._datasets.pop(number).unpersist()

    def _shuffle(self, stage: dict[str, Any]) -> DataFrame:
        parts, cores = stage["parts"], self._spark.sparkContext.defaultParallelism
        tasks = min(parts, max(cores, stage["bytes"] // _TASK_BYTES))
        positions: dict[int, dict[int, list[int]]] = {}  # of the inputs, by dataset and channel
        for position, source in enumerate(stage["inputs"] or [], start=1):
            for number in source["datasets"] or []:
                positions.setdefault(number, {}).setdefault(source["channel"], []).append(position)
        inputs = [self._spark.range(parts, numPartitions=1).selectExpr("0 AS channel", "id AS part", "X'' AS key", "X'' AS data")]
        for number, channels in positions.items():
            cases = " ".join(f"WHEN {channel} THEN array({_listed(places)})" for channel, places in channels.items())
            rows = self._datasets[number].where(f"channel IN ({_listed(list(channels))})")
            inputs.append(rows.selectExpr(f"explode(CASE channel {cases} END) AS channel", "part", "key", "data"))
        receivers = f"explode(IF(part = {_EVERYONE}, sequence(0L, {parts - 1}L), array(part % {parts}))) AS part"
        return (
            reduce(DataFrame.union, inputs)
            .selectExpr("channel", receivers, "key", "data")
            .repartitionById(tasks, F.col("part").cast("int"))
            .sortWithinPartitions("part", "channel", "key")
        )

    def _detach(self, frame: DataFrame) -> DataFrame:
        """Cuts a frame off from its query plan, which would double with each round.

        Unlike a local checkpoint, this keeps the lineage by which Spark makes up for a lost executor.
        It goes below the frame's public `rdd`, through which Spark would still unfold all earlier plans for its UI.
        """
        java: Any = frame._jdf
        rows = java.queryExecution().executedPlan().execute()
        return DataFrame(self._spark._jsparkSession.internalCreateDataFrame(rows, java.schema(), False), self._spark)

    @contextmanager
    def _tuned(self) -> Iterator[None]:
        conf = self._spark.conf
        before = {name: conf.get(name, None) for name in _SETTINGS}
        try:
            for name, value in _SETTINGS.items():
                conf.set(name, value)
            yield
        finally:
            for name, earlier in before.items():
                if earlier is None:
                    conf.unset(name)
                else:
                    conf.set(name, earlier)


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers))
