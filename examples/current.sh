#!/usr/bin/env bash
# Prints each vertex's present cluster as one JSON object. Needs kcat and jq.
#
#   examples/current.sh localhost:9092 clusters [SHARD]
#
# If the daemon is sharded, name a shard: one name in two shards is two vertices.
# It reads to the topic's end, which may lie within an epoch that is being written.
# It skips the records that no leader could have written.
set -euo pipefail

# -J keeps tabs and line breaks in ids apart from the output's own. A null payload is a tombstone.
kcat -C -b "${1:-localhost:9092}" -t "${2:-clusters}" ${3:+-p "$3"} -X isolation.level=read_committed -e -q -J |
  jq -n -S '
    # kcat lists headers as name, value, name, value. Each term has a block of 1e9 ids, all below 2^53.
    def term: [.headers // [] | range(0; length; 2) as $i | select(.[$i] == "term") | .[$i + 1]] | last | tonumber?;
    def change: (term | select(. >= 1 and . <= 9007199)) as $term | {key: (.key | strings), partition, cluster: (
      if .payload == null then null
      else .payload | (fromjson | .cluster)? | numbers | select(. >= 1 and . <= $term * 1e9) end)};
    # The array keeps jq 1.6 from swallowing the error below along with those above.
    reduce (inputs | [change][]) as $change ({};
      if (.[$change.key] // $change).partition == $change.partition then .[$change.key] = $change
      else error("\($change.key) is in two shards: name one after the topic") end)
    | map_values(.cluster // empty)'
