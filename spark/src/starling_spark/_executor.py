"""What runs on the executors. It is sent to them by value, so they need pyarrow but not this package.

internal/distributed/dataflow/wire.go describes the batches that cross the pipes.
"""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.core.files import SparkFiles

SCHEMA = "channel int, part long, key binary, data binary"

# These enclose the binary's message, so that the driver can find it in Spark's account of a failed task.
MESSAGE_START, MESSAGE_END = "<starling>", "</starling>"


def locate(binary: str) -> str | None:
    return shutil.which(binary) or shutil.which(os.path.abspath(binary)) or shutil.which(SparkFiles.get(os.path.basename(binary)))


def version_of(binary: str) -> str:
    """Returns the binary's version and commit, or why it has none."""
    path = locate(binary)
    if path is None:
        return f"no executable {binary!r}"
    try:
        printed = subprocess.run([path, "version"], capture_output=True, text=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError) as error:
        return f"a {binary!r} that does not run ({error})"
    return ", ".join(printed.splitlines()[:2])


def probe(binary: str, _: Iterable[Any]) -> Iterator[Any]:
    yield pa.record_batch({"host": [socket.gethostname()], "version": [version_of(binary)]})


def run_task(binary: str, stage: dict[str, Any], batches: Iterable[Any]) -> Iterator[Any]:
    """Pipes one task's rows through the binary."""
    task = TaskContext.get()
    assert task is not None
    header = json.dumps({**stage, "task": task.partitionId()}).encode() + b"\n"
    environment = {"GOMAXPROCS": str(max(1, int(task.cpus()))), **os.environ}
    with tempfile.TemporaryFile() as errors:
        try:
            command = [locate(binary) or binary, "spark", "executor"]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=environment)
        except OSError as error:
            raise _failure(f"the executor on {socket.gethostname()} cannot run {binary!r}: {error}") from None
        assert process.stdin is not None and process.stdout is not None
        feed_errors: list[BaseException] = []
        feeder = threading.Thread(target=_feed, args=(process.stdin, header, batches, feed_errors), daemon=True)
        feeder.start()
        try:
            with suppress(EOFError):  # the exit status says why
                while (batch := _read_batch(process.stdout)) is not None:
                    yield batch
            status = process.wait()
            feeder.join()
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
        if feed_errors:
            raise feed_errors[0]
        if status != 0:
            errors.seek(0)
            message = errors.read(2000).decode(errors="replace").strip().removeprefix("starling: ")
            raise _failure(message or f"{binary} ended with status {status}; if it ran out of memory, lower max_edges")


def _failure(message: str) -> RuntimeError:
    return RuntimeError(MESSAGE_START + message + MESSAGE_END)


def _feed(pipe: IO[bytes], header: bytes, batches: Iterable[Any], errors: list[BaseException]) -> None:
    try:
        with pipe:
            pipe.write(header)
            for batch in batches:
                if batch.num_rows > 0:
                    _write_batch(pipe, batch)
            pipe.write(bytes(4))
    except BrokenPipeError:
        pass  # the binary has failed, and says why
    except BaseException as error:  # noqa: BLE001 (the task's own thread raises it)
        errors.append(error)


def _write_batch(pipe: IO[bytes], batch: Any) -> None:
    channels, parts, *binaries = batch.columns
    pipe.write(batch.num_rows.to_bytes(4, "little"))
    pipe.write(channels.to_numpy().data)
    pipe.write(parts.to_numpy().data)
    for column in binaries:
        _, offsets, data = column.cast(pa.binary()).buffers()
        bounds = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
        pipe.write((bounds[1:] - bounds[0]).data)
        pipe.write(memoryview(data or b"")[bounds[0] : bounds[-1]])


def _read_batch(pipe: IO[bytes]) -> Any:
    def read(size: int) -> bytes:
        data = pipe.read(size)
        if len(data) < size:
            raise EOFError
        return data

    def numbers(kind: Any) -> Any:
        return pa.Array.from_buffers(kind, rows, [None, pa.py_buffer(read(kind.byte_width * rows))])

    def binaries() -> Any:
        offsets = bytes(4) + read(4 * rows)
        data = read(int.from_bytes(offsets[-4:], "little"))
        return pa.Array.from_buffers(pa.binary(), rows, [None, pa.py_buffer(offsets), pa.py_buffer(data)])

    rows = int.from_bytes(read(4), "little")
    if rows == 0:
        return None
    return pa.record_batch({"channel": numbers(pa.int32()), "part": numbers(pa.int64()), "key": binaries(), "data": binaries()})
