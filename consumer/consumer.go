// Package consumer turns the committed records of Kafka topics into ordered batches of events.
//
// Order holds within a partition. Across partitions, the next record is the earliest of those
// that head them, by timestamp, then by source and then by partition. A partition with records yet to be
// fetched is waited for, so a backlog is merged in the same way every time; an idle or missing one is not.
//
// Nothing is skipped silently. A message that cannot be used becomes a rejection, and
// offsets that the topic no longer holds stop the reader unless Options.AcceptGap is set.
package consumer

import (
	"context"
	"errors"
	"maps"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// ErrGap matches each refusal that Options.AcceptGap overrides: events that expired unread,
// a topic that was truncated or created again, a position in another topic, a corrupt batch.
var ErrGap = errors.New("the input has a gap")

// A Position says how far a topic has been read.
type Position struct {
	Topic   string          `json:"topic"`
	TopicID string          `json:"topic_id"`
	Offsets message.Offsets `json:"offsets"`
	// LeaderEpochs say which leader of each partition wrote the last record read. They reveal
	// a partition that was truncated and has grown past its offset again.
	LeaderEpochs map[int32]int32 `json:"leader_epochs,omitempty"`
}

func (p Position) clone() Position {
	p.Offsets, p.LeaderEpochs = maps.Clone(p.Offsets), maps.Clone(p.LeaderEpochs)
	return p
}

// Options say what to read.
type Options struct {
	Topic string
	// From is where to go on. The zero value is the start of each partition.
	From Position
	// Until, unless nil, has the offsets to stop at. A partition that it lacks is not read.
	Until message.Offsets
	// AcceptGap goes on, with a warning, where the reader would stop with ErrGap.
	AcceptGap bool
	Format    format.Options
	Logger    *zap.Logger // nil logs nothing
}

// A Batch is what was read since the batch before it. The caller owns it, until [Reader.Recycle].
type Batch struct {
	// Events carry their own time, or else their record's.
	Events   []snapshot.Event
	Rejected []message.Rejection
	// Sources says how far each has been read after the batch, in the order of their Options.
	Sources []Progress
	// Position and Lag are those of the first source.
	Position Position
	Lag      message.Offsets
}

// Progress says how far one source has been read.
type Progress struct {
	// Position is past any transaction markers. It is Options.From until the topic has been found.
	Position Position
	// Lag counts the offsets from Position to the last that can be read, by partition.
	// It is nil while the topic does not exist.
	Lag message.Offsets
}

// A Reader fetches and decodes in the background, a batch ahead of its caller.
// One goroutine uses it, but any may call Close.
type Reader struct {
	sources []Progress
	batches chan Batch
	spare   chan []snapshot.Event
	err     error // why batches was closed
	stop    context.CancelFunc
	stopped chan struct{}
}

// Open starts to read a topic, and waits for it if it is missing. The context covers only the start.
func Open(ctx context.Context, client *kafka.Client, opts Options) (*Reader, error) {
	return OpenAll(ctx, client, []Options{opts}, func(error) {})
}

// OpenAll is Open for several topics that make one stream of events. It waits until any of them exists.
//
// A message that cannot be decoded for now, as when a schema registry is down, is tried again until it
// can. trouble is told the cause of each failure, and nil once reading goes on.
func OpenAll(ctx context.Context, client *kafka.Client, sources []Options, trouble func(error)) (*Reader, error) {
	w := &worker{out: make(chan Batch), spare: make(chan []snapshot.Event, 2), arrived: make(chan struct{}, 1), trouble: trouble}
	for _, opts := range sources {
		if opts.Logger == nil {
			opts.Logger = zap.NewNop()
		}
		opts.Until = maps.Clone(opts.Until)
		decoder, err := format.NewDecoder(opts.Format)
		if err != nil {
			return nil, err
		}
		w.sources = append(w.sources, &source{client: client, opts: opts, decoder: decoder, position: opts.From})
	}
	if err := w.awaitAnyTopic(ctx); err != nil {
		return nil, err
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	r := &Reader{sources: w.progress(), batches: w.out, spare: w.spare, stop: stop, stopped: make(chan struct{})}
	go func() {
		defer close(r.stopped)
		defer close(r.batches)
		r.err = w.run(life)
		if life.Err() != nil {
			r.err = kafka.ErrClosed
		}
	}()
	return r, nil
}

// Next returns as soon as there is progress, with at most about 8,000 events. While the topics are
// quiet and the leaders of all their partitions answer, it returns an empty batch at least every 500 ms.
// After the batch that reaches Options.Until it returns io.EOF.
//
// The end of ctx loses nothing. Any other error is final, and follows all that was read before it.
func (r *Reader) Next(ctx context.Context) (Batch, error) {
	if err := ctx.Err(); err != nil {
		return Batch{}, err
	}
	select {
	case batch, ok := <-r.batches:
		if !ok {
			return Batch{}, r.err
		}
		r.sources = cloneProgress(batch.Sources)
		return batch, nil
	case <-ctx.Done():
		return Batch{}, ctx.Err()
	}
}

// Recycle lets a later batch use the memory of this one's events.
func (r *Reader) Recycle(b Batch) {
	if len(b.Events) <= cap(b.Events)/8 {
		return // a quiet topic does not keep the room that its backlog took
	}
	clear(b.Events) // their strings would keep the broker's replies alive
	select {
	case r.spare <- b.Events[:0]:
	default:
	}
}

// Sources returns the progress of the last batch, or where reading began.
func (r *Reader) Sources() []Progress { return cloneProgress(r.sources) }

// Position returns the position of the first of Sources.
func (r *Reader) Position() Position { return r.sources[0].Position.clone() }

func cloneProgress(sources []Progress) []Progress {
	clones := make([]Progress, len(sources))
	for i, s := range sources {
		clones[i] = Progress{s.Position.clone(), maps.Clone(s.Lag)}
	}
	return clones
}

// Close stops reading, at once.
func (r *Reader) Close() {
	r.stop()
	<-r.stopped
}
