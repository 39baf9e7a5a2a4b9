# A CockroachDB changefeed in its default envelope, whose key is the primary key. Fit this definition to your table.
def edge: {u: .src, v: .dst, weight};

def remove: {op: "remove", id: ($key // error("the record has no key") | tojson)};

if . == null then remove
elif has("resolved") then empty
elif has("after") | not then error("the message has no \"after\": create the changefeed with envelope=wrapped")
else
  .after | edge
  | if .u != null and .v != null and (.weight // 1 | tonumber) > 0 then remove + . + {op: "add"} else remove end
end
