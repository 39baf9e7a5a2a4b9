# MongoDB's change events, from its Kafka source connector with change.stream.full.document=updateLookup.
# Fit this definition to your documents.
def edge: {u: .src, v: .dst, weight};

# Extended JSON wraps a value in its type, as in {"$oid": "..."} and {"$numberLong": "7"}.
def plain: if type == "object" and length == 1 and (keys[0] | startswith("$")) then .[] else . end;
def remove: {op: "remove", id: (.documentKey._id // error("the event has no documentKey") | plain | tostring)};
def write:
  remove as $remove
  | .fullDocument | edge | map_values(plain)
  | if .u != null and .v != null and (.weight // 1 | tonumber) > 0 then $remove + . + {op: "add"} else $remove end;

if type == "string" then fromjson end
| values
| {table: (if .ns.coll then "\(.ns.db).\(.ns.coll)" else null end)} + (
  if .operationType | IN("insert", "replace", "update") then
    # The document is null if it was deleted before the connector could look it up.
    if has("fullDocument") then write else error("the update lacks its document: set change.stream.full.document=updateLookup") end
  elif .operationType == "delete" then remove
  elif .operationType == "drop" then {op: "truncate"}
  elif .operationType | IN("invalidate", "dropDatabase", "create", "createIndexes", "dropIndexes", "modify") then empty
  else error("MongoDB's operationType is \(.operationType)")
  end
)
