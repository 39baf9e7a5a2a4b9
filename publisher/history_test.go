package publisher

import (
	"maps"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

// mirrorOf reads a clustering from a string, whose i-th digit is the cluster of vertex i.
func mirrorOf(digits string) *mirror {
	m := newMirror()
	for i, digit := range digits {
		m.set(string(rune('a'+i)), message.ClusterID(digit-'0'))
	}
	return m
}

func TestHistoryOf(t *testing.T) {
	for _, test := range []struct {
		before, after string
		want          []message.History
	}{
		{"000", "110", []message.History{{Event: "born", Cluster: 1, Size: 2}}},
		{"112", "002", []message.History{{Event: "ended", Cluster: 1, Size: 2}}},
		{"11111", "11122", []message.History{{Event: "split", Cluster: 2, Size: 2, From: 1, OtherSize: 3}}},
		{"11122", "11111", []message.History{{Event: "merged", Cluster: 2, Size: 2, Into: 1, OtherSize: 5}}},
		{"11100", "11222", []message.History{{Event: "born", Cluster: 2, Size: 3}}},
		{"122223", "111303", []message.History{{Event: "merged", Cluster: 2, Size: 4, Into: 1, OtherSize: 3}}},
		{"1122", "1222", nil},
		{"12", "21", nil}, // both lose every member, and neither begins or ceases
	} {
		m, want := mirrorOf(test.before), mirrorOf(test.after)
		var changes []message.Assignment
		for i := range test.after {
			if vertex := string(rune('a' + i)); m.cluster(vertex) != want.cluster(vertex) {
				changes = append(changes, message.Assignment{Vertex: vertex, Cluster: want.cluster(vertex), Previous: m.cluster(vertex)})
			}
		}
		m.apply(changes)
		if got := historyOf(changes, m.sizes); !slices.Equal(got, test.want) {
			t.Errorf("%s to %s: got %+v, want %+v", test.before, test.after, got, test.want)
		}
		m.undo(changes)
		if before := mirrorOf(test.before); !maps.Equal(maps.Collect(m.all()), maps.Collect(before.all())) || !maps.Equal(m.sizes, before.sizes) {
			t.Errorf("%s to %s: undoing left %v", test.before, test.after, maps.Collect(m.all()))
		}
	}
}
