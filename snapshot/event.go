package snapshot

// Op says what an Event does to the graph.
type Op uint8

// The operations. Each comment names the fields of Event that it reads.
const (
	// Add links U and V with Weight, or replaces the link's weight. With an ID it adds
	// a parallel edge, or moves the edge that already has this ID.
	Add Op = iota + 1
	// Remove removes the edge that has the ID. Without an ID it removes the edges between
	// U and V that its Scope covers, parallel ones included.
	Remove
	// RemoveKeyed is a tombstone, whose key can be read in two ways. It removes the edge
	// that has the ID if there is one, and otherwise acts as a Remove of U and V if they are
	// set, except that it leaves the edges that have both an id and a table.
	RemoveKeyed
	// RemoveVertex removes U with its given weight and its edges, those of every source.
	RemoveVertex
	// WeighVertex gives U the Weight, which it keeps even while it has no edge,
	// unless Options.ExpireWeights is set.
	WeighVertex
	// Clear removes every edge that its Scope covers. But a Clear of one of a source's several
	// tables leaves the edges without a table.
	Clear
)

// An Event is one change to the graph. The graph copies the strings that it keeps,
// so they may point into a larger buffer.
type Event struct {
	Op Op
	// Existing says that the row named by ID is not new, so its edge may have been added
	// before rows had ids. If no edge has the ID, then an Add replaces, and a removal removes,
	// the edges without an id between U and V that the Scope covers.
	Existing bool
	U, V     string
	ID       string
	Weight   float64 // finite and above 0 for Add and WeighVertex
	Time     int64   // Unix milliseconds; 0 when unknown
	Scope    *Scope  // nil is the zero Scope; many events may share one
}

// A Scope says whose edge an event is about, and what a repeated pair means.
//
// An edge belongs to the Source and Table of the event that added it, and so does its id.
// A pair weighs the sum of all its edges. An event covers only edges of its own Source, and
// among those, the ones that agree with it on the table and the direction. What is not stated
// agrees with anything: an event without a Table covers all tables of its source, and an edge
// without a table or a direction is covered by events that have one. So a feed can begin or
// cease to state either, and no edge is counted twice or stranded.
//
// An id is looked up in the event's own table, and then among the source's edges without a
// table. An event without a Table finds the id in a table only while its source has had just one.
type Scope struct {
	Source, Table string
	// Directed makes U→V and V→U two edges.
	Directed bool
	// Sum makes an Add without an ID add its weight, where it would replace the edges without
	// an id that it covers. Under a TTL, each such part expires by its own time.
	Sum bool
}
