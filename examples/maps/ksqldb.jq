# The topic of a ksqlDB table with KEY_FORMAT='JSON'. Fit this definition to your table:
# it gets the columns of the key and of the value together, and a key of one column as ROWKEY.
def edge: {u: .SRC, v: .DST, weight: .WEIGHT};

def remove: {op: "remove", id: ($key // error("the record has no key") | tojson)};

if . == null then remove
else
  ($key | objects // {ROWKEY: $key}) + . | edge
  | if .u != null and .v != null and (.weight // 1 | tonumber) > 0 then remove + . + {op: "add"} else remove end
end
