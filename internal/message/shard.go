package message

// Renumbered returns o with a number added to each partition.
func (o Offsets) Renumbered(by int32) Offsets {
	if by == 0 || o == nil {
		return o
	}
	renumbered := make(Offsets, len(o))
	for partition, offset := range o {
		renumbered[partition+by] = offset
	}
	return renumbered
}

// Renumbered returns e with a number added to the partitions of all its offsets. In a published record a shard's
// partition has its real number, and to the code that handles one graph it is partition 0.
func (e Epoch) Renumbered(by int32) Epoch {
	if by == 0 {
		return e
	}
	e.InputOffsets, e.OutputOffsets = e.InputOffsets.Renumbered(by), e.OutputOffsets.Renumbered(by)
	sources := make(map[string]Offsets, len(e.SourceOffsets))
	for topic, offsets := range e.SourceOffsets {
		sources[topic] = offsets.Renumbered(by)
	}
	e.SourceOffsets = sources
	return e
}

// ShardOf returns the shard that a cluster belongs to. The terms of shard s are s + 1 and
// every shards-th after it, so no two shards share a term or an id.
func ShardOf(id ClusterID, shards int) int32 { return int32((id - 1) / IDsPerTerm % ClusterID(shards)) }

// NextTerm returns a shard's first term after the given one. Without shards, both are 0.
func NextTerm(after int64, shard int32, shards int) int64 {
	n := int64(max(shards, 1))
	return after + 1 + (int64(shard)-after%n+n)%n
}
