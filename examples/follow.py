#!/usr/bin/env python3
"""Follow Starling's output in whole epochs, and print a JSON line after each step.

    pip install confluent-kafka
    examples/follow.py localhost:9092 clusters

It is right in both delivery modes. Start it again if the topics are re-created.
"""

import json
import sys
from collections.abc import Iterator

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)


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


def latest_epochs(brokers: str, topic: str) -> Iterator[tuple[int, dict[str, int]]]:
    """Yield the number and output offsets of the latest epoch, whenever there is a new one."""
    epochs, term, latest = Partition(brokers, topic, 0), 0, None
    while True:
        message = epochs.poll()
        if not message.error():
            record = json.loads(message.value() or "{}")
            if record.get("term", -1) >= term:  # a lower term is a deposed leader's
                term, latest = record["term"], (record["epoch"], record["output_offsets"])
        elif latest:
            yield latest
            latest = None


def follow(brokers: str = "localhost:9092", topic: str = "clusters") -> None:
    clusters: dict[str, int] = {}
    partitions: dict[str, Partition] = {}
    for epoch, offsets in latest_epochs(brokers, topic + ".epochs"):
        changes: dict[str, int | None] = {}
        for number, end in offsets.items():
            if number not in partitions:
                partitions[number] = Partition(brokers, topic, int(number))
            for message in partitions[number].read_to(end):
                vertex, value = (message.key() or b"").decode(), message.value()
                changes[vertex] = json.loads(value)["cluster"] if value else None
        for vertex, cluster in changes.items():
            if cluster is None:
                clusters.pop(vertex, None)
            else:
                clusters[vertex] = cluster
        # Here clusters is exactly this epoch's clustering: act on it.
        print(json.dumps({"epoch": epoch, "vertices": len(clusters), "changes": changes}), flush=True)


if __name__ == "__main__":
    follow(*sys.argv[1:])
