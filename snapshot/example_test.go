package snapshot_test

import (
	"fmt"

	"github.com/starling-graph/starling/snapshot"
)

func ExampleGraph() {
	g := snapshot.NewGraph(snapshot.Options{})
	g.Apply([]snapshot.Event{
		{Op: snapshot.Add, U: "alice", V: "bob", ID: "payment-1", Weight: 0.1},
		{Op: snapshot.Add, U: "bob", V: "alice", ID: "payment-2", Weight: 0.2},
		{Op: snapshot.Remove, ID: "payment-1"},
	})
	alice, _ := g.Lookup("alice")
	fmt.Println(g.Edges(), g.Degree(alice))
	// Output: 1 0.2
}
