# Canal's flat messages (MySQL), which TiCDC also writes. Fit this definition to your table.
def edge: {u: .src, v: .dst, weight};

def remove($columns): {op: "remove", id: ([.[$columns[]]] | tojson)};
def write($columns):
  remove($columns) as $remove
  | edge
  | if .u != null and .v != null and (.weight // 1 | tonumber) > 0 then $remove + . + {op: "add"} else $remove end;
def primary_key: .pkNames | if length > 0 then . else error("the table has no primary key") end;

values
| {table: "\(.database).\(.table)"} + (
  if .type == "TRUNCATE" or .type == "ERASE" then {op: "truncate"}
  elif .isDdl or .type == "QUERY" or .type == "TIDB_WATERMARK" then empty
  else
    primary_key as $columns
    | if .type == "INSERT" then .data[] | write($columns)
      elif .type == "DELETE" then .data[] | remove($columns)
      elif .type == "UPDATE" then
        # "old" has the columns that changed. A row may take the key that another gives up, so removals go first.
        (range(.data | length) as $i
          | (.data[$i] | remove($columns)) as $new | .data[$i] + .old[$i] | remove($columns) | select(. != $new)),
        (.data[] | write($columns))
      else error("Canal's type is \(.type)")
      end
  end
)
