package message

import (
	"encoding/json"
	"strconv"
	"strings"
)

// IDsPerTerm ids belong to each term alone, so none is given twice, whatever was lost.
const IDsPerTerm = 1_000_000_000

// maxTerm is the last term whose ids are all below 2^53.
const maxTerm = (1<<53 - 1) / IDsPerTerm

// ValidTerm reports whether a leader can have this term.
func ValidTerm(term int64) bool { return term >= 1 && term <= maxTerm }

// LastID returns the highest cluster id that a term may give.
func LastID(term int64) ClusterID { return ClusterID(term * IDsPerTerm) }

const termPrefix = "starling term "

// TermMetadata is what a leader commits with its group's offsets.
func TermMetadata(term int64) string { return termPrefix + strconv.FormatInt(term, 10) }

// LatestTerm returns the highest term in the metadata of a group's offsets, or 0.
func LatestTerm(metadata []string) (latest int64) {
	for _, text := range metadata {
		digits, ours := strings.CutPrefix(text, termPrefix)
		if term, err := strconv.ParseInt(digits, 10, 64); ours && err == nil && ValidTerm(term) {
			latest = max(latest, term)
		}
	}
	return latest
}

// ParseEpoch returns nil for a record that no leader could have written.
func ParseEpoch(value []byte) *Epoch {
	var e Epoch
	if json.Unmarshal(value, &e) != nil || !ValidTerm(e.Term) {
		return nil
	}
	local := e
	if e.Shard != nil {
		if e.Shards < 1 || ShardOf(LastID(e.Term), e.Shards) != *e.Shard {
			return nil
		}
		local = e.Renumbered(-*e.Shard)
	}
	if !local.InputOffsets.complete() || !local.OutputOffsets.complete() {
		return nil
	}
	return &e
}

// complete reports whether there is an offset for each partition from 0 to some last one.
func (o Offsets) complete() bool {
	for partition, offset := range o {
		if partition < 0 || int(partition) >= len(o) || offset < 0 {
			return false
		}
	}
	return len(o) > 0
}
