package message

import (
	"encoding/json"
	"strconv"
)

// MarshalJSON writes NoCluster as null.
func (id ClusterID) MarshalJSON() ([]byte, error) { return id.appendJSON(nil), nil }

func (id ClusterID) appendJSON(b []byte) []byte {
	if id == NoCluster {
		return append(b, "null"...)
	}
	return strconv.AppendInt(b, int64(id), 10)
}

// AppendJSON appends a's JSON form to b. A first epoch holds one assignment
// for each vertex, so this avoids reflection.
func (a Assignment) AppendJSON(b []byte) []byte {
	b = appendString(append(b, `{"vertex":`...), a.Vertex)
	b = a.Cluster.appendJSON(append(b, `,"cluster":`...))
	b = a.Previous.appendJSON(append(b, `,"previous":`...))
	b = strconv.AppendInt(append(b, `,"epoch":`...), a.Epoch, 10)
	return append(b, '}')
}

func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always encodes
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}
