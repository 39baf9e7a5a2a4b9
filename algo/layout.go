package algo

// roughCommunities grows the paper's stars by a few rounds of label propagation. The search needs
// them twice. Stored side by side, their members share cache lines. And for λ < 0 they fence in the
// first merges, which the objective alone would make along any edge between light vertices.
//
// Labels come from keys and all vertices vote at once, so the result is canonical.
func (p *problem) roughCommunities(stars []int32) []uint32 {
	// In a costly component, two more rounds stand in for the first sweeps of the search, which cost
	// several times as much.
	rounds := func(c component) int { return 4 + 2*oneIf(c.cost > costlyLevel) }
	most := 0
	for _, c := range p.components {
		most = max(most, rounds(c))
	}
	labels, next := make([]uint32, p.slots()), make([]uint32, p.slots())
	p.each(len(p.order), func(_ int, from, to int32) {
		for _, v := range p.order[from:to] {
			// Ties go to the highest label. With the degree on top, hubs gather their followers early.
			centre := stars[v]
			labels[v] = uint32(min(len(p.neighbors(centre)), 255))<<24 | uint32(mix(p.key(centre))>>40)
		}
	})
	for round := range most {
		p.each(p.slots(), func(_ int, from, to int32) {
			var counter labelCounter
			for v := from; v < to; v++ {
				next[v] = labels[v]
				if c := p.componentOf[v]; c >= 0 && round < rounds(p.components[c]) {
					next[v] = counter.heaviestLabel(p, v, labels)
				}
			}
		})
		labels, next = next, labels
	}
	return labels
}

// labelCounter counts labels by their lowest byte. A collision only blurs the communities a little.
type labelCounter struct {
	counts [256]uint32
	votes  []uint32
}

// heaviestLabel returns the label that has the most weight among v's neighbours; the highest, if several.
// Weights are counted as integers, so the order of the neighbours does not matter.
func (b *labelCounter) heaviestLabel(p *problem, v int32, labels []uint32) uint32 {
	voters := p.neighbors(v)
	b.votes = resized(b.votes, len(voters)+1)
	votes := b.votes
	for i, u := range voters {
		votes[i] = labels[u]
	}
	votes[len(voters)] = labels[v]
	if p.EdgeWeights == nil {
		for _, label := range votes {
			b.counts[uint8(label)]++
		}
	} else {
		const all = 1 << 30
		for i := range voters {
			b.counts[uint8(votes[i])] += uint32(p.edgeWeight(p.Offsets[v]+i) / p.degree[v] * all)
		}
		b.counts[uint8(labels[v])] += all / uint32(max(len(voters), 1))
	}
	var best uint64
	for _, label := range votes {
		best = max(best, uint64(b.counts[uint8(label)])<<32|uint64(label))
	}
	for _, label := range votes {
		b.counts[uint8(label)] = 0
	}
	return uint32(best)
}
