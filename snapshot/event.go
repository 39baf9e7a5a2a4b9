package snapshot

// Op says what an Event does to the graph.
type Op uint8

// The operations. Each comment names the fields of Event that it reads.
const (
	// Add links U and V with Weight, or replaces the link's weight. With an ID it adds
	// a parallel edge, or moves the edge that already has this ID.
	Add Op = iota + 1
	// Remove removes the edge that has the ID. Without an ID it unlinks U and V,
	// parallel edges included.
	Remove
	// RemoveKeyed is a tombstone, whose key can be read in two ways. It removes the edge
	// that has the ID if there is one, and otherwise unlinks U and V if they are set.
	RemoveKeyed
	// RemoveVertex removes U with its edges and its given weight.
	RemoveVertex
	// WeighVertex gives U the Weight, which it keeps even while it has no edge.
	WeighVertex
	// Clear removes every edge.
	Clear
)

// An Event is one change to the graph. The graph copies the strings that it keeps,
// so they may point into a larger buffer.
type Event struct {
	Op     Op
	U, V   string
	ID     string
	Weight float64 // finite and above 0 for Add and WeighVertex
	Time   int64   // Unix milliseconds; 0 when unknown
}
