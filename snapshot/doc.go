// Package snapshot holds the graph: live in memory, durable in bbolt, and frozen on demand.
//
// A [Graph] applies [Event] values and says what they changed. A [Store] adds durability:
// the graph writes each change to a journal, [Store.Commit] saves the journal together with
// the caller's position in its input, and a background task folds the journal into sorted
// blocks. [Graph.Freeze] copies the graph into adjacency arrays, which another goroutine
// can read while events go on; [Graph.FreezeShared] does so in the background.
//
// A pair of vertices weighs the sum of its edges. An event's [Scope] says which of them it is about.
//
// A vertex is known by its name, and for speed by its slot: a small integer that is used
// again once the vertex has gone and [Graph.Recycle] was called.
//
// docs/store-format.md describes the file.
package snapshot
