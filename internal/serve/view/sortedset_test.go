package view

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortedSetMatchesASlice(t *testing.T) {
	const most = 12 * blockItems
	rng, want := rand.New(rand.NewPCG(1, 0)), []int{3, 5}
	set := newSortedSet(want, cmp.Compare[int])
	for step := range 24 * most {
		item, growing := rng.IntN(most), step/(12*most) == 0
		at, present := slices.BinarySearch(want, item)
		if got := set.firstWhere(func(other int) bool { return other >= item }); got != at {
			t.Fatalf("%d belongs at %d, not at %d", item, at, got)
		}
		switch {
		case growing && !present:
			set.insert(item)
			want = slices.Insert(want, at, item)
		case !growing || step%3 == 0:
			set.delete(item)
			if present {
				want = slices.Delete(want, at, at+1)
			}
		}
		if step%500 == 0 {
			from, to := min(at, len(want)), at+rng.IntN(3*blockItems)
			if got := slices.Collect(set.between(from, to)); !slices.Equal(got, want[from:min(to, len(want))]) {
				t.Fatalf("from %d to %d: %v", from, to, got)
			}
		}
	}
	if len(set.blocks) > len(want) {
		t.Errorf("%d blocks are left for %d items", len(set.blocks), len(want))
	}
}
