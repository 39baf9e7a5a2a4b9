package snapshot

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"
)

// describe reads all that a borrower can, by name.
func describe(g interface {
	Slots() int
	Vertices() int
	Edges() int
	Neighbors(int32) ([]int32, []float64)
	Degree(int32) float64
	VertexWeight(int32) float64
	Name(int32) string
	Lookup(string) (int32, bool)
},
) string {
	text := fmt.Appendln(nil, g.Vertices(), g.Edges())
	for v := range int32(g.Slots()) {
		slot, found := g.Lookup(g.Name(v))
		ids, weights := g.Neighbors(v)
		text = fmt.Appendln(text, g.Name(v), slot, found, g.Degree(v), g.VertexWeight(v), ids, weights)
	}
	return string(text)
}

func TestALoanShowsTheGraphAsItWas(t *testing.T) {
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g, m := NewGraph(optionsOf(seed)), newModel(optionsOf(seed))
			loan, r, mirror := NewLoan(g), rand.New(rand.NewPCG(seed, 2)), map[[2]int32]float64{}
			names := map[int32]string{} // of the vertices with edges, when changes were last taken
			for events := randomStream(seed, 1500); len(events) > 0; {
				batch := events[:min(len(events), 1+r.IntN(60))]
				events = events[len(batch):]
				reclaims, freezes, takes := r.IntN(3) > 0, r.IntN(3) == 0, r.IntN(4) > 0
				want, frozen := describe(g), g.Freeze()

				loan.Begin()
				var owner sync.WaitGroup
				if reclaims {
					owner.Go(func() {
						loan.Reclaim()
						g.Apply(batch)
						describe(g)
					})
				}
				equal(t, "the loan beside the owner", describe(loan), want)
				if freezes {
					equal(t, "its frozen copy", loan.FreezeShared()(), frozen)
				}
				owner.Wait()
				equal(t, "the loan after the owner", describe(loan), want)
				if takes {
					followLoan(t, loan, mirror, names)
					loan.Recycle()
				}
				loan.End(func() {})

				if !reclaims {
					g.Apply(batch)
				}
				m.apply(batch...)
				m.compare(t, g)
			}
		})
	}
}

// followLoan applies the changes to a mirror, which must then equal the loan. A vertex that had
// edges last time must still have its name.
func followLoan(t *testing.T, loan *Loan, mirror map[[2]int32]float64, names map[int32]string) {
	t.Helper()
	for _, c := range loan.TakeChanges().Edges {
		equal(t, "the old weight", c.Old, mirror[[2]int32{c.U, c.V}])
		mirror[[2]int32{c.U, c.V}] = c.New
	}
	maps.DeleteFunc(mirror, func(_ [2]int32, weight float64) bool { return weight == 0 })
	equal(t, "edges", len(mirror), loan.Edges())
	for v, name := range names {
		equal(t, "a name", loan.Name(v), name)
	}
	clear(names)
	for pair := range mirror {
		names[pair[0]], names[pair[1]] = loan.Name(pair[0]), loan.Name(pair[1])
	}
}

func TestALoanRecyclesOnlyWhatItsBorrowerSawLeave(t *testing.T) {
	g := NewGraph(Options{})
	g.Apply([]Event{add("early", "stays", 0), add("late", "stays", 0), add("also", "stays", 0), {Op: RemoveVertex, U: "early"}})
	loan := NewLoan(g)
	for _, wantLate := range []bool{true, false} {
		loan.Begin()
		loan.Reclaim()
		g.Apply([]Event{{Op: RemoveVertex, U: "late"}})
		loan.Recycle()
		loan.End(func() {})
		_, early := g.Lookup("early")
		_, late := g.Lookup("late")
		equal(t, "early and late have slots", [2]bool{early, late}, [2]bool{false, wantLate})
	}
}

func TestALoanRecyclesManyVerticesInParts(t *testing.T) {
	g := NewGraph(Options{})
	events := []Event{add("back", "stays", 0), {Op: RemoveVertex, U: "back"}}
	for v := range 2 * recycledAtOnce {
		events = append(events, add("hub", strconv.Itoa(v), 0))
	}
	g.Apply(append(events, Event{Op: RemoveVertex, U: "hub"}, add("late", "hub", 0), Event{Op: RemoveVertex, U: "late"}))
	g.Apply([]Event{add("late", "stays", 0), add("back", "stays", 0)})
	loan, pauses := NewLoan(g), 0
	loan.Begin()
	loan.Recycle()
	loan.End(func() {
		pauses++
		g.Apply([]Event{{Op: RemoveVertex, U: "late"}})
	})
	_, late := g.Lookup("late")
	equal(t, "pauses, names, and whether the vertex that left in a pause has one", fmt.Sprint(pauses, g.names.Len(), late), "2 3 true")
	g.Recycle()
	equal(t, "names in the end", g.names.Len(), 2)
}

func TestALoanKeepsTheIndexOfAHub(t *testing.T) {
	g := NewGraph(Options{})
	loan, leaves := NewLoan(g), 0
	for _, target := range []int{scanLimit - 5, scanLimit + 10, scanLimit + 20, scanLimit / 2, scanLimit/2 - 10, scanLimit + 5, 0} {
		for leaves != target {
			loan.Begin()
			loan.Reclaim()
			for i := 0; i < 8 && leaves != target; i++ {
				if leaves < target {
					g.Apply([]Event{add("hub", strconv.Itoa(leaves), 0)})
					leaves++
				} else {
					leaves--
					g.Apply([]Event{{Op: Remove, U: "hub", V: strconv.Itoa(leaves)}})
				}
			}
			loan.End(func() {})
			equal(t, "edges, and whether any list is shared", fmt.Sprint(len(pairsOf(t, g)), g.links.base != nil), fmt.Sprint(leaves, false))
		}
	}
}
