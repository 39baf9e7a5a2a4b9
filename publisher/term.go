package publisher

import (
	"context"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// idsPerTerm ids belong to each term alone, so none is given twice, whatever was lost.
const idsPerTerm = 1_000_000_000

// maxTerm is the last term whose ids are all below 2^53.
const maxTerm = (1<<53 - 1) / idsPerTerm

func validTerm(term int64) bool { return term >= 1 && term <= maxTerm }

func lastID(term int64) message.ClusterID { return message.ClusterID(term * idsPerTerm) }

// termPrefix starts the metadata of the group's offsets, which holds the latest term.
const termPrefix = "starling term "

// A Term is one instance's unbroken time as leader. After an error it is over.
type Term struct {
	p        *Publisher
	lease    *kafka.Lease
	producer *kafka.Producer
	number   int64
	headers  []kafka.Header

	epoch         int64 // the highest that was written, by anyone
	historyOffset int64
	rejections    rejectionLog
}

// Lead begins a term: it fences the predecessor, reads all that it wrote, and completes
// its history. The group's offsets are set to input.
func (p *Publisher) Lead(ctx context.Context, lease *kafka.Lease, input message.Offsets) (*Term, error) {
	t := &Term{p: p, lease: lease}
	if err := t.begin(ctx, input); err != nil {
		t.End(ctx)
		return nil, interruption(err)
	}
	return t, nil
}

func (t *Term) begin(ctx context.Context, input message.Offsets) error {
	p := t.p
	// Claiming first keeps a deposed instance from fencing the true leader's producer.
	if err := t.claim(ctx, input); err != nil {
		return err
	}
	var err error
	if t.producer, err = p.client.NewProducer(ctx, p.opts.TransactionalID); err != nil {
		return err
	}
	if err := p.follow(ctx, toEnd); err != nil {
		return err
	}
	if err := p.adoptUnfinished(ctx); err != nil {
		return err
	}
	if p.term >= t.number {
		if err := t.claim(ctx, input); err != nil {
			return err
		}
	}
	t.epoch = p.mirror.epoch
	if p.last != nil {
		t.epoch = max(t.epoch, p.last.Epoch)
	}
	if err := t.readRejections(ctx); err != nil {
		return err
	}
	return t.completeHistory(ctx)
}

// claim takes a number above every term known, and writes it in the group's offsets.
// Kafka refuses that to a past generation, so no two leaders share a number even if
// the first has written nothing yet. If the group was lost, the topics know the terms.
func (t *Term) claim(ctx context.Context, input message.Offsets) error {
	metadata, err := t.lease.Metadata(ctx)
	if err != nil {
		return err
	}
	t.number = max(t.number, t.p.term)
	for _, text := range metadata {
		digits, ours := strings.CutPrefix(text, termPrefix)
		if term, err := strconv.ParseInt(digits, 10, 64); ours && err == nil && validTerm(term) {
			t.number = max(t.number, term)
		}
	}
	t.number++
	if !validTerm(t.number) {
		return fmt.Errorf("term %d would give cluster ids above 2^53: publish to new topics under a new group", t.number)
	}
	t.headers = []kafka.Header{numberHeader(message.TermHeader, t.number)}
	return t.renew(ctx, input)
}

// renew commits the group's offsets, which shows lag and proves that the lease holds.
func (t *Term) renew(ctx context.Context, input message.Offsets) error {
	return t.lease.Commit(ctx, input, termPrefix+strconv.FormatInt(t.number, 10))
}

// Number returns the term's number, which is above that of every earlier term.
func (t *Term) Number() int64 { return t.number }

// FirstID returns the lowest cluster id that this term may give.
func (t *Term) FirstID() message.ClusterID { return t.LastID() - idsPerTerm + 1 }

// LastID returns the highest cluster id that this term may give.
func (t *Term) LastID() message.ClusterID { return lastID(t.number) }

// NextEpoch returns the number of the epoch to publish next.
func (t *Term) NextEpoch() int64 { return t.epoch + 1 }

// Assignments returns the clustering that the next epoch's changes must start from,
// and whether that is exactly the one of the last epoch record.
func (t *Term) Assignments() (all iter.Seq2[string, message.ClusterID], finished bool) {
	p := t.p
	return p.mirror.all(), p.last != nil && !p.outputTruncated() &&
		p.mirror.epoch == p.last.Epoch && p.mirror.names.Len() == p.last.Vertices
}

// End aborts an open transaction, which would hold up subscribers until a successor
// came. It waits only briefly, since that successor aborts it as well.
func (t *Term) End(ctx context.Context) {
	t.p.unobserved = unobserved{reset: true} // the measures that the Observer has will no longer be kept up
	if t.producer == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 500*time.Millisecond)
	defer cancel()
	_ = t.producer.Abort(ctx)
}
