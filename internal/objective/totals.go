package objective

// Totals add up some clusters. Every objective and measure of a partition follows from them.
type Totals struct {
	Vertices, Clusters    int
	Inside, Volume        float64
	Association           float64 // Σ 2a/w
	NAssoc, NCut, Density float64 // Σ 2a/vol, Σ cut/vol, Σ a/n
	Squares, Pairs        float64 // Σ vol², Σ n(n−1)/2
}

// Totals are those of one cluster, or zero if it is empty.
func (s Sums) Totals() Totals {
	if s.Size == 0 {
		return Totals{}
	}
	t := Totals{
		Vertices: int(s.Size), Clusters: 1, Inside: s.Inside, Volume: s.Volume, Association: s.Association(),
		Density: s.Inside / float64(s.Size), Squares: s.Volume * s.Volume, Pairs: s.pairs(),
	}
	if s.Volume > 0 {
		t.NAssoc, t.NCut = 2*s.Inside/s.Volume, s.Cut()/s.Volume
	}
	return t
}

// Total adds up the clusters.
func Total(clusters []Sums) (t Totals) {
	for _, c := range clusters {
		t = t.Plus(c.Totals())
	}
	return t
}

// Plus adds the totals of other clusters.
func (t Totals) Plus(u Totals) Totals {
	return Totals{
		t.Vertices + u.Vertices, t.Clusters + u.Clusters,
		t.Inside + u.Inside, t.Volume + u.Volume,
		t.Association + u.Association,
		t.NAssoc + u.NAssoc, t.NCut + u.NCut, t.Density + u.Density,
		t.Squares + u.Squares, t.Pairs + u.Pairs,
	}
}

// Score is the sum of the clusters' terms under f.
func (t Totals) Score(f Function) float64 {
	return f.Lambda*float64(t.Clusters) + f.Association*t.Association + f.Inside*t.Inside - f.Square*t.Squares - f.Pair*t.Pairs
}

// Modularity is Newman's at resolution 1, if the totals are those of a whole graph.
func (t Totals) Modularity() float64 {
	if t.Volume <= 0 {
		return 0
	}
	return 2*t.Inside/t.Volume - t.Squares/(t.Volume*t.Volume)
}

// NMod is the paper's normalized modularity, if the totals are those of a whole graph.
func (t Totals) NMod() float64 {
	if t.Volume <= 0 {
		return 0
	}
	return (t.NAssoc - 1) / t.Volume
}
