package publisher

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A Term is one instance's unbroken time as leader. After an error it is over.
type Term struct {
	p        *Publisher
	lease    *kafka.Lease
	producer *kafka.Producer
	number   int64
	headers  []kafka.Header

	epoch      int64 // the highest that was written, by anyone and at any level
	levels     []*levelTerm
	rejections rejectionLog
}

// A levelTerm is a Term at work on one level's topics.
type levelTerm struct {
	*Term
	p             *Publisher
	historyOffset int64
}

// Lead begins a term: it fences the predecessor, reads all that it wrote, and completes
// its history. The group's offsets are set to Options.Inputs.
func (p *Publisher) Lead(ctx context.Context, lease *kafka.Lease) (*Term, error) {
	t := &Term{p: p, lease: lease}
	for _, level := range p.levels {
		t.levels = append(t.levels, &levelTerm{Term: t, p: level})
	}
	if err := t.begin(ctx); err != nil {
		t.End(ctx)
		return nil, interruption(err)
	}
	return t, nil
}

func (t *Term) begin(ctx context.Context) error {
	// Claiming first keeps a deposed instance from fencing the true leader's producer.
	if err := t.claim(ctx); err != nil {
		return err
	}
	var err error
	if t.producer, err = t.p.client.NewProducer(ctx, t.p.opts.TransactionalID); err != nil {
		return err
	}
	if t.p.opts.TransactionalID == "" { // a predecessor in the other mode would hold up every reader
		if err := t.p.client.AbortAbandoned(ctx, t.p.client.Shard().Qualify(t.lease.Group()), t.p.topicNames()...); err != nil {
			return err
		}
	}
	for _, p := range t.p.levels {
		if err := p.follow(ctx, toEnd); err != nil {
			return err
		}
		if err := p.adoptUnfinished(ctx); err != nil {
			return err
		}
		t.epoch = max(t.epoch, p.mirror.epoch)
		if p.last != nil {
			t.epoch = max(t.epoch, p.last.Epoch)
		}
	}
	if t.p.highestTerm() >= t.number {
		if err := t.claim(ctx); err != nil {
			return err
		}
	}
	if err := t.p.pruneOutbox(); err != nil {
		return err
	}
	if err := t.readRejections(ctx); err != nil {
		return err
	}
	for _, level := range t.levels {
		if err := level.completeHistory(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p *Publisher) highestTerm() (term int64) {
	for _, level := range p.levels {
		term = max(term, level.term)
	}
	return term
}

// claim takes a number above every term known, and writes it in the group's offsets.
// Kafka refuses that to a past generation, so no two leaders share a number even if
// the first has written nothing yet. If the group was lost, the topics know the terms.
func (t *Term) claim(ctx context.Context) error {
	metadata, err := t.lease.Metadata(ctx)
	if err != nil {
		return err
	}
	t.number = max(t.number, t.p.highestTerm(), message.LatestTerm(metadata))
	shard := t.p.client.Shard()
	t.number = message.NextTerm(t.number, shard.Number, shard.Of)
	if !message.ValidTerm(t.number) {
		return fmt.Errorf("term %d would give cluster ids above 2^53: publish to new topics under a new group", t.number)
	}
	t.headers = []kafka.Header{kafka.NumberHeader(message.TermHeader, t.number)}
	return t.renew(ctx, t.p.opts.Inputs())
}

// renew commits the group's offsets, which shows lag and proves that the lease holds.
func (t *Term) renew(ctx context.Context, inputs message.Inputs) error {
	return t.lease.CommitOffsets(ctx, inputs.ByTopic(), message.TermMetadata(t.number))
}

// Number returns the term's number, which is above that of every earlier term.
func (t *Term) Number() int64 { return t.number }

// FirstID returns the lowest cluster id that this term may give.
func (t *Term) FirstID() message.ClusterID { return t.LastID() - message.IDsPerTerm + 1 }

// LastID returns the highest cluster id that this term may give.
func (t *Term) LastID() message.ClusterID { return message.LastID(t.number) }

// NextEpoch returns the number of the epoch to publish next.
func (t *Term) NextEpoch() int64 { return t.epoch + 1 }

// A Baseline is the clustering that a level's next changes must start from.
type Baseline struct {
	Assignments iter.Seq2[string, message.ClusterID]
	Last        *message.Epoch // the level's last epoch record, or nil
	Finished    bool           // the assignments are exactly those of Last
}

// Baselines returns what the topics of each level hold, the main one first.
func (t *Term) Baselines() (levels []Baseline) {
	for _, p := range t.p.levels {
		finished := p.last != nil && !p.outputTruncated() && p.mirror.epoch == p.last.Epoch && p.mirror.names.Len() == p.last.Vertices
		levels = append(levels, Baseline{p.mirror.all(), p.last, finished})
	}
	return levels
}

// Assignments returns the main level's Baseline.
func (t *Term) Assignments() (all iter.Seq2[string, message.ClusterID], finished bool) {
	main := t.Baselines()[0]
	return main.Assignments, main.Finished
}

// End aborts an open transaction, which would hold up subscribers until a successor
// came. It waits only briefly, since that successor aborts it as well.
func (t *Term) End(ctx context.Context) {
	for _, p := range t.p.levels {
		p.unobserved = unobserved{reset: true} // the measures that the Observer has will no longer be kept up
	}
	if t.producer == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 500*time.Millisecond)
	defer cancel()
	_ = t.producer.Abort(ctx)
}
