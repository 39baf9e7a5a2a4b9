package publisher

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// An outputWriter writes one epoch's records to the output topic.
type outputWriter struct {
	t       *Term
	epoch   int64
	encoder assignmentEncoder
	pending []kafka.Record

	offsets message.Offsets // up to here, nothing of others' is unread
	written message.Offsets // where this epoch's records end
	mended  map[string]doubt

	changed, repairs int
}

func (t *Term) newOutputWriter(epoch int64) *outputWriter {
	offsets := maps.Clone(t.p.mirror.offsets)
	return &outputWriter{
		t: t, epoch: epoch, encoder: newAssignmentEncoder(t.number, epoch, len(offsets)),
		offsets: offsets, written: message.Offsets{}, mended: map[string]doubt{},
	}
}

// put writes an assignment, which settles any doubt about its vertex.
func (w *outputWriter) put(ctx context.Context, a message.Assignment) error {
	doubts := w.t.p.mirror.doubts
	d, doubted := doubts[a.Vertex]
	if doubted {
		a.Previous, w.mended[a.Vertex] = d.held, d
		delete(doubts, a.Vertex)
	}
	if d.stray {
		w.repairs++
	}
	if a.Cluster != a.Previous {
		w.changed++
	} else if !d.stray {
		return nil
	}
	if w.pending = append(w.pending, w.encoder.encode(a, d.stray)); len(w.pending) < chunkSize {
		return nil
	}
	return w.flush(ctx)
}

// finish writes the doubted vertices, until the topic's end leaves none in doubt.
func (w *outputWriter) finish(ctx context.Context) error {
	m := w.t.p.mirror
	for {
		for _, vertex := range slices.Sorted(maps.Keys(m.doubts)) {
			if err := w.put(ctx, message.Assignment{Vertex: vertex, Cluster: m.cluster(vertex), Epoch: w.epoch}); err != nil {
				return err
			}
		}
		if err := w.flush(ctx); err != nil {
			return err
		}
		if err := w.t.audit(ctx, w.offsets, w.written); err != nil || len(m.doubts) == 0 {
			return err
		}
	}
}

func (w *outputWriter) flush(ctx context.Context) error {
	if len(w.pending) == 0 {
		return nil
	}
	topic := w.t.p.output.Name
	written, err := w.t.producer.Produce(ctx, topic, w.pending)
	if err != nil {
		return err
	}
	counts := make([]int64, len(w.offsets))
	for _, r := range w.pending {
		counts[r.Partition]++
	}
	for partition, span := range written {
		if span.First < w.offsets[partition] {
			return fmt.Errorf("%w: topic %q lost records", ErrInterrupted, topic)
		}
		// Where nobody wrote before or between these records, the audit need not read them.
		if span.First == w.offsets[partition] && span.Next-span.First == counts[partition] {
			w.offsets[partition] = span.Next
		}
		w.written[partition] = span.Next
	}
	w.pending = w.pending[:0]
	return nil
}
