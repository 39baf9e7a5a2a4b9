"""Clusters a table of edges, or a Kafka topic of Starling's events, and writes the result.

Any other flag is a setting of Starling's, such as --objective, --brokers or --output-topic.
`starling spark driver --help` lists them.
"""

import argparse
import json
import logging
import sys
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from starling_spark._driver import DEFAULT_MAX_EDGES, drive
from starling_spark._errors import StarlingError, UsageError
from starling_spark._tables import Edges, report

_FORMATS = ("parquet", "csv")


def main(argv: list[str]) -> int:
    """Returns the exit status: 0 done, 1 failed, 2 wrong usage."""
    logging.basicConfig(format="%(asctime)s starling: %(message)s")
    logging.getLogger("starling_spark").setLevel(logging.INFO)
    _parser().parse_known_args(argv)  # --help needs no session
    try:
        print(json.dumps(run(SparkSession.builder.appName("starling").getOrCreate(), argv)))
    except StarlingError as error:
        print(f"starling: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def run(spark: SparkSession, argv: list[str]) -> dict[str, Any]:
    """Does the job in a session that the caller has, and returns the result's report."""
    args, flags = _parser().parse_known_args(argv)
    _check(spark, args)
    columns = {"u": args.u_field, "v": args.v_field, "weight": args.weight_field}
    edges = None
    if args.input is None:
        flags.append(f"--input-topic={args.input_topic}")
        flags += [f"--{column}-field={field}" for column, field in columns.items() if field is not None]
    else:
        edges = Edges(_renamed(_read(spark, args.input, args.input_format, args.separator), columns))
    if args.publish:
        flags.append("--publish")
    previous = None if args.previous is None else _read(spark, args.previous, args.output_format, ",")
    write = None if args.output is None else partial(_write, path=args.output, form=args.output_format)
    result = drive(spark, args.binary, args.max_edges, flags, edges, previous, write)
    return report(result.unpersist())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="submit.py", description=__doc__, allow_abbrev=False)
    add, source = parser.add_argument, parser.add_mutually_exclusive_group(required=True).add_argument
    source("--input", metavar="PATH", help="edges in Parquet, or in CSV with a header")
    source("--input-topic", metavar="TOPIC", help="events to fold, up to the topic's present offsets")
    add("--input-format", choices=_FORMATS, help="by default csv if the path has .csv, and otherwise parquet")
    add("--separator", default=",", help="what stands between the columns of a CSV input")
    add("--u-field", metavar="NAME", help="the column or field of an edge's first end; by default u")
    add("--v-field", metavar="NAME", help="that of its second end; by default v")
    add("--weight-field", metavar="NAME", help="that of its weight, or none; by default weight, if there is one")
    add("--output", metavar="PATH", help="where to write the table of vertex and cluster; replaces what is there")
    add("--output-format", choices=_FORMATS, help="of --output and --previous; chosen like --input-format")
    add("--previous", metavar="PATH", help="the output of an earlier run, whose clusters keep their ids")
    add("--publish", action="store_true", help="publish the changes to --output-topic, which is then the previous result")
    add("--max-edges", type=int, default=DEFAULT_MAX_EDGES, metavar="N", help="the most edges that a process holds at a time")
    add("--binary", default="starling", metavar="PATH", help="starling on the driver and the executors")
    return parser


def _check(spark: SparkSession, args: argparse.Namespace) -> None:
    if args.output is None:
        if not args.publish:
            raise UsageError("the result would be lost: give --output, --publish or both")
        return
    output = _qualified(spark, args.output)
    for flag, path in (("--input", args.input), ("--previous", args.previous)):
        if path is None:
            continue
        other = _qualified(spark, path)
        if other.is_relative_to(output) or output.is_relative_to(other):
            raise UsageError(f"--output would overwrite {flag}, which a second try needs: write each run to a new path")


def _qualified(spark: SparkSession, path: str) -> PurePosixPath:
    jvm: Any = spark.sparkContext._jvm
    java = jvm.org.apache.hadoop.fs.Path(path)
    return PurePosixPath(java.getFileSystem(spark.sparkContext._jsc.hadoopConfiguration()).makeQualified(java).toString())


def _format(path: str, given: str | None) -> str:
    return given or ("csv" if ".csv" in PurePosixPath(path.lower()).suffixes else "parquet")


def _read(spark: SparkSession, path: str, form: str | None, separator: str) -> DataFrame:
    try:
        if _format(path, form) == "parquet":
            return spark.read.parquet(path)
        # All columns stay text, so that 007 is not 7.
        return spark.read.csv(path, header=True, sep=separator, escape='"', mode="FAILFAST", enforceSchema=False)
    except AnalysisException as error:
        raise UsageError(f"cannot read {path}: {error}") from None


def _renamed(table: DataFrame, columns: dict[str, str | None]) -> DataFrame:
    for column, field in columns.items():
        if field is not None and field not in table.columns and (column, field) != ("weight", "none"):
            raise UsageError(f"--{column}-field is {field!r}, but the input has the columns {', '.join(table.columns)}")
    named = {column: table[f"`{field}`"] for column, field in columns.items() if field in table.columns}
    if columns["weight"] == "none":
        named["weight"] = F.lit(1.0)
    return table.withColumns(named).drop(*(field for field in columns.values() if field and field not in named))


def _write(result: DataFrame, path: str, form: str | None) -> None:
    if _format(path, form) == "parquet":
        result.write.parquet(path, mode="overwrite")
    else:
        result.write.csv(path, "overwrite", header=True, escape='"', ignoreLeadingWhiteSpace=False, ignoreTrailingWhiteSpace=False)
