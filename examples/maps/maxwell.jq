# Maxwell's daemon (MySQL). Fit these two definitions to your table.
def row_id: .id;
def edge: {u: .src, v: .dst, weight};

def remove: {op: "remove", id: (row_id // error("the row has no id"))};
def write:
  remove as $remove
  | edge
  | if .u != null and .v != null and (.weight // 1 | tonumber) > 0 then $remove + . + {op: "add"} else $remove end;

values
| {table: "\(.database).\(.table)"} + (
  if .type == "insert" or .type == "bootstrap-insert" then .data | write
  elif .type == "update" then
    # "old" has only the columns that changed, and those may include the primary key.
    (.data | row_id) as $id | (.data + .old | select(row_id != $id) | remove), (.data | write)
  elif .type == "delete" then .data | remove
  elif .type == "table-drop" then {op: "truncate"}
  elif .type | test("^(bootstrap|table|database)-") then empty
  else error("Maxwell's type is \(.type)")
  end
)
