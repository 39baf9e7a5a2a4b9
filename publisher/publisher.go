// Package publisher makes Kafka's topics match a clustering.
//
// The output topic is the record of what was published. A [Publisher] folds it, whoever
// wrote it, and a [Term] writes the difference between that and the clustering. This
// one mechanism covers a crash within an epoch, a lost disk, a takeover, and a late
// write by a deposed leader. Each finer level has topics of its own, which are kept in the same way. A [Ledger] gives clusters their lasting ids.
package publisher

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// ErrInterrupted wraps the errors that end a term, but not the publisher:
// it can follow or lead again.
var ErrInterrupted = errors.New("publishing was interrupted")

// Options name the topics, and say how to write to them.
type Options struct {
	OutputTopic, EpochTopic, HistoryTopic, RejectedTopic string
	// Partitions, of the output topic, and ReplicationFactor apply to missing topics.
	Partitions, ReplicationFactor int
	// TransactionalID, if set, makes each epoch a transaction.
	TransactionalID string

	// Inputs returns how far the sources have been read into the store.
	Inputs func() message.Inputs
	// SoleTopic is the source of an epoch record that tells neither its name nor its id.
	SoleTopic string
	// InputTopicID is not called.
	//
	// Deprecated: Inputs has the id of each source.
	InputTopicID func() string

	// Levels are the finer levels, each published like the main one and under its terms.
	Levels []Level

	Store    Store
	Observer Observer
	Logger   *zap.Logger
}

// A Level is where a finer clustering is published.
type Level struct {
	OutputTopic, EpochTopic, HistoryTopic string
	Observer                              Observer
}

// A Store keeps the cache of the output topic and the outbox of rejected messages.
type Store interface {
	Blob(name string) ([]byte, error)
	PutBlob(name string, data []byte) error
	Outbox(maxBytes int) (entries [][]byte, last uint64, err error)
	DropOutbox(through uint64) error
}

// An Observer learns of finished epochs, whichever instance published them.
type Observer interface {
	// Reset replaces all that was observed.
	Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History)
	// Apply goes on to the epoch of record. Only the leader knows the measures.
	Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures)
}

// A Publisher knows what the topics hold. One goroutine uses it and its terms.
type Publisher struct {
	client *kafka.Client
	store  Store
	log    *zap.Logger
	opts   Options
	level  int          // 0 for the main one, which alone has a rejected topic
	levels []*Publisher // all of them, this one first; nil in a finer one

	output, epochs, history, rejected kafka.Topic
	tombstoneLife                     time.Duration
	warnedPartitions                  int

	last         *message.Epoch // the latest record of the highest term
	lastNotAtEnd bool           // something else follows last in the epoch topic
	epochsRead   int64
	term         int64 // the highest term seen anywhere

	mirror    *mirror
	unwritten []message.History // of unfinished epochs, and perhaps not in its topic
	unsaved   int               // changes that the cache lacks
	savedAt   time.Time

	unobserved unobserved
}

// Open creates the topics that are missing, and reads the cache and the last epoch record.
func Open(ctx context.Context, client *kafka.Client, opts Options) (*Publisher, error) {
	var levels []*Publisher
	main := Level{opts.OutputTopic, opts.EpochTopic, opts.HistoryTopic, opts.Observer}
	for n, level := range slices.Concat([]Level{main}, opts.Levels) {
		opts.Observer = level.Observer
		p := &Publisher{
			client: client, store: opts.Store, log: opts.Logger, opts: opts, level: n,
			output:     kafka.Topic{Name: level.OutputTopic},
			epochs:     kafka.Topic{Name: level.EpochTopic},
			history:    kafka.Topic{Name: level.HistoryTopic},
			rejected:   kafka.Topic{Name: opts.RejectedTopic},
			mirror:     newMirror(),
			unobserved: unobserved{reset: true},
		}
		if err := p.loadCache(); err != nil {
			return nil, err
		}
		if err := p.ensureTopics(ctx); err != nil {
			return nil, err
		}
		if err := p.readEpochs(ctx, toStable); err != nil {
			return nil, err
		}
		if p.last != nil && p.last.Shards != client.Shard().Of {
			return nil, fmt.Errorf("topic %q was published with another --sharded, so its partitions mean something else: "+
				"set it as it was, or use a new --output-topic and --data-dir", p.output.Name)
		}
		levels = append(levels, p)
	}
	levels[0].levels = levels
	return levels[0], nil
}

// Watch tells when Follow, or a term's Check, may find something new.
func (p *Publisher) Watch() *kafka.Watch {
	var topics []string
	for _, level := range p.levels {
		topics = append(topics, level.output.Name, level.epochs.Name)
	}
	return p.client.Watch(topics...)
}

// Last returns the last epoch record that was read or written, or nil before the first.
func (p *Publisher) Last() *message.Epoch { return p.last }

// Published reports whether the output topic holds any record.
func (p *Publisher) Published(ctx context.Context) (bool, error) {
	bounds, err := p.client.Bounds(ctx, p.output.Name)
	return slices.ContainsFunc(bounds, func(b kafka.Bounds) bool { return b.End > b.Start }), err
}

// settled reports whether the mirror is the last epoch, no more and no less.
func (p *Publisher) settled() bool {
	return p.lastDescribesOutput() && p.mirror.topicID == p.output.ID && len(p.mirror.repairs) == 0 &&
		p.mirror.epoch == p.last.Epoch && !p.outputTruncated()
}

// outputTruncated reports, once the topic has been followed, whether it ends before the last epoch does.
func (p *Publisher) outputTruncated() bool {
	return p.lastDescribesOutput() && !p.mirror.offsets.Reached(p.last.OutputOffsets)
}

func (p *Publisher) lastDescribesOutput() bool {
	return p.last != nil && p.last.OutputTopicID == p.output.ID
}

// interruption marks the errors after which a new look at the topics sets things right.
func interruption(err error) error {
	for _, passing := range []error{kafka.ErrFenced, kafka.ErrNoTopic, kafka.ErrRecreated, kafka.ErrOutOfRange} {
		if errors.Is(err, passing) {
			return fmt.Errorf("%w: %w", ErrInterrupted, err)
		}
	}
	return err
}
