"""Writes one made-up graph with the libraries that users have, into read/ and refused/.

Run it in this folder, after:
    pip install duckdb fastavro igraph lxml networkit networkx openpyxl pandas polars pyarrow pydot scipy
"""

import datetime
import decimal
import importlib
import json
import lzma
import os
import pickle
import sqlite3
import tarfile
import uuid
import zipfile
from pathlib import Path
from typing import Any


def load(name: str) -> Any:
    """Imports a library that the type checker need not have."""
    return importlib.import_module(name)


nx, ig, np, pd, pa = map(load, ["networkx", "igraph", "numpy", "pandas", "pyarrow"])
pq = load("pyarrow.parquet")

EDGES = [
    ("Ann Lee", "Zoë", 2.5),
    ("Zoë", 'R&D "x" <y>', 1.0),
    ('R&D "x" <y>', "Ann Lee", 1250.75),
    ("Ann Lee", "007", 0.5),
    ("007", "東京", 4.0),
]
NAMED = nx.Graph()
NAMED.add_weighted_edges_from(EDGES)
NUMBERED = nx.convert_node_labels_to_integers(NAMED)
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])


def write_graphs() -> None:
    named = ig.Graph.TupleList(EDGES, weights=True)
    nx.write_graphml(NAMED, "read/networkx.graphml")
    nx.write_graphml(NAMED, "read/networkx-utf16.graphml", encoding="utf-16")
    nx.write_graphml_xml(
        NAMED, "read/networkx-latin1.graphml", encoding="iso-8859-1", prettyprint=False
    )
    nx.write_gexf(NAMED, "read/networkx.gexf")
    nx.write_gexf(NAMED, "read/networkx-1.1.gexf", version="1.1draft")
    nx.write_gml(NAMED, "read/networkx.gml")
    named.write_graphml("read/igraph.graphml")
    named.write_graphmlz("read/igraph.graphmlz")
    named.write_gml("read/igraph.gml")

    directed = nx.MultiDiGraph()
    directed.add_weighted_edges_from(
        [("a", "b", 1), ("a", "b", 2.5), ("b", "a", 4), ("b", "c", 8)], action="call"
    )
    directed.add_node("alone")
    nx.write_graphml(directed, "directed.graphml")
    nx.write_gexf(directed, "directed.gexf")
    nx.write_gml(directed, "directed.gml")

    nk = load("networkit")
    nk.writeGraph(
        nk.nxadapter.nx2nk(NUMBERED, weightAttr="weight"),
        "networkit.metis",
        nk.Format.METIS,
    )


def write_parquet() -> None:
    FRAME.to_parquet("read/pandas.parquet")
    FRAME.astype({"source": "category"}).set_axis([9, 7, 5, 3, 2]).to_parquet(
        "read/pandas-index.parquet"
    )
    table = pa.Table.from_pandas(FRAME).replace_schema_metadata()
    for codec in ["none", "gzip", "brotli", "lz4", "zstd"]:
        pq.write_table(
            table, f"read/pyarrow-{codec}.parquet", compression=codec, row_group_size=3
        )
    encodings = {
        "source": "DELTA_BYTE_ARRAY",
        "target": "DELTA_LENGTH_BYTE_ARRAY",
        "weight": "BYTE_STREAM_SPLIT",
    }
    pq.write_table(
        table,
        "read/pyarrow-v2.parquet",
        data_page_version="2.0",
        use_dictionary=False,
        column_encoding=encodings,
        write_page_checksum=True,
    )
    load("polars").from_arrow(table).write_parquet("read/polars.parquet")
    load("duckdb").from_arrow(table).write_parquet("read/duckdb.parquet")

    at = datetime.datetime(2024, 1, 31, 9, 30)
    types = pa.table(
        {
            "int8": pa.array([-7, 1], pa.int8()),
            "uint32": pa.array([2**32 - 1, 1], pa.uint32()),
            "uint64": pa.array([2**64 - 1, 1], pa.uint64()),
            "whole": pa.array([7.0, 2.0**53], pa.float64()),
            "float32": pa.array([0.1, None], pa.float32()),
            "float16": pa.array(np.array([2.5, 1], np.float16)),
            "decimal": pa.array(
                [decimal.Decimal("19.90"), decimal.Decimal("-3036.89")],
                pa.decimal128(30, 2),
            ),
            "uuid": pa.array([uuid.UUID(int=i).bytes for i in (255, 1)], pa.uuid()),
            "date": pa.array([at.date()] * 2),
            "ms": pa.array([at] * 2, pa.timestamp("ms")),
            "us": pa.array([at] * 2, pa.timestamp("us", "UTC")),
            "ns": pa.array([at] * 2, pa.timestamp("ns")),
        }
    )
    pq.write_table(types, "types.parquet", store_schema=False)
    spark = pa.table(
        {
            "src": [1],
            "dst": [2],
            "at": [at],
            "amount": pa.array([decimal.Decimal("19.90")], pa.decimal128(9, 2)),
        }
    )
    pq.write_table(
        spark,
        "int96.parquet",
        flavor="spark",
        store_decimal_as_integer=True,
        store_schema=False,
    )
    nested = pa.table(
        {
            "payer": [{"id": 17, "tags": ["x", None]}, {"id": 18, "tags": []}, None],
            "shop": ["s1", "s2", "s3"],
            "items": [
                [{"sku": "a", "sizes": [[1], [2, 3]]}, {"sku": "b", "sizes": None}],
                [],
                None,
            ],
            "scores": pa.array(
                [[(1, 0.5), (2, None)], [], None], pa.map_(pa.int32(), pa.float64())
            ),
        }
    )
    pq.write_table(nested, "nested.parquet", store_schema=False)
    path = pa.table({"source": [1, 2, 3], "target": [2, 3, 4], "weight": [4, 0.25, 9]})
    pq.write_table(path, "path.parquet", store_schema=False)
    pq.write_table(
        pa.table({"weight": [2.5, 3], "name": ["a", "b"]}),
        "vertex-weights.parquet",
        store_schema=False,
    )


