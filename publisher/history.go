package publisher

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// historyOf says which clusters began or ceased with changes, given the sizes after them.
// It needs nothing that the output topic lacks, so any successor can complete
// the history of an epoch that was cut short.
func historyOf(changes []message.Assignment, sizes map[message.ClusterID]int) []message.History {
	arrivals, left := make([]move, 0, len(changes)), map[message.ClusterID]int{}
	var ceased []move
	for _, c := range changes {
		if c.Cluster != message.NoCluster {
			arrivals = append(arrivals, move{c.Cluster, c.Previous})
		}
		if c.Previous == message.NoCluster {
			continue
		}
		left[c.Previous]++
		if sizes[c.Previous] == 0 {
			ceased = append(ceased, move{c.Previous, c.Cluster})
		}
	}

	history := make([]message.History, 0, min(len(arrivals), len(sizes)))
	eachCluster(arrivals, func(cluster, from message.ClusterID, size int) {
		if sizes[cluster] != size-left[cluster] {
			return // it had members before
		}
		h := message.History{Event: message.Born, Cluster: cluster, Size: size, Epoch: changes[0].Epoch}
		if from != message.NoCluster {
			h.Event, h.From, h.OtherSize = message.Split, from, sizes[from]
		}
		history = append(history, h)
	})
	eachCluster(ceased, func(cluster, into message.ClusterID, size int) {
		h := message.History{Event: message.Ended, Cluster: cluster, Size: size, Epoch: changes[0].Epoch}
		if into != message.NoCluster {
			h.Event, h.Into, h.OtherSize = message.Merged, into, sizes[into]
		}
		history = append(history, h)
	})
	return history
}

// A move is one vertex's move between a cluster and another, in either direction.
type move struct{ cluster, other message.ClusterID }

// eachCluster visits each cluster, by rising id, with its number of moves and their most
// common other end. A tie goes to the highest id, and so never to NoCluster.
func eachCluster(moves []move, visit func(cluster, other message.ClusterID, size int)) {
	slices.SortFunc(moves, func(a, b move) int {
		if a.cluster != b.cluster {
			return cmp.Compare(a.cluster, b.cluster)
		}
		return cmp.Compare(a.other, b.other)
	})
	for len(moves) > 0 {
		var other message.ClusterID
		size, most, run := 0, 0, 0
		for ; size < len(moves) && moves[size].cluster == moves[0].cluster; size++ {
			if size > 0 && moves[size] != moves[size-1] {
				run = 0
			}
			run++
			if run >= most {
				most, other = run, moves[size].other
			}
		}
		visit(moves[0].cluster, other, size)
		moves = moves[size:]
	}
}

// scanHistory visits the history topic from an offset on, and returns where it stopped.
// It skips a deposed leader's late records, as subscribers do.
func (p *Publisher) scanHistory(ctx context.Context, from int64, to extent, visit func(message.History)) (int64, error) {
	var latest int64
	return p.scanLog(ctx, p.history, from, to, func(r kafka.Record) {
		term := r.Number(message.TermHeader)
		if !message.ValidTerm(term) || term < latest {
			return
		}
		latest = term
		var h message.History
		if json.Unmarshal(r.Value, &h) == nil && h.Cluster != message.NoCluster {
			visit(h)
		}
	})
}

// completeHistory writes what the topic lacks of the history of unfinished epochs.
func (t *levelTerm) completeHistory(ctx context.Context) error {
	// History is written in order, so only the latest epoch in the topic can be partial.
	var from, latest int64
	if t.p.last != nil {
		from, latest = t.p.last.HistoryOffset, t.p.last.Epoch+1
	}
	written := map[message.ClusterID]bool{}
	end, err := t.p.scanHistory(ctx, from, toEnd, func(h message.History) {
		if h.Epoch > latest {
			latest = h.Epoch
			clear(written)
		}
		if h.Epoch == latest {
			written[h.Cluster] = true
		}
	})
	if err != nil {
		return err
	}
	t.historyOffset, t.p.unobserved.history = end, slices.Clone(t.p.unwritten)
	t.p.unwritten = slices.DeleteFunc(t.p.unwritten, func(h message.History) bool {
		return h.Epoch < latest || h.Epoch == latest && written[h.Cluster]
	})
	if err := t.writeHistory(ctx, t.p.unwritten); err != nil {
		return err
	}
	if err := t.producer.Commit(ctx); err != nil {
		return err
	}
	t.p.unwritten = nil
	return nil
}

func (t *levelTerm) writeHistory(ctx context.Context, history []message.History) error {
	var records []kafka.Record
	var text []byte
	for chunk := range slices.Chunk(history, chunkSize) {
		records, text = records[:0], text[:0]
		for _, h := range chunk {
			key := len(text)
			text = strconv.AppendInt(text, int64(h.Cluster), 10)
			value := len(text)
			text = h.AppendJSON(text)
			records = append(records, kafka.Record{Key: text[key:value], Value: text[value:], Headers: t.headers})
		}
		written, err := t.producer.Produce(ctx, t.p.history.Name, records)
		if err != nil {
			return err
		}
		t.historyOffset = written[0].Next
	}
	return nil
}
