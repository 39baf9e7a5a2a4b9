# CloudEvents in structured or binary mode. Fit these two definitions to your events:
# op gets an event's type, and edge its data.
def op:
  if test("\\.(created|updated)$") then "add"
  elif test("\\.deleted$") then "remove"
  else error("the event's type is \(.)")
  end;
def edge: {u: (.from // .source), v: (.to // .target), weight};

# The event's own id and source are not the edge's.
if $headers.ce_type then {type: $headers.ce_type, data: .} elif type == "array" then .[] else values end
| {op: (.type | op)} + (.data // (.data_base64 | @base64d | fromjson) | edge)
