#!/usr/bin/env bash
# Runs the long round of the fault harness against Apache Kafka, on loopback. Linux only.
#
# Usage: scripts/faults.sh [-seed N] [-only FAULT] [-run TestFaults/STAGE/SCENARIO]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/kafka.sh install

# In a process group of its own, so that an interrupted round leaves no broker or daemon behind.
set -m
go test ./internal/testkit/faults -v -count=1 -timeout 40m -round long "$@" </dev/null &
round=$!
trap 'kill -KILL -- "-$round" 2>/dev/null || true' EXIT
wait "$round"
