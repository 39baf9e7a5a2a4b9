package cli

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/format/edgefile"
	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// replayPace stands in for the daemon's clock: it counts events and epochs.
type replayPace struct {
	batch, preload int // events
	recomputeEvery int // epochs
}

// A replay drives the engine from a file.
type replay struct {
	replayPace
	graph   *snapshot.Graph
	engine  *engine.Engine
	changes *bufio.Writer
	records io.Writer

	epoch, lastRun int64
	read           int64   // events
	written        []int64 // changes, by level
	filled         int     // events in the open epoch
}

func (r *replay) play(ctx context.Context, reader *edgefile.Reader) error {
	for events, err := range reader.Chunks() {
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		if err := r.feed(ctx, events); err != nil {
			return err
		}
	}
	if r.filled == 0 {
		return nil
	}
	return r.endEpoch(ctx)
}

func (r *replay) feed(ctx context.Context, events []snapshot.Event) error {
	for len(events) > 0 {
		// A run starts only once another epoch is sure to follow.
		if r.filled == 0 && r.runIsDue() {
			if err := r.recompute(ctx); err != nil {
				return err
			}
		}
		size := r.batch
		if r.epoch == 0 && r.preload > 0 {
			size = r.preload
		}
		n := min(size-r.filled, len(events))
		r.graph.Apply(events[:n])
		events, r.filled = events[n:], r.filled+n
		if r.filled == size {
			if err := r.endEpoch(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *replay) runIsDue() bool {
	return r.engine.Drifted() || r.engine.Stale() && (r.lastRun == 0 || r.epoch-r.lastRun >= int64(r.recomputeEvery))
}

// recompute makes a full run between two epochs, so that its timing decides nothing.
func (r *replay) recompute(ctx context.Context) error {
	run := r.engine.Recompute()
	r.lastRun = r.epoch
	defer r.engine.Offer(run)
	return run.Do(ctx)
}

func (r *replay) endEpoch(ctx context.Context) error {
	r.epoch, r.read, r.filled = r.epoch+1, r.read+int64(r.filled), 0
	started := time.Now()
	epoch, err := r.engine.Epoch(ctx, r.epoch)
	if err != nil {
		return err
	}
	r.graph.Recycle()
	seconds := time.Since(started).Seconds()
	if r.graph.Sparse() {
		if err := r.engine.Renumber(ctx, r.graph.Renumber()); err != nil {
			return err
		}
	}
	for level, e := range append([]engine.Epoch{epoch}, epoch.Levels...) {
		r.written[level] += int64(len(e.Changes))
		record := levelRecord{Level: level, Epoch: message.Epoch{
			Epoch: r.epoch, Changed: len(e.Changes), Measures: e.Measures, UpperBound: e.UpperBound, BoundEpoch: e.BoundEpoch,
			InputOffsets: message.Offsets{0: r.read}, OutputOffsets: message.Offsets{0: r.written[level]}, Seconds: seconds,
		}}
		if err := r.print(level, e.Changes); err != nil {
			return err
		}
		if err := json.NewEncoder(r.records).Encode(record); err != nil {
			return err
		}
	}
	return nil
}

// A levelRecord is an epoch record, which names its level unless that is the main one.
type levelRecord struct {
	message.Epoch
	Level int `json:"level,omitempty"`
}

func (r *replay) print(level int, changes []message.Assignment) error {
	for _, a := range changes {
		line := a.AppendJSON(r.changes.AvailableBuffer())
		if level > 0 {
			line = fmt.Appendf(line[:len(line)-len("}")], `,"level":%d}`, level)
		}
		if _, err := r.changes.Write(append(export.EscapeUnprintable(line), '\n')); err != nil {
			return err
		}
	}
	return r.changes.Flush()
}
