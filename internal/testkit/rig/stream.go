package rig

import (
	"fmt"
	"math/rand/v2"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The shape of a Stream: small enough that clusters keep beginning and ending.
const (
	groups    = 24  // at any time
	groupSize = 12  // vertices
	window    = 700 // edges
	drift     = 400 // messages until the oldest group gives way to a new one
)

// A Stream is an endless, seeded source of input, keyed by edge: insertions within drifting
// groups and between them, deletions, changed weights, self-loops and bad messages.
type Stream struct {
	random *rand.Rand
	sent   int
	edges  [][2]string // oldest first; some may be gone already
}

// NewStream returns the stream of a seed.
func NewStream(seed uint64) *Stream {
	return &Stream{random: rand.New(rand.NewPCG(seed, 0))}
}

// Take returns the next messages.
func (s *Stream) Take(count int) []*kgo.Record {
	records := make([]*kgo.Record, count)
	for i := range records {
		s.sent++
		records[i] = s.next()
	}
	return records
}

func (s *Stream) next() *kgo.Record {
	switch roll := s.random.IntN(100); {
	case roll < 2:
		return s.bad()
	case len(s.edges) > window:
		oldest := s.edges[0]
		s.edges = s.edges[1:]
		return edgeRecord(oldest, `{"op":"remove","u":%q,"v":%q}`)
	case roll < 12 && len(s.edges) > 0:
		return edgeRecord(s.edges[s.random.IntN(len(s.edges))], "- %s %s")
	case roll < 25:
		return edgeRecord(s.newEdge(), fmt.Sprintf(`{"op":"add","u":%%q,"v":%%q,"weight":%v}`, 0.5+float64(s.random.IntN(5))))
	case roll < 40:
		return edgeRecord(s.newEdge(), "+ %s %s")
	default:
		return edgeRecord(s.newEdge(), `{"op":"add","u":%q,"v":%q}`)
	}
}

func (s *Stream) newEdge() [2]string {
	first := s.sent / drift
	a := first + s.random.IntN(groups)
	b := a
	if s.random.IntN(8) == 0 {
		b = first + s.random.IntN(groups)
	}
	edge := [2]string{
		fmt.Sprintf("g%d-%d", a, s.random.IntN(groupSize)),
		fmt.Sprintf("g%d-%d", b, s.random.IntN(groupSize)),
	}
	s.edges = append(s.edges, edge)
	return edge
}

func (s *Stream) bad() *kgo.Record {
	forms := []string{
		`{"op":"add","u":"cut-%d`,
		`{"op":"befriend","u":"a","v":"%d"}`,
		`{"op":"add","u":"a","v":"%d","weight":-1}`,
		`{"op":"add","u":"lonely-%d"}`,
	}
	return kgo.KeyStringRecord(fmt.Sprint("bad-", s.sent), fmt.Sprintf(forms[s.random.IntN(len(forms))], s.sent))
}

func edgeRecord(edge [2]string, format string) *kgo.Record {
	u, v := edge[0], edge[1]
	return kgo.KeyStringRecord(min(u, v)+" "+max(u, v), fmt.Sprintf(format, u, v))
}
