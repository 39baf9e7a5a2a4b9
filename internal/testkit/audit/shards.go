package audit

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"
)

// checkShards audits each partition as a deployment of its own, and requires that no two share an id.
func checkShards(report *Report, logs Logs) {
	owners := make(map[int64]int32)
	for shard := range int32(logs.Shards) {
		report.where = fmt.Sprintf("shard %d: ", shard)
		own := logs.partition(shard)
		for _, level := range own.Levels {
			checkLabels(report, level.Epochs, shard, logs.Shards)
			for id := range level.ids() {
				if owner, taken := owners[id]; taken && owner != shard {
					report.problem("shard %d has the id %d too", owner, id)
				}
				owners[id] = shard
			}
		}
		checkGraph(report, own)
	}
}

// checkLabels requires that each epoch record names its shard, and no other partition.
func checkLabels(report *Report, records []*kgo.Record, shard int32, shards int) {
	for _, record := range records {
		var e Epoch
		if json.Unmarshal(record.Value, &e) != nil {
			continue // reported with the rest
		}
		if e.Shard == nil || *e.Shard != shard || e.Shards != shards {
			report.problem("epoch %d does not say that it is of shard %d of %d", e.Epoch, shard, shards)
		}
		for _, offsets := range append(slices.Collect(maps.Values(e.SourceOffsets)), e.InputOffsets, e.OutputOffsets) {
			if _, own := offsets[shard]; !own || len(offsets) != 1 {
				report.problem("epoch %d has the offsets %v, which are not of its partition alone", e.Epoch, offsets)
			}
		}
	}
}

func (l Logs) partition(partition int32) Logs {
	only := func(records []*kgo.Record) []*kgo.Record {
		return slices.DeleteFunc(slices.Clone(records), func(record *kgo.Record) bool { return record.Partition != partition })
	}
	own := Logs{Sources: l.Sources, Input: only(l.Input), Rejected: only(l.Rejected)}
	for _, level := range l.Levels {
		outputs := slices.Clone(level.Outputs)
		for i, output := range outputs {
			outputs[i].Committed, outputs[i].Uncommitted = only(output.Committed), only(output.Uncommitted)
		}
		own.Levels = append(own.Levels, Level{Epochs: only(level.Epochs), History: only(level.History), Outputs: outputs})
	}
	return own
}
