package intern

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// someNames returns names of many lengths, the empty one among them.
func someNames(n int) []string {
	names := []string{"", "\x00", "\xff\xff\xff\xff\xff\xff\xff", "\xff\xff\xff\xff\xff\xff\xff\xff"}
	for i := range n {
		names = append(names, fmt.Sprint(i, strings.Repeat("é", i%9)))
	}
	return names
}

func compare(t *testing.T, table *Table, want map[string]int32, names []string) {
	t.Helper()
	ids := make([]int32, len(names))
	table.LookupAll(names, ids)
	for i, name := range names {
		id, present := want[name]
		if !present {
			id = None
		}
		if got, found := table.Lookup(name); got != id || found != present || ids[i] != id {
			t.Fatalf("%q: Lookup gives %d and LookupAll %d, want %d", name, got, ids[i], id)
		}
		if present && table.Name(id) != name {
			t.Fatalf("id %d is %q, want %q", id, table.Name(id), name)
		}
	}
	if table.Len() != len(want) {
		t.Fatalf("Len is %d, want %d", table.Len(), len(want))
	}
}

func TestTableMatchesAMap(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			var table Table
			r, names, want, most := rand.New(rand.NewPCG(seed, 0)), someNames(3<<seed), map[string]int32{}, 0
			for step := range 5000 {
				if step%100 == 0 {
					compare(t, &table, want, names)
				}
				name := names[r.IntN(len(names))]
				old, present := want[name]
				if present && r.IntN(2) == 0 {
					table.Release(old)
					table.Release(old)
					delete(want, name)
					continue
				}
				id, added := table.Intern(name)
				if added == present || present && id != old {
					t.Fatalf("Intern(%q) = %d, %v", name, id, added)
				}
				want[name] = id
				most = max(most, len(want))
			}
			if table.Slots() != most || len(table.text) > 50*most {
				t.Errorf("at most %d names took %d slots and %d bytes", most, table.Slots(), len(table.text))
			}
		})
	}
}

func TestBuilderKeepsIDsAndReusesTheGaps(t *testing.T) {
	var builder Builder
	names, want := someNames(300), map[string]int32{}
	for i, name := range names {
		want[name] = int32(2*i + 1)
		builder.Add(want[name], []byte(name))
	}
	table, ok := builder.Table()
	compare(t, &table, want, names)
	if id, _ := table.Intern("new"); !ok || id%2 != 0 || table.Slots() != 2*len(names) {
		t.Errorf("ok is %v, and a new name got id %d of %d", ok, id, table.Slots())
	}
}

func TestBuilderRefusesARepeatedName(t *testing.T) {
	var builder Builder
	builder.Add(0, []byte("duplicate"))
	builder.Add(5, []byte("duplicate"))
	if _, ok := builder.Table(); ok {
		t.Error("the table was built")
	}
}

func TestLowestIDsAreUsedFirstAndTheHighestTrimmed(t *testing.T) {
	var table Table
	r, names, want := rand.New(rand.NewPCG(1, 1)), someNames(1000), map[string]int32{}
	for _, name := range names {
		table.Intern(name)
	}
	for _, id := range r.Perm(len(names)) {
		if id != 100 {
			table.Release(int32(id))
		}
	}
	want[names[100]] = 100
	add := func(from, to int32) {
		for id := from; id < to; id++ {
			want[names[500+id]] = id
			table.Intern(names[500+id])
		}
		compare(t, &table, want, names)
	}
	add(0, 50)
	table.Trim()
	if table.Slots() != 101 || len(table.cells) > 256 {
		t.Errorf("%d slots and %d cells are left", table.Slots(), len(table.cells))
	}
	add(50, 100)
	add(101, 200)
}

func TestASmallIndexHoldsHighIDs(t *testing.T) {
	var table Table
	names, want := someNames(5000), map[string]int32{}
	for _, name := range names {
		want[name], _ = table.Intern(name)
	}
	for _, name := range names[:len(names)-3] {
		table.Release(want[name])
		delete(want, name)
	}
	table.Trim()
	want["new"], _ = table.Intern("new")
	compare(t, &table, want, append(names, "new"))
}
