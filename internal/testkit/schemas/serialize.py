"""Write one seeded stream of payments with Confluent's serializers.

    serialize.py REGISTRY_URL FORMAT

Prints one JSON object: the records, in base64, and the number of edges that they should leave.
Half-way, the schema gains a field and its id moves from the message into a header.
"""

import base64
import json
import random
import sys
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    message_factory,
    text_format,
    timestamp_pb2,
)

Row = dict[str, Any]
Serializer = Callable[[Any, SerializationContext], bytes | None]
Serializers = tuple[Serializer, Serializer]  # of keys and of values

EVENTS = 600
TODAY = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
ACCOUNTS = [0, *range(2**62, 2**62 + 40)]  # a zero value, and neighbours that a float would confuse


def payments() -> Iterator[tuple[int, Row | None]]:
    """Yield ids with their rows, or with None for a tombstone. Some rows are too old to count."""
    rng = random.Random(1)
    for _ in range(EVENTS):
        key = rng.randrange(250)
        payer, payee = rng.sample(ACCOUNTS, 2)
        row = {
            "op": "REMOVE" if rng.random() < 0.1 else "ADD",
            "id": key,
            "payer": {"id": payer},
            "payee": {"id": payee},
            "amount": Decimal(rng.randrange(1, 10**6)).scaleb(-2),
            "at": TODAY - timedelta(days=40 if key % 10 == 9 else 1),
        }
        yield key, None if rng.random() < 0.1 else row


def as_json(row: Row) -> Row:
    return row | {"amount": float(row["amount"]), "at": row["at"].isoformat()}


def plain(_registry: SchemaRegistryClient, _later: bool) -> Serializers:
    return lambda key, _: json.dumps(key).encode(), lambda row, _: json.dumps(as_json(row)).encode()


def guid_in_header(payload: bytes, ctx: SerializationContext, schema_id: Any) -> Any:
    """The test's registry hands out no GUIDs, and takes one that ends in a schema's id."""
    schema_id.guid = UUID(int=schema_id.id)
    return header_schema_id_serializer(payload, ctx, schema_id)


def settings(later: bool) -> dict[str, Any]:
    return {"schema.id.serializer": guid_in_header} if later else {}


def record(name: str, **fields: Any) -> Row:
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def avro(registry: SchemaRegistryClient, later: bool) -> Serializers:
    registry.register_schema("account", Schema(json.dumps(record("shop.Account", id="long")), "AVRO"))
    value = record(
        "shop.Payment",
        **({"note": ["null", "string"]} if later else {}),
        op={"type": "enum", "name": "Op", "symbols": ["ADD", "REMOVE"]},
        id="long",
        payer="shop.Account",
        payee=["null", "shop.Account"],
        amount=["null", {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}],
        at={"type": "long", "logicalType": "timestamp-micros"},
    )
    schema = Schema(json.dumps(value), "AVRO", [SchemaReference("shop.Account", "account", 1)])
    return (
        AvroSerializer(registry, json.dumps(record("shop.Key", id="long")), conf=settings(later)),
        AvroSerializer(registry, schema, conf=settings(later)),
    )


def json_schema(registry: SchemaRegistryClient, later: bool) -> Serializers:
    key = {"title": "Key", "type": "object", "properties": {"id": {"type": "integer"}}}
    value = {"title": "Payment", "type": "object", "properties": {"note": {"type": "string"}} if later else {}}
    return (
        JSONSerializer(json.dumps(key), registry, conf=settings(later)),
        JSONSerializer(json.dumps(value), registry, lambda row, _: as_json(row), settings(later)),
    )


ACCOUNT_PROTO = """name: "account.proto" package: "shop" syntax: "proto3"
message_type { name: "Account" field { name: "id" number: 1 type: TYPE_INT64 } }"""

PAYMENT_PROTO = """name: "payment.proto" package: "shop" syntax: "proto3"
dependency: ["account.proto", "google/protobuf/timestamp.proto", "confluent/type/decimal.proto"]
enum_type { name: "Op" value { name: "ADD" number: 0 } value { name: "REMOVE" number: 1 } }
message_type { name: "Key" field { name: "id" number: 1 type: TYPE_SINT64 } }
message_type { name: "Events" nested_type { name: "Payment"
  field { name: "op" number: 1 type: TYPE_ENUM type_name: ".shop.Op" }
  field { name: "id" number: 2 type: TYPE_UINT64 }
  field { name: "payer" number: 3 type: TYPE_MESSAGE type_name: ".shop.Account" }
  field { name: "payee" number: 4 type: TYPE_MESSAGE type_name: ".shop.Account" }
  field { name: "amount" number: 5 type: TYPE_MESSAGE type_name: ".confluent.type.Decimal" }
  field { name: "at" number: 6 type: TYPE_MESSAGE type_name: ".google.protobuf.Timestamp" }
  %s } }"""


