package consumer

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/snapshot"
)

const (
	// quietEvery is the least time from one batch to an empty one.
	quietEvery = 150 * time.Millisecond
	// lookEvery is how often a missing topic is looked for.
	lookEvery = 250 * time.Millisecond
	// The pause before a message is decoded again doubles from the first to the second.
	minRetry, maxRetry = 100 * time.Millisecond, 3 * time.Second
)

// A worker is the background half of a Reader: it fills a batch while the caller works on the last.
type worker struct {
	sources []*source
	out     chan Batch
	spare   chan []snapshot.Event
	arrived chan struct{} // any stream has something new
	trouble func(error)

	batch    Batch // being filled
	messages int   // in batch
	bytes    int
	heads    heads

	sentAt, lookedAt time.Time
	retryAfter       time.Duration // 0 while decoding works
}

// awaitAnyTopic locates every source, until one is found.
func (w *worker) awaitAnyTopic(ctx context.Context) error {
	for {
		found := false
		for _, s := range w.sources {
			if err := s.locate(ctx); err != nil {
				return err
			}
			found = found || !s.missing()
		}
		if found {
			return nil
		}
		if err := await(ctx, time.After(lookEvery)); err != nil {
			return err
		}
	}
}

// run returns the error that ends reading.
func (w *worker) run(ctx context.Context) error {
	defer func() {
		for _, s := range w.sources {
			s.close()
		}
	}()
	for {
		err := w.follow(ctx)
		if w.progressed() || errors.Is(err, io.EOF) && w.sentAt.IsZero() {
			if err := w.offer(ctx, nil); err != nil {
				return err
			}
		}
		if err := w.recover(ctx, err); err != nil {
			return err
		}
	}
}

// recover answers a failure. It returns nil if reading can go on.
func (w *worker) recover(ctx context.Context, failure error) error {
	if f, ok := errors.AsType[*streamError](failure); ok {
		return f.source.relocate(ctx, f.err)
	}
	if _, ok := errors.AsType[*passingError](failure); !ok || ctx.Err() != nil {
		return failure
	}
	w.trouble(failure)
	w.retryAfter = min(max(2*w.retryAfter, minRetry), maxRetry)
	return await(ctx, time.After(w.retryAfter))
}

// follow reads from the positions until something fails, or with io.EOF until the end.
func (w *worker) follow(ctx context.Context) error {
	for {
		if err := w.connect(ctx); err != nil {
			return err
		}
		if err := w.take(ctx); err != nil {
			return err
		}
		var err error
		switch {
		case !slices.ContainsFunc(w.sources, (*source).unfinished):
			return io.EOF
		case w.full():
			err = w.offer(ctx, nil)
		case w.messages > 0 || w.heardAll(time.Time{}) && w.progressed() || w.quiet():
			err = w.offer(ctx, w.arrived)
		default:
			select {
			case <-w.arrived:
			case <-w.alarm():
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		if err != nil {
			return err
		}
	}
}

// alarm fires when there will be something to do even if no stream has news, and is nil if there will not.
func (w *worker) alarm() <-chan time.Time {
	if slices.ContainsFunc(w.sources, (*source).missing) || w.heardAll(w.sentAt) {
		return time.After(lookEvery)
	}
	return nil
}

func await[T any](ctx context.Context, signal <-chan T) error {
	select {
	case <-signal:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// connect gives a stream to each source whose topic exists.
func (w *worker) connect(ctx context.Context) error {
	look := time.Since(w.lookedAt) >= lookEvery
	if look {
		w.lookedAt = time.Now()
	}
	for _, s := range w.sources {
		if s.missing() && look {
			if err := s.locate(ctx); err != nil {
				return err
			}
		}
		if !s.missing() && !s.connected() {
			if err := s.connect(ctx, w.arrived); err != nil {
				return &streamError{s, err}
			}
		}
	}
	return nil
}

// take moves what the streams have at hand into the batch.
func (w *worker) take(ctx context.Context) error {
	var failure error
	for _, s := range w.sources {
		if !s.connected() {
			continue
		}
		if err := s.stream.Poll(); err != nil {
			failure = &streamError{s, err}
		}
	}
	err := w.merge(ctx)
	for _, s := range w.sources {
		s.notePosition()
	}
	if err == nil && !w.full() {
		return failure
	}
	return err
}

func (w *worker) progressed() bool {
	return w.messages > 0 || !w.sentAt.IsZero() &&
		slices.ContainsFunc(w.sources, func(s *source) bool { return !maps.Equal(s.sent, s.position.Offsets) })
}

// quiet reports whether an empty batch is due. A caller takes one to mean that the
// topics have nothing new, so every leader must have said that since the last batch.
func (w *worker) quiet() bool {
	return time.Since(w.sentAt) >= quietEvery && w.heardAll(w.sentAt) && slices.ContainsFunc(w.sources, (*source).connected)
}

func (w *worker) heardAll(since time.Time) bool {
	silent := func(c *kafka.Cursor) bool { return !c.Done() && !c.Heard().After(since) }
	return !slices.ContainsFunc(w.sources, func(s *source) bool { return slices.ContainsFunc(s.cursors(), silent) })
}

func (w *worker) progress() []Progress {
	progress := make([]Progress, len(w.sources))
	for i, s := range w.sources {
		progress[i] = s.progress()
	}
	return progress
}

// offer hands the batch to the caller, unless more arrives first to be added to it.
func (w *worker) offer(ctx context.Context, more <-chan struct{}) error {
	batch := w.batch
	batch.Sources = w.progress()
	batch.Position, batch.Lag = batch.Sources[0].Position, batch.Sources[0].Lag
	// A caller who waits goes first, or a steady stream could hold the batch back until it is full.
	select {
	case w.out <- batch:
	default:
		select {
		case w.out <- batch:
		case <-more:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	w.batch, w.messages, w.bytes, w.sentAt = Batch{}, 0, 0, time.Now()
	select {
	case w.batch.Events = <-w.spare:
	default:
	}
	for _, s := range w.sources {
		s.sent = maps.Clone(s.position.Offsets)
	}
	return nil
}
