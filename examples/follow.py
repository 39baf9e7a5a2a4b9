#!/usr/bin/env python3
"""Follow Starling's output in whole epochs, and print a JSON line after each step.

    pip install confluent-kafka
    examples/follow.py localhost:9092 clusters [SHARD]

If the daemon is sharded, it follows the one shard that you name.
It is right in both delivery modes. Start it again if the topics are re-created.
"""

import json
import sys
from collections.abc import Iterator
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

# Each term has its own block of cluster ids, all of them below 2**53.
IDS_PER_TERM = 10**9
MAX_TERM = 2**53 // IDS_PER_TERM


class Partition:
    """Reads the committed records of one partition from its start."""

    def __init__(self, brokers: str, topic: str, number: int) -> None:
        self.consumer = Consumer(
            {
                "bootstrap.servers": brokers,
                "group.id": "never-joined",
                "enable.auto.commit": False,
                "enable.metrics.push": False,
                "enable.partition.eof": True,
                "isolation.level": "read_committed",
                "auto.offset.reset": "error",
                "fetch.wait.max.ms": 100,
            }
        )
        self.consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING)])
        self.position = 0
        self.ahead: Message | None = None

    def poll(self) -> Message:
        """Return the next record, or a message with an error that marks the present end."""
        while (message := self.consumer.poll(1)) is None:
            pass
        if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
            raise KafkaException(error)
        return message

    def read_to(self, end: int) -> Iterator[Message]:
        """Yield the records before offset end. There may be none at end - 1: offsets have gaps."""
        while self.position < end:
            message = self.poll() if self.ahead is None else self.ahead
            self.ahead, offset = None, message.offset() or 0
            if message.error():
                self.position = offset
            elif offset >= end:
                self.ahead, self.position = message, offset
            else:
                self.position = offset + 1
                yield message


def within(value: object, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high


def parse(text: bytes | None) -> dict[str, Any]:
    """Return a JSON object, or an empty one in place of anything else."""
    try:
        value = json.loads(text or b"")
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def complete(offsets: object, first: int) -> bool:
    """Tell whether there is an offset for each partition from first to some last one."""
    if not isinstance(offsets, dict) or not offsets:
        return False
    return all(within(offsets.get(str(first + number)), 0, 2**63 - 1) for number in range(len(offsets)))


def assignment(message: Message) -> tuple[str, int | None] | None:
    """Return a vertex and its cluster, or nothing for a record that no leader could have written."""
    header = dict(message.headers() or []).get("term")
    term = int(header) if isinstance(header, bytes) and header.isdigit() and len(header) < 20 else 0
    vertex, value = (message.key() or b"").decode(errors="replace"), message.value()
    if not vertex or not within(term, 1, MAX_TERM):
        return None
    if value is None:
        return vertex, None
    cluster = parse(value).get("cluster")
    return (vertex, cluster) if within(cluster, 1, term * IDS_PER_TERM) else None


def latest_epochs(brokers: str, topic: str, shard: int | None) -> Iterator[tuple[int, dict[str, int]]]:
    """Yield the number and output offsets of the latest epoch, whenever there is a new one."""
    first = shard or 0
    epochs, term, latest = Partition(brokers, topic, first), 1, None
    while True:
        message = epochs.poll()
        if not message.error():
            record = parse(message.value())
            whole = all(complete(record.get(name), first) for name in ("input_offsets", "output_offsets"))
            # A lower term is a deposed leader's. A forged one, if believed, would hide all that follows.
            if whole and within(record.get("term"), term, MAX_TERM):
                if shard is None and "shard" in record:
                    sys.exit(f"the output has {record.get('shards')} shards: name one after the topic")
                term, latest = record["term"], (record.get("epoch", 0), record["output_offsets"])
        elif latest:
            yield latest
            latest = None


def follow(brokers: str = "localhost:9092", topic: str = "clusters", shard: str | None = None) -> None:
    clusters: dict[str, int] = {}
    partitions: dict[str, Partition] = {}
    for epoch, offsets in latest_epochs(brokers, topic + ".epochs", None if shard is None else int(shard)):
        changes: dict[str, int | None] = {}
        for number, end in offsets.items():
            if number not in partitions:
                partitions[number] = Partition(brokers, topic, int(number))
            changes.update(filter(None, map(assignment, partitions[number].read_to(end))))
        for vertex, cluster in changes.items():
            if cluster is None:
                clusters.pop(vertex, None)
            else:
                clusters[vertex] = cluster
        # Here clusters is exactly this epoch's clustering: act on it.
        print(json.dumps({"epoch": epoch, "vertices": len(clusters), "changes": changes}), flush=True)


if __name__ == "__main__":
    follow(*sys.argv[1:])
