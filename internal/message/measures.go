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
}

// ClusterMeasures describe one cluster.
type ClusterMeasures struct {
	Cluster ClusterID `json:"cluster"`
	Inside  float64   `json:"inside"` // weight of the edges with both ends in it, each once
	Volume  float64   `json:"volume"` // sum of its vertices' weighted degrees
	Weight  float64   `json:"weight"` // sum of its vertices' weights in the objective
}
