package identity

import (
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

// labelled is a Partition that counts the members that it is asked for.
type labelled struct {
	labels []int32
	listed int
}

func (p *labelled) Label(v int32) int32 { return p.labels[v] }

func (p *labelled) Size(label int32) (size int) {
	for _, l := range p.labels {
		if l == label {
			size++
		}
	}
	return size
}

func (p *labelled) Members(label int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for v, l := range p.labels {
			if l != label {
				continue
			}
			p.listed++
			if !yield(int32(v)) {
				return
			}
		}
	}
}

// relabel tells the ledger of new labels, folds its changes into ids, and returns how many vertices moved.
func relabel(t *testing.T, l *Ledger, p *labelled, labels []int32, ids []message.ClusterID) int {
	t.Helper()
	var moved []int32
	for v := range labels {
		if p.labels == nil || p.labels[v] != labels[v] {
			moved = append(moved, int32(v))
		}
	}
	p.labels, p.listed = labels, 0
	seen := map[int32]bool{}
	l.Update(p, moved, func(v int32, previous, id message.ClusterID) {
		if seen[v] || previous != ids[v] || id == previous {
			t.Errorf("vertex %d in %d: change from %d to %d, repeated: %v", v, ids[v], previous, id, seen[v])
		}
		seen[v], ids[v] = true, id
	})
	return len(moved)
}

func TestLedgerGivesTheIDToTheLargerPart(t *testing.T) {
	for name, c := range map[string]struct {
		before, after []int32
		want          []message.ClusterID
	}{
		"renumbered":                {[]int32{0, 0, 1, 1}, []int32{1, 1, 0, 0}, []message.ClusterID{1, 1, 2, 2}},
		"small joins large":         {[]int32{0, 1, 1}, []int32{1, 1, 1}, []message.ClusterID{2, 2, 2}},
		"large joins small":         {[]int32{0, 1, 1}, []int32{0, 0, 0}, []message.ClusterID{2, 2, 2}},
		"equals merge to the older": {[]int32{0, 0, 1, 1}, []int32{1, 1, 1, 1}, []message.ClusterID{1, 1, 1, 1}},
		"small part leaves":         {[]int32{0, 0, 0}, []int32{0, 0, 1}, []message.ClusterID{1, 1, 2}},
		"large part leaves":         {[]int32{0, 0, 0}, []int32{0, 1, 1}, []message.ClusterID{2, 1, 1}},
		"half leaves":               {[]int32{0, 0, 0, 0}, []int32{1, 1, 0, 0}, []message.ClusterID{2, 2, 1, 1}},
		"label reused by strangers": {[]int32{0, 0, -1, -1}, []int32{-1, -1, 0, 0}, []message.ClusterID{0, 0, 2, 2}},
		"newcomers do not vote":     {[]int32{0, -1, -1}, []int32{1, 1, 1}, []message.ClusterID{1, 1, 1}},
	} {
		l, p, ids := NewLedger(nil, nil, 0), &labelled{}, make([]message.ClusterID, len(c.before))
		relabel(t, l, p, c.before, ids)
		relabel(t, l, p, c.after, ids)
		if !slices.Equal(ids, c.want) {
			t.Errorf("%s: ids %v, want %v", name, ids, c.want)
		}
	}
}

func TestLedgerGoesOnAboveWhatWasPublished(t *testing.T) {
	for first, want := range map[message.ClusterID]message.ClusterID{0: 41, 7: 41, 1000: 1000} {
		l := NewLedger([]int32{0, 1, -1}, []message.ClusterID{40, 3}, first)
		ids := []message.ClusterID{40, 3, 0}
		relabel(t, l, &labelled{}, []int32{2, 0, 1}, ids)
		if !slices.Equal(ids, []message.ClusterID{40, 3, want}) || l.NextID() != want+1 {
			t.Errorf("first id %d: ids %v, next %d", first, ids, l.NextID())
		}
	}
}

func TestLedgerFollowsRandomPartitions(t *testing.T) {
	const vertices, labelCount = 30, 6
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		l, p, ids := NewLedger(nil, nil, 0), &labelled{}, make([]message.ClusterID, vertices)
		labels := slices.Repeat([]int32{-1}, vertices)
		for range 40 {
			labels = slices.Clone(labels)
			for range random.IntN(1 << random.IntN(7)) {
				labels[random.IntN(vertices)] = random.Int32N(labelCount+1) - 1
			}
			before, next := slices.Clone(ids), l.NextID()
			if moved := relabel(t, l, p, labels, ids); p.listed > 3*moved {
				t.Errorf("%d members listed for %d moves", p.listed, moved)
			}
			for v, id := range ids {
				if id != l.ID(labels[v]) || (id == message.NoCluster) != (labels[v] < 0) || labels[slices.Index(ids, id)] != labels[v] {
					t.Errorf("ids %v do not match labels %v", ids, labels)
				}
				if id != message.NoCluster && id < next && !slices.Contains(before, id) {
					t.Errorf("id %d came back", id)
				}
			}
			if t.Failed() {
				t.Fatalf("seed %d", seed)
			}
		}
	}
}
