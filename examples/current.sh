#!/usr/bin/env bash
# Prints each vertex's present cluster as one JSON object. Needs kcat and jq.
#
#   examples/current.sh localhost:9092 clusters
#
# It reads to the topic's end, which may lie within an epoch that is being written.
set -euo pipefail

# -J keeps tabs and line breaks in ids apart from the output's own. A null payload is a tombstone.
kcat -C -b "${1:-localhost:9092}" -t "${2:-clusters}" -X isolation.level=read_committed -e -q -J |
  jq -n -S 'reduce inputs as $record ({};
    if $record.payload == null then del(.[$record.key])
    else .[$record.key] = ($record.payload | fromjson | .cluster) end)'
