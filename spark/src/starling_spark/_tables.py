"""The user's tables: their checks, and their form as rows for the binary."""

import json
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, IntegralType, LongType, NumericType, StringType

from starling_spark._errors import UsageError

_MAX_ID_BYTES = 1024
_REPORT = "starling"  # the key in the metadata of the column `cluster`


class Edges:
    """A table of edges whose columns have been checked."""

    def __init__(self, table: DataFrame) -> None:
        ends = [_column_type(table, "edges", name, StringType, IntegralType) for name in ("u", "v")]
        weight = F.lit(1.0)
        if "weight" in map(str.lower, table.columns):
            _column_type(table, "edges", "weight", NumericType, StringType)
            weight = F.col("weight")
        self._table = table.select(F.col("u").cast("string"), F.col("v").cast("string"), weight.alias("weight"))
        self.columns = table.columns
        self.vertex_type: DataType = StringType()
        if all(isinstance(end, IntegralType) for end in ends):
            self.vertex_type = ends[0] if ends[0] == ends[1] else LongType()

    def count(self, prefixed: bool, any_sign: bool) -> int:
        """Counts the rows, and refuses the table if one cannot be used. The arguments are the binary's TableRules."""
        if prefixed:
            self.vertex_type = StringType()
        weight = F.col("weight").try_cast("double")
        usable = F.abs(weight) < float("inf")  # to Spark, NaN is greater still
        rule = "a finite number"
        if not any_sign:
            usable, rule = usable & (weight > 0), "a finite number above 0"
        id_rule = "a vertex must be an integer, or a string of 1 to 1,024 bytes"
        return _count(self._table, "edges", {id_rule: _is_id("u") & _is_id("v"), f"a weight must be {rule}": usable})

    def rows(self) -> DataFrame:
        return _rows(self._table, F.col("weight").cast("double"), F.col("u"), F.col("v"))


def previous_rows(table: DataFrame) -> DataFrame:
    """Checks a previous result, and returns its rows."""
    _column_type(table, "previous", "vertex", StringType, IntegralType)
    _column_type(table, "previous", "cluster", IntegralType, StringType)
    table = table.select(F.col("vertex").cast("string"), "cluster")
    cluster = F.col("cluster").try_cast("long")
    rule = "each row must have a vertex, and a cluster from 1 to 2^53"
    _count(table, "previous", {rule: _is_id("vertex") & cluster.between(1, 2**53 - 1)})
    return _rows(table, cluster, F.col("vertex"), F.lit(""))


def result_of(rows: DataFrame, vertex_type: DataType, summary: dict[str, Any]) -> DataFrame:
    vertex = F.col("key").cast("string").cast(vertex_type)
    return rows.select(vertex.alias("vertex"), F.col("part").alias("cluster", metadata={_REPORT: json.dumps(summary)}))


def report(result: DataFrame) -> dict[str, Any]:
    """Returns the measures of a result of `cluster`. They last in Parquet, and are empty for a table that has lost them."""
    for field in result.schema:
        if field.name == "cluster":
            return dict(json.loads(field.metadata.get(_REPORT, "{}")))
    return {}


def _rows(table: DataFrame, part: Column, key: Column, data: Column) -> DataFrame:
    return table.select(F.lit(1).alias("channel"), part.alias("part"), key.cast("binary"), data.cast("binary"))


def _column_type(table: DataFrame, what: str, name: str, *allowed: type[DataType]) -> DataType:
    types = [field.dataType for field in table.schema if field.name.lower() == name]
    if len(types) != 1:
        raise UsageError(f"{what} must have one column {name!r}, but has the columns {', '.join(table.columns)}")
    if not isinstance(types[0], allowed):
        wanted = "numbers" if NumericType in allowed else "strings or integers"
        raise UsageError(f"column {name!r} of {what} is of type {types[0].simpleString()}; it must hold {wanted}")
    return types[0]


def _is_id(name: str) -> Column:
    return F.octet_length(name).between(1, _MAX_ID_BYTES)


def _count(table: DataFrame, what: str, rules: dict[str, Column]) -> int:
    """Counts the rows in one pass, which also finds an example of those that break each rule."""
    example = F.to_json(F.struct(*table.columns), {"ignoreNullFields": "false"})
    faults = [F.when(~F.coalesce(holds, F.lit(False)), example) for holds in rules.values()]
    [(rows, *found)] = table.agg(F.count("*"), *(F.struct(F.count(fault), F.min(fault)) for fault in faults)).collect()
    for rule, (count, first) in zip(rules, found, strict=True):
        if count:
            raise UsageError(f"in {what}, {rule}; rows that break this: {count}, such as {first[:300]}")
    return int(rows)
