package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/snapshot"
)

// Between epochs, the state is committed after this much time, or this much in memory.
const (
	commitAge    = time.Second
	commitEvents = 1 << 18
	commitOutbox = 4 << 20
)

// largestRejection bounds what the outbox keeps of one message.
const largestRejection = 8 << 20

// quietAfter is how long record time must stand still before the wall clock takes over.
const quietAfter = time.Second

// state is the graph and its position. Ingestion, epochs and lookups take turns at it.
type state struct {
	store *snapshot.Store
	turn  chan struct{} // a lock that can be given up on, and is handed over in order

	graph     *snapshot.Graph
	loan      *snapshot.Loan // of the graph, to the engine
	sources   []source       // in the order of the settings
	shard     kafka.Shard
	unproven  bool
	clustered bool // an engine takes the graph's changes

	watermark      int64     // the graph's, after the last batch
	recordsTimedAt time.Time // when records last moved it, or could have

	// What the store lacks.
	dirty       bool
	events      int
	outbox      [][]byte
	outboxBytes int
	committedAt time.Time
	failed      bool
}

func openState(ctx context.Context, cfg config.Config, shard kafka.Shard) (*state, error) {
	store, err := snapshot.OpenContext(ctx, cfg.DataDir, snapshot.Options{TTL: cfg.EdgeTTL, ExpireWeights: true})
	if err != nil {
		return nil, err
	}
	s := &state{shard: shard, store: store, turn: make(chan struct{}, 1), graph: store.Graph(), committedAt: time.Now()}
	s.loan = snapshot.NewLoan(s.graph)
	var stored position
	if text := store.Position(); text != nil {
		if err := json.Unmarshal(text, &stored); err != nil {
			return nil, errors.Join(fmt.Errorf("read the input position in %s: %w", cfg.DataDir, err), store.Close())
		}
		if found := (kafka.Shard{Number: stored.Shard, Of: stored.Shards}); found != shard {
			return nil, errors.Join(fmt.Errorf("the store in %s holds %s, not %s: restore the right backup, or move %s out of the folder to rebuild it",
				cfg.DataDir, found, shard, snapshot.FileName), store.Close())
		}
	}
	sources, dropped := sourcesOf(stored, cfg.InputTopics())
	s.sources, s.unproven = sources, stored.Unproven
	if err := s.dropSources(dropped, cfg.AcceptGap); err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return s, nil
}

// with runs f while nothing else uses the state.
func (s *state) with(ctx context.Context, f func() error) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
		return f()
	}
}

// lend runs work, which may read s.loan and nothing else of the state. The caller holds the state
// before and after. If work outlasts its patience, others get the state meanwhile, and the
// loan goes on showing the graph as it was. lend returns for how long they were kept waiting.
func (s *state) lend(work func()) (held time.Duration) {
	began, reclaimed := time.Now(), make(chan time.Duration, 1)
	s.loan.Begin()
	defer s.loan.End(s.yield)
	timer := time.AfterFunc(s.patience(), func() {
		s.loan.Reclaim()
		<-s.turn
		reclaimed <- time.Since(began)
	})
	work()
	if timer.Stop() {
		return time.Since(began)
	}
	held = <-reclaimed
	s.turn <- struct{}{}
	return held
}

// yield lets those who wait for the state have their turn. The caller holds it before and after.
func (s *state) yield() {
	<-s.turn
	s.turn <- struct{}{}
}

// patience is a few times what it costs to reclaim the graph, so that no load makes that the larger part of the work.
func (s *state) patience() time.Duration {
	const least, perSlot = 50 * time.Millisecond, 75 * time.Nanosecond
	return max(least, time.Duration(s.graph.Slots())*perSlot)
}

// apply changes the graph by a batch, and reports whether the position moved.
// With originsOnly, the outbox gets each rejection without its message.
func (s *state) apply(batch consumer.Batch, originsOnly bool) (counts snapshot.Tally, moved bool, err error) {
	for _, r := range batch.Rejected {
		if originsOnly || r.Size() > largestRejection {
			r.Omit()
		}
		entry, err := json.Marshal(r)
		if err != nil {
			return counts, false, err
		}
		s.outbox = append(s.outbox, entry)
		s.outboxBytes += len(entry)
	}
	counts = s.graph.Apply(batch.Events)
	moved = s.advance(batch.Sources)
	s.events += len(batch.Events)
	s.dirty = s.dirty || moved
	return counts, moved, nil
}

// expireIfQuiet lets the wall clock expire edges once the records' own times have stopped
// doing so. It never does in a backlog, which must expire as it would have live.
func (s *state) expireIfQuiet(live bool) (expired int) {
	if !live || s.graph.Watermark() != s.watermark {
		s.recordsTimedAt = time.Now()
	} else if time.Since(s.recordsTimedAt) > quietAfter {
		expired = s.graph.Expire(time.Now())
	}
	s.watermark, s.dirty = s.graph.Watermark(), s.dirty || expired > 0
	return expired
}

func (s *state) commitIfDue() error {
	if time.Since(s.committedAt) < commitAge && s.events < commitEvents && s.outboxBytes < commitOutbox {
		return nil
	}
	return s.commit()
}

// commit stores the offsets with the edges and rejections that they produced,
// so that a crash replays all of them or none.
func (s *state) commit() error {
	if !s.dirty {
		return nil
	}
	position, err := json.Marshal(s.position())
	if err != nil {
		return err
	}
	if err := s.store.Commit(position, s.outbox); err != nil {
		s.failed = true
		return err
	}
	s.dirty, s.events, s.outbox, s.outboxBytes, s.committedAt = false, 0, nil, 0, time.Now()
	if s.clustered {
		return nil
	}
	s.graph.ForgetChanges()
	s.graph.Recycle()
	if s.graph.Sparse() {
		s.renumber()
	}
	return nil
}

// renumber closes the gaps between the graph's slots, and returns the new slot of each old one.
func (s *state) renumber() []int32 {
	s.dirty = true
	return s.graph.Renumber()
}

func (s *state) close() error {
	if s.failed {
		return s.store.Close()
	}
	return errors.Join(s.commit(), s.store.Close())
}
