package audit

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// shardedLogs has the same graph in each shard, as the one cluster of that id.
func shardedLogs(ids ...int) Logs {
	all := Logs{Sources: []string{"x", "y"}, Shards: len(ids), Levels: []Level{{Outputs: []Output{{Ends: Offsets{}}}}}}
	for shard, id := range ids {
		logs, own := twoSourcesAndLevels(), level(fmt.Sprintf(`%s,"shard":%d,"shards":%d`, whole, shard, len(ids)), id, id, id, id)
		replace(own.Epochs, `{"0":`, fmt.Sprintf(`{"%d":`, shard))
		for _, record := range logs.Rejected {
			record.Headers = append(record.Headers, kgo.RecordHeader{Key: "partition", Value: fmt.Append(nil, shard)})
		}
		for _, record := range slices.Concat(logs.Input, logs.Rejected, own.Epochs, own.History, own.Outputs[0].Committed) {
			record.Partition = int32(shard)
		}
		main, output := &all.Levels[0], &all.Levels[0].Outputs[0]
		all.Input, all.Rejected = append(all.Input, logs.Input...), append(all.Rejected, logs.Rejected...)
		main.Epochs, main.History = append(main.Epochs, own.Epochs...), append(main.History, own.History...)
		output.Committed = append(output.Committed, own.Outputs[0].Committed...)
		output.Uncommitted, output.Ends[int32(shard)] = output.Committed, 4
	}
	return all
}

func TestEachBrokenPromiseOfShardsIsFound(t *testing.T) {
	if report := Check(shardedLogs(1, 2)); len(report.Problems) > 0 || report.Epochs != 2 || report.Rejected != 4 {
		t.Fatalf("got %v with problems %q", report, report.Problems)
	}
	for want, damage := range map[string]func(*Logs){
		"shard 1: shard 0 has the id 1 too":   func(l *Logs) { *l = shardedLogs(1, 1) },
		"shard 1: no epoch record":            func(l *Logs) { l.Levels[0].Epochs = l.Levels[0].Epochs[:1] },
		"shard 1: epoch 1 does not say":       func(l *Logs) { replace(l.Levels[0].Epochs, `"shard":1`, `"shard":0`) },
		"shard 1: epoch 1 has the offsets":    func(l *Logs) { replace(l.Levels[0].Epochs, `{"1":4}`, `{"0":4,"1":4}`) },
		"shard 0: rejected offset 1":          func(l *Logs) { l.Rejected[3].Partition = 0 },
		"shard 1: epoch 1: cluster 2 appears": func(l *Logs) { l.Levels[0].History = l.Levels[0].History[:1] },
	} {
		logs := shardedLogs(1, 2)
		damage(&logs)
		if got := strings.Join(Check(logs).Problems, "\n"); !strings.Contains(got, want) {
			t.Errorf("want a problem with %q, got:\n%s", want, got)
		}
	}
}
