package message

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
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
	if a.Shard != nil {
		b = strconv.AppendInt(append(b, `,"shard":`...), int64(*a.Shard), 10)
	}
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
	if plain(s) {
		return append(append(append(b, '"'), s...), '"')
	}
	quoted, _ := json.Marshal(s) // a string always encodes
	return append(b, quoted...)
}

// plain reports whether JSON writes s as it is.
func plain(s string) bool {
	return !strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' || c == '"' || c == '\\' })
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

// parsePlain reads the form that AppendJSON gives a name without escapes.
func parsePlain(data []byte) (Assignment, bool) {
	rest, opened := bytes.CutPrefix(data, []byte(`{"vertex":"`))
	rest, closed := bytes.CutSuffix(rest, []byte(`}`))
	vertex, rest, _ := bytes.Cut(rest, []byte(`","cluster":`))
	cluster, rest, _ := bytes.Cut(rest, []byte(`,"previous":`))
	previous, epoch, _ := bytes.Cut(rest, []byte(`,"epoch":`))
	a := Assignment{Vertex: string(vertex), Cluster: ClusterID(natural(cluster)), Previous: ClusterID(natural(previous)), Epoch: natural(epoch)}
	return a, opened && closed && plain(a.Vertex) && min(a.Cluster, a.Previous) >= 0 && a.Epoch >= 0
}

// natural returns a positive JSON integer, 0 for null, and -1 for anything else.
func natural(b []byte) int64 {
	if string(b) == "null" {
		return 0
	}
	n, err := strconv.ParseInt(string(b), 10, 64)
	if err != nil || b[0] < '1' {
		return -1
	}
	return n
}
