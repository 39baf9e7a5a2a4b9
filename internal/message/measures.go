package message

// Measures describe one clustering of one graph.
type Measures struct {
	Vertices   int     `json:"vertices"`
	Edges      int     `json:"edges"`
	Clusters   int     `json:"clusters"`
	Lambda     float64 `json:"lambda"`
	Objective  float64 `json:"objective"`
	NAssoc     float64 `json:"nassoc"`
	NCut       float64 `json:"ncut"`
	NMod       float64 `json:"nmod"`
	Modularity float64 `json:"modularity"`

	// ObjectiveName says what was maximised, and Score is its value. Objective is always Q^λ.
	ObjectiveName string  `json:"objective_name"`
	Score         float64 `json:"score"`
	// Resolution is γ, where the objective has one.
	Resolution float64 `json:"resolution,omitempty"`
	// HeldWeight is the total edge weight m by which a stream's moves are judged, where the objective has one.
	HeldWeight float64 `json:"held_weight,omitempty"`
}

// ClusterMeasures describe one cluster.
type ClusterMeasures struct {
	Cluster ClusterID `json:"cluster"`
	Edges   int       `json:"edges"`  // number of the edges with both ends in it
	Inside  float64   `json:"inside"` // their weight
	Volume  float64   `json:"volume"` // sum of its vertices' weighted degrees
	Weight  float64   `json:"weight"` // sum of its vertices' weights in the objective
}
