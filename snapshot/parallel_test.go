package snapshot

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func FuzzPackID(f *testing.F) {
	for _, a := range alphabets {
		last := a.letters[max(len(a.letters)-1, 0):]
		for length := range a.longest + 2 {
			f.Add(strings.Repeat(last, length))
		}
	}
	for _, id := range []string{
		"0", "007", `["1","2"]`, "row-17", "zoë", "ffffffff-ffff-ffff-bfff-ffffffffffff", "00000000-0000-0000-8000-000000000000",
		"00000000-0000-0000-c000-000000000000", "00000000-0000-0000-8000-00000000000A", "00000000x0000-0000-8000-000000000000",
	} {
		f.Add(id)
	}
	f.Fuzz(func(t *testing.T, id string) {
		if packed := packID(id); !packed.isInText() {
			equal(t, "id", packed.String(), id)
		}
	})
}

// Enough rows for many pages and for the indexes to split and merge, which then thin out at random.
func TestTablesGrowAndShrink(t *testing.T) {
	const rows = 6000
	options, r := Options{TTL: time.Hour}, rand.New(rand.NewPCG(1, 1))
	s, tables := idleStore(t, t.TempDir(), options), []*Scope{{Table: "even"}, {Table: "odd"}}
	row := func(op Op, i int) Event {
		return Event{
			Op: op, U: fmt.Sprint("u", i%7), V: fmt.Sprint("v", i%(1+i/4)), Weight: float64(1 + i%3),
			ID: fmt.Sprint([]string{"", "a long name "}[i/2%2], i/2), Scope: tables[i%2], Time: streamStart + int64(i),
		}
	}
	live := map[int]bool{}
	verify := func() {
		t.Helper()
		want := map[ends]float64{}
		for i := range live {
			e := row(Add, i)
			want[endsOf(e.U, e.V)] += e.Weight
		}
		s.Graph().Recycle()
		equal(t, "edges", pairsOf(t, s.Graph()), want)
		for _, shelf := range s.Graph().parallel.shelves {
			equal(t, "pages are sparse", shelf.sparse(), false)
		}
		must(t, s.Commit(nil, nil))
		s = reopen(t, s, options)
		equal(t, "edges after a restart", pairsOf(t, s.Graph()), want)
	}
	for _, op := range []Op{Add, Remove, Add, Remove, Remove, Add} {
		for _, i := range r.Perm(rows)[:rows*9/10] {
			changed := s.Graph().Apply([]Event{row(op, i)}).Changed == 1
			equal(t, "changed", changed, live[i] == (op == Remove))
			live[i] = true
			if op == Remove {
				delete(live, i)
			}
		}
		verify()
	}
	s.Graph().Apply([]Event{{Op: Clear, Scope: tables[0]}})
	s.Graph().ExpireTo(streamStart + rows/2)
	for i := range live {
		if i%2 == 0 || i <= rows/2 {
			delete(live, i)
		}
	}
	verify()
}
