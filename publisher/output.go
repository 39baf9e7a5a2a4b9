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
	t       *levelTerm
	epoch   int64
	encoder assignmentEncoder
	pending []kafka.Record

	offsets  message.Offsets // up to here, nothing of others' is unread
	written  message.Offsets // where this epoch's records end
	repaired map[string]repair

	changed, repairs int
}

func (t *levelTerm) newOutputWriter(epoch int64) *outputWriter {
	offsets := maps.Clone(t.p.mirror.offsets)
	return &outputWriter{
		t: t, epoch: epoch, encoder: newAssignmentEncoder(t.number, epoch, len(offsets)),
		offsets: offsets, written: message.Offsets{}, repaired: map[string]repair{},
	}
}

// putAll writes an epoch's changes. Of the mirror it uses only the repairs.
func (w *outputWriter) putAll(ctx context.Context, changes []message.Assignment) error {
	for _, change := range changes {
		if err := w.put(ctx, change); err != nil {
			return err
		}
	}
	return nil
}

// put writes an assignment, which is also any repair that its vertex needs.
func (w *outputWriter) put(ctx context.Context, a message.Assignment) error {
	repairs := w.t.p.mirror.repairs
	fix, damaged := repairs[a.Vertex]
	if damaged {
		a.Previous, w.repaired[a.Vertex] = fix.held, fix
		delete(repairs, a.Vertex)
	}
	if fix.conflict {
		w.repairs++
	}
	if a.Cluster != a.Previous {
		w.changed++
	} else if !fix.conflict {
		return nil
	}
	w.pending = append(w.pending, w.encoder.encode(a, fix.conflict))
	if len(w.pending) < chunkSize {
		return nil
	}
	return w.flush(ctx)
}

// finish writes the remaining repairs, until the topic's end calls for no more.
func (w *outputWriter) finish(ctx context.Context) error {
	m := w.t.p.mirror
	for {
		for _, vertex := range slices.Sorted(maps.Keys(m.repairs)) {
			if err := w.put(ctx, message.Assignment{Vertex: vertex, Cluster: m.cluster(vertex), Epoch: w.epoch}); err != nil {
				return err
			}
		}
		if err := w.flush(ctx); err != nil {
			return err
		}
		if err := w.t.findConflicts(ctx, w.offsets, w.written); err != nil || len(m.repairs) == 0 {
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
		// Where nobody wrote before or between these records, they need not be read back.
		if span.First == w.offsets[partition] && span.Next-span.First == counts[partition] {
			w.offsets[partition] = span.Next
		}
		w.written[partition] = span.Next
	}
	w.pending = w.pending[:0]
	w.encoder.reset()
	return nil
}