def protobuf(registry: SchemaRegistryClient, later: bool) -> Serializers:
    pool = descriptor_pool.DescriptorPool()
    for module in timestamp_pb2, decimal_pb2:
        pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
    for text in ACCOUNT_PROTO, PAYMENT_PROTO % ('field { name: "note" number: 7 type: TYPE_STRING }' if later else ""):
        pool.Add(text_format.Parse(text, descriptor_pb2.FileDescriptorProto()))
    key_type = message_factory.GetMessageClass(pool.FindMessageTypeByName("shop.Key"))
    value_type = message_factory.GetMessageClass(pool.FindMessageTypeByName("shop.Events.Payment"))
    keys: Serializer = ProtobufSerializer(key_type, registry, settings(later))
    values: Serializer = ProtobufSerializer(value_type, registry, settings(later))

    def message(row: Row) -> Any:
        amount = {"value": int(row["amount"] * 100).to_bytes(4), "scale": 2}
        return value_type(**row | {"amount": amount, "at": {"seconds": int(row["at"].timestamp())}})

    return lambda key, ctx: keys(key_type(**key), ctx), lambda row, ctx: values(message(row), ctx)


def debezium_avro(registry: SchemaRegistryClient, later: bool) -> Serializers:
    """The same payments as changes of a table, with the types that Kafka Connect gives its columns."""
    columns = record(
        "Value",
        id="long",
        payer=record("Account", id="long"),
        payee="Account",
        amount=record("VariableScaleDecimal", scale="int", value="bytes")
        | {"connect.name": "io.debezium.data.VariableScaleDecimal"},
        at={"type": "int", "connect.name": "io.debezium.time.Date"},
    )
    source = record("Source", connector="string", db="string", schema="string", table="string")
    schema = record("shop.Envelope", before=["null", columns], after=["null", "Value"], source=source, op="string")

    def envelope(row: Row, _: SerializationContext) -> Row:
        amount = {"value": int(row["amount"] * 100).to_bytes(4), "scale": 2}
        stored = {name: row[name] for name in ("id", "payer", "payee")}
        stored |= {"amount": amount, "at": int(row["at"].timestamp()) // 86400}
        table = {"connector": "postgresql", "db": "shop", "schema": "public", "table": "payments"}
        if row["op"] == "REMOVE":
            return {"before": stored, "after": None, "source": table, "op": "d"}
        return {"before": None, "after": stored, "source": table, "op": "u"}

    return (
        AvroSerializer(registry, json.dumps(record("shop.Key", id="long")), conf=settings(later)),
        AvroSerializer(registry, json.dumps(schema), envelope, settings(later)),
    )


def encode(data: bytes | None) -> str | None:
    return None if data is None else base64.b64encode(data).decode()


def main(url: str, name: str) -> None:
    make = {f.__name__: f for f in (plain, avro, protobuf, json_schema, debezium_avro)}[name]
    registry = SchemaRegistryClient({"url": url})
    versions = make(registry, False), make(registry, True)
    records, rows = [], {}
    for i, (key, row) in enumerate(payments()):
        keys, values = versions[i >= EVENTS // 2]
        headers: Any = []
        key_bytes = keys({"id": key}, SerializationContext(name, MessageField.KEY, headers))
        value_bytes = row and values(row, SerializationContext(name, MessageField.VALUE, headers))
        named = [{"Key": header, "Value": encode(value)} for header, value in headers]
        records.append({"Key": encode(key_bytes), "Value": encode(value_bytes or None), "Headers": named})
        rows[key] = row
    live = [r for r in rows.values() if r and r["op"] == "ADD" and r["at"] > TODAY - timedelta(days=30)]
    edges = {frozenset((r["payer"]["id"], r["payee"]["id"])) for r in live}
    json.dump({"Records": records, "Edges": len(edges)}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
