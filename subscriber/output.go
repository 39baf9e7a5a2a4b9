package subscriber

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// An outputReader folds the output topic.
type outputReader struct {
	client *kafka.Client
	log    *zap.Logger
	name   string

	topicID  string
	position message.Offsets       // of the partitions that have had records
	held     map[string]ClusterID  // as of the last update
	pending  map[string]Assignment // each vertex's last record since then
	afresh   bool                  // pending was read from the topic's start, and replaces held
}

func (r *outputReader) startOver(reason string) {
	r.log.Warn("starting over at the beginning of the output topic: "+reason, zap.String("topic", r.name))
	r.position, r.pending, r.afresh = message.Offsets{}, map[string]Assignment{}, true
}

// readTo reads up to the epoch's output offsets. What it has read outlasts an error.
func (r *outputReader) readTo(ctx context.Context, epoch Epoch) error {
	topic, bounds, err := inspect(ctx, r.client, r.name)
	if err != nil {
		return err
	}
	if err := r.checkPosition(topic, bounds, epoch); err != nil {
		return err
	}
	if epoch.OutputTopicID != topic.ID {
		return fmt.Errorf("%w: epoch %d describes another topic than the present %q", ErrNoEpoch, epoch.Epoch, r.name)
	}
	from, to := message.Offsets{}, message.Offsets{}
	for partition, end := range epoch.OutputOffsets {
		if partition < 0 || int(partition) >= len(bounds) || end > bounds[partition].End {
			return fmt.Errorf("%w: topic %q ends before epoch %d does", ErrNoEpoch, r.name, epoch.Epoch)
		}
		if start := max(r.position[partition], bounds[partition].Start); start < end {
			from[partition], to[partition] = start, end
		}
	}
	if len(to) == 0 {
		return nil
	}
	if err := r.client.Scan(ctx, r.name, from, to, kafka.Committed, r.note); err != nil {
		return err
	}
	// The topic may have been replaced during the scan.
	if topic, err = r.client.Describe(ctx, r.name); err != nil {
		return err
	}
	if topic.ID != r.topicID {
		return errSkipAhead
	}
	maps.Copy(r.position, to)
	return nil
}

// checkPosition starts over unless reading on leads to the epoch.
func (r *outputReader) checkPosition(topic kafka.Topic, bounds []kafka.Bounds, epoch Epoch) error {
	known := r.topicID
	r.topicID = topic.ID
	if known != "" && known != topic.ID {
		r.startOver("it was re-created")
		return errSkipAhead
	}
	for partition, offset := range r.position {
		switch {
		case int(partition) >= len(bounds) || offset > epoch.OutputOffsets[partition]:
			r.startOver("it lost records that were read already")
			return errSkipAhead
		case offset < bounds[partition].Start:
			r.startOver("it dropped records before they were read")
			return errSkipAhead
		}
	}
	return nil
}

func (r *outputReader) note(record kafka.Record) error {
	r.position[record.Partition] = record.Offset + 1
	if a, ok := assignmentOf(record); ok {
		r.pending[a.Vertex] = a
	}
	return nil
}

// sawAllOf reports whether compaction has spared the records that the epoch wrote.
func (r *outputReader) sawAllOf(epoch Epoch) bool {
	seen := 0
	for _, a := range r.pending {
		if a.Epoch == epoch.Epoch {
			seen++
		}
	}
	return seen >= epoch.Changed
}

// vertices counts those that have a cluster at the reader's position.
func (r *outputReader) vertices() int {
	n := 0
	if !r.afresh {
		n = len(r.held)
	}
	for vertex, a := range r.pending {
		if a.Cluster != NoCluster {
			n++
		}
		if !r.afresh && r.held[vertex] != NoCluster {
			n--
		}
	}
	return n
}

// handOver makes the pending records an update.
func (r *outputReader) handOver(epoch Epoch) Update {
	if r.afresh {
		for vertex := range r.held {
			if _, ok := r.pending[vertex]; !ok {
				r.pending[vertex] = Assignment{Vertex: vertex, Epoch: epoch.Epoch}
			}
		}
	}
	update := Update{Epoch: epoch, Full: r.afresh, Changes: make([]Assignment, 0, len(r.pending))}
	for vertex, a := range r.pending {
		if !r.afresh || a.Cluster == NoCluster {
			a.Previous = r.held[vertex]
			if a.Cluster == a.Previous {
				continue
			}
		}
		update.Changes = append(update.Changes, a)
		if a.Cluster == NoCluster {
			delete(r.held, vertex)
		} else {
			r.held[vertex] = a.Cluster
		}
	}
	slices.SortFunc(update.Changes, func(a, b Assignment) int { return strings.Compare(a.Vertex, b.Vertex) })
	r.pending, r.afresh = map[string]Assignment{}, false
	return update
}
