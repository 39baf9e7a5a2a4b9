package message

import (
	"bytes"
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

// AppendJSON appends h's JSON form to b. A first epoch holds one birth for each cluster.
func (h History) AppendJSON(b []byte) []byte {
	b = appendString(append(b, `{"event":`...), h.Event)
	b = h.Cluster.appendJSON(append(b, `,"cluster":`...))
	b = strconv.AppendInt(append(b, `,"size":`...), int64(h.Size), 10)
	if h.From != NoCluster {
		b = h.From.appendJSON(append(b, `,"from":`...))
	}
	if h.Into != NoCluster {
		b = h.Into.appendJSON(append(b, `,"into":`...))
	}
	if h.OtherSize != 0 {
		b = strconv.AppendInt(append(b, `,"other_size":`...), int64(h.OtherSize), 10)
	}
	b = strconv.AppendInt(append(b, `,"epoch":`...), h.Epoch, 10)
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

// ParseAssignment reads an assignment's JSON form. What AppendJSON writes for
// a plain name is read without reflection.
func ParseAssignment(data []byte) (Assignment, error) {
	if a, ok := parsePlain(data); ok {
		return a, nil
	}
	var a Assignment
	err := json.Unmarshal(data, &a)
	return a, err
}

func parsePlain(data []byte) (a Assignment, ok bool) {
	rest, _ := bytes.CutPrefix(data, []byte(`{"vertex":"`))
	vertex, rest, _ := bytes.Cut(rest, []byte(`","cluster":`))
	cluster, rest, _ := bytes.Cut(rest, []byte(`,"previous":`))
	previous, rest, _ := bytes.Cut(rest, []byte(`,"epoch":`))
	a = Assignment{string(vertex), ClusterID(digits(cluster)), ClusterID(digits(previous)), digits(rest)}
	// The guess stands only if it gives the same bytes back.
	return a, bytes.Equal(a.AppendJSON(make([]byte, 0, 128)), data)
}

// digits returns the number that b starts with, or 0.
func digits(b []byte) (n int64) {
	for _, c := range b {
		if c < '0' || c > '9' {
			break
		}
		n = 10*n + int64(c-'0')
	}
	return n
}