def write_refused() -> None:
    """Each file is named after a word of its refusal."""
    os.chdir("refused")
    numbered = ig.Graph.from_networkx(NUMBERED)
    numbered.vs["name"] = list("abcde")
    del numbered.vs["_nx_name"]
    numbered.write_dot("DOT.igraph")
    nx.nx_pydot.write_dot(NUMBERED, "DOT.pydot")
    numbered.write_pajek("Pajek.igraph")
    nx.write_pajek(NUMBERED, "Pajek.networkx")
    numbered.write_lgl("LGL.weighted")
    numbered.write_lgl("LGL.unweighted", weights=None)
    numbered.write_lgl("LGL.numbered", names=None)
    numbered.write_leda("LEDA.igraph")
    numbered.write_dimacs("DIMACS.igraph", 0, 1, [1] * len(EDGES))
    numbered.write_adjacency("matrix.igraph")
    nx.write_graph6(NUMBERED, "graph6.networkx")
    np.savetxt("matrix.numpy", nx.to_numpy_array(NUMBERED))
    nx.to_pandas_adjacency(NAMED).to_csv("matrix.pandas")
    nx.to_pandas_adjacency(NUMBERED).to_csv("matrix.numbered")
    nx.to_pandas_adjacency(NUMBERED).to_csv("matrix.no-index", index=False)
    nx.to_pandas_adjacency(NAMED).to_csv("matrix.names-above", index=False)
    nx.write_adjlist(NUMBERED, "list.adjlist")
    nx.write_multiline_adjlist(NUMBERED, "list.multiline")
    Path("node-link.compact").write_text(json.dumps(nx.node_link_data(NAMED)))
    Path("node-link.indented").write_text(
        json.dumps(nx.node_link_data(NAMED), indent=1)
    )
    Path("adjacency.json").write_text(json.dumps(nx.adjacency_data(NAMED)))
    Path("adjacency.lists").write_text(json.dumps(nx.to_dict_of_lists(NAMED)))
    Path("Cytoscape.json").write_text(json.dumps(nx.cytoscape_data(NAMED)))
    for orient in ["columns", "split", "table"]:
        FRAME.to_json(f"frame.{orient}", orient=orient)
    for protocol in [0, 2, 5]:
        Path(f"pickle.{protocol}").write_bytes(pickle.dumps(EDGES, protocol))
    FRAME.to_excel("Excel.xlsx")
    FRAME.to_orc("ORC.orc")
    FRAME.to_feather("Arrow.feather")
    FRAME.to_html("HTML.html")
    FRAME.to_xml("XML.xml")
    with pa.ipc.new_stream("Arrow.stream", pa.schema([("u", pa.int8())])) as stream:
        stream.write_table(pa.table({"u": pa.array([1], pa.int8())}))
    with open("Avro.avro", "wb") as avro:
        load("fastavro").writer(
            avro,
            {"type": "record", "name": "e", "fields": [{"name": "u", "type": "int"}]},
            [{"u": 1}],
        )
    with sqlite3.connect("SQLite.db") as database:
        database.execute("pragma page_size = 512")
        FRAME.to_sql("edges", database, index=False, if_exists="replace")
        Path("SQL.dump").write_text("\n".join(database.iterdump()))
    np.save("NumPy.npy", np.array(NUMBERED.edges))
    load("scipy.sparse").save_npz("SciPy.npz", nx.to_scipy_sparse_array(NUMBERED))
    Path("xz.xz").write_bytes(lzma.compress(b"1 2\n"))
    with zipfile.ZipFile("zip.zip", "w") as archive:
        archive.writestr("edges.txt", "1 2\n")
    with tarfile.open("tar.tgz", "w:gz") as tar:
        tar.addfile(tarfile.TarInfo("edges.txt"))


write_graphs()
write_parquet()
write_refused()
