"""Starling's graph clustering on Apache Spark.

Spark shuffles, spills and retries. The `starling` binary decides each round on the driver, and does
the clustering on the executors.
"""

from typing import Any

from pyspark.sql import DataFrame

from starling_spark._driver import DEFAULT_MAX_EDGES, drive
from starling_spark._errors import StarlingError, UsageError
from starling_spark._tables import Edges, report

__all__ = ["DEFAULT_MAX_EDGES", "StarlingError", "UsageError", "cluster", "report"]


def cluster(
    edges: DataFrame,
    binary: str = "starling",
    previous: DataFrame | None = None,
    max_edges: int = DEFAULT_MAX_EDGES,
    **settings: Any,
) -> DataFrame:
    """Clusters a graph, and returns the columns `vertex` and `cluster`, computed and cached.

    Args:
        edges: The columns `u` and `v`, of strings or integers, and perhaps `weight`.
        binary: The path of `starling` on the driver and on each executor, or its name on their PATH or
            among Spark's files.
        previous: An earlier result. The search starts from it, and its clusters keep their ids.
        max_edges: The most edges that a process holds at a time.
        **settings: The clustering flags of `starling cluster`, with underscores, and `lambda_` for `--lambda`.

    Raises:
        UsageError: A setting, a table or the binary cannot be used. No long work has started.
        StarlingError: The job failed.
    """
    flags = [_flag(name, value) for name, value in settings.items() if value is not None]
    return drive(edges.sparkSession, binary, max_edges, flags, Edges(edges), previous)


def _flag(name: str, value: object) -> str:
    if name in ("publish", "from_topic", "previous_report", "column", "help"):
        raise UsageError(f"{name} is not a setting of cluster()")
    if isinstance(value, bool):
        value = str(value).lower()
    elif isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    return f"--{name.rstrip('_').replace('_', '-')}={value}"
