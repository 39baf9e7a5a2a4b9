package format

import (
	"fmt"
	"strconv"

	"github.com/starling-graph/starling/snapshot"
)

// An Encoder writes events as messages that mean the same to a Decoder with any settings.
// It says in each message what has been applied to the event, so that it is not applied again.
type Encoder struct {
	Prefixed, Mapped bool
	Keyed            bool // the key is the event's source, as Options.KeyField sets it
	// RowWeight, if above 0, is what the event's row weighed before it took its pair's largest weight.
	RowWeight float64
}

// Encoder returns the Encoder for events that were read with these options.
func (o Options) Encoder() Encoder {
	return Encoder{Prefixed: o.UPrefix != "" || o.VPrefix != "", Mapped: o.Map != "", Keyed: o.KeyField != ""}
}

// Encode is Encoder.Encode for an event to which nothing has been applied.
func Encode(e snapshot.Event) (key, value []byte) { return Encoder{}.Encode(e) }

// Encode returns e as a message in Starling's own JSON, without its time. The key is the edge's
// id, or else its ends, sorted unless it is directed, so that one partition gets all events of an edge.
// e is never a tombstone, since files have no keys.
func (c Encoder) Encode(e snapshot.Event) (key, value []byte) {
	m := marks{prefixed: c.Prefixed, mapped: c.Mapped, rowWeight: c.RowWeight}
	if s := e.Scope; s != nil {
		m.table, m.directed, m.sum = s.Table, s.Directed, s.Sum
	}
	const overhead = 64 // names and punctuation
	b := appendKey(make([]byte, 0, 2*(len(e.U)+len(e.V)+len(e.ID))+overhead), e, m.directed)
	if c.Keyed {
		b = append(b[:0], e.Scope.Source...)
	}
	key = b[:len(b):len(b)]
	b = appendString(append(b, `{"op":`...), opName(e.Op))
	if e.U != "" {
		b = appendString(append(b, `,"u":`...), e.U)
	}
	if e.V != "" {
		b = appendString(append(b, `,"v":`...), e.V)
	}
	if e.Op == snapshot.WeighVertex || e.Op == snapshot.Add && (e.Weight != 1 || c.RowWeight > 0) {
		b = strconv.AppendFloat(append(b, `,"weight":`...), e.Weight, 'g', -1, 64)
	}
	if e.ID != "" {
		b = appendString(append(b, `,"id":`...), e.ID)
	}
	return key, append(m.append(b), '}')[len(key):]
}

func appendKey(b []byte, e snapshot.Event, directed bool) []byte {
	switch {
	case e.ID != "":
		return append(b, e.ID...)
	case e.V != "" && directed:
		return appendArray(b, e.U, e.V)
	case e.V != "":
		return appendArray(b, min(e.U, e.V), max(e.U, e.V))
	}
	// With the op in the key, compaction lets no weight hide a removal.
	b = appendString(append(b, '{'), opName(e.Op))
	return append(appendString(append(b, ':'), e.U), '}')
}

func opName(op snapshot.Op) string {
	return [...]string{
		snapshot.Add: "add", snapshot.Remove: "remove", snapshot.RemoveVertex: "remove_vertex",
		snapshot.WeighVertex: "vertex_weight", snapshot.Clear: "truncate",
	}[op]
}

func appendArray(b []byte, items ...string) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendString(b, item)
	}
	return append(b, ']')
}

func appendString(b []byte, s string) []byte {
	b = append(b, '"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
