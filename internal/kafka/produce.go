package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

// batchBytes is below the size that a topic takes by default. A refused batch is halved.
const batchBytes = 512 << 10

// Written holds the offsets of the first record that Produce wrote to a partition and after the last.
type Written struct{ First, Next int64 }

// A write is one call of Produce. It goes in rounds, with at most one batch of each partition
// in flight, which is what keeps their order.
type write struct {
	*Producer
	topic    string
	records  []Record
	queues   []*queue
	written  map[int32]Written
	tooLarge error
	encoded  []byte // scratch: the records of a batch
}

// A queue holds the records that one partition has yet to acknowledge.
type queue struct {
	topicPartition
	pending []int // indices of records
	limit   int   // bytes in a batch
	batch   []byte
	count   int  // records in batch, which is sent unchanged until its fate is known
	lost    bool // the broker lost track of the sequence numbers, and wrote nothing
}

// Produce writes each record to its Partition, and returns once all in-sync replicas have them.
// A Time of 0 is now. A transactional producer opens a transaction if it has none. If the broker
// is about to abort that for its age, as under a quota, Produce commits it and goes on in another.
//
// After a *TooLargeError the producer and its transaction go on. After another error some of
// the records may have been written, and a transaction can only abort.
func (p *Producer) Produce(ctx context.Context, topic string, records []Record) (map[int32]Written, error) {
	w := &write{Producer: p, topic: topic, records: records, written: map[int32]Written{}}
	if p.failed != nil {
		return w.written, p.failed
	}
	if err := w.run(ctx); err != nil {
		p.needsEpoch = true
		if p.added != nil {
			p.failed = fmt.Errorf("the transaction can only abort, after: %w", err)
		}
		return w.written, err
	}
	return w.written, w.tooLarge
}

func (w *write) run(ctx context.Context) error {
	partitions := w.enqueue()
	task := fmt.Sprintf("writing to topic %q", w.topic)
	for len(w.queues) > 0 {
		if err := w.prepare(ctx, partitions); err != nil {
			return err
		}
		if err := w.client.retry(ctx, task, func() error { return w.round(ctx, partitions) }); err != nil {
			return err
		}
	}
	return nil
}

// prepare gives the next round a producer epoch, and a transaction with time left.
func (w *write) prepare(ctx context.Context, partitions []int32) error {
	if slices.ContainsFunc(w.queues, func(q *queue) bool { return q.batch != nil }) {
		return nil // a batch that may have been written belongs to the present ones
	}
	if w.transactional() {
		if err := w.awaitQuota(ctx); err != nil {
			return err
		}
	}
	if w.needsEpoch && w.added == nil {
		if err := w.renew(ctx); err != nil {
			return err
		}
	}
	if !w.transactional() {
		return nil
	}
	return w.addToTransaction(ctx, w.topic, partitions)
}

func (w *write) enqueue() (partitions []int32) {
	queues := map[int32]*queue{}
	for i := range w.records {
		partition := w.records[i].Partition
		q := queues[partition]
		if q == nil {
			q = &queue{topicPartition: topicPartition{w.topic, partition}, limit: batchBytes}
			queues[partition], w.queues, partitions = q, append(w.queues, q), append(partitions, partition)
		}
		q.pending = append(q.pending, i)
	}
	return partitions
}

// layout returns the topic's layout, from the last write if that had these partitions and went well.
func (p *Producer) layout(ctx context.Context, topic string, partitions []int32) (l layout, err error) {
	l = p.layouts[topic]
	missing := func(partition int32) bool { return !l.has(partition) }
	if !slices.ContainsFunc(partitions, missing) {
		return l, nil
	}
	if l, err = p.client.lookUp(ctx, topic); err != nil {
		return l, err
	}
	if i := slices.IndexFunc(partitions, missing); i >= 0 {
		return l, fmt.Errorf("it has no partition %d: %w", partitions[i], ErrNoTopic)
	}
	p.layouts[topic] = l
	return l, nil
}

// round sends one request to each leader, all at once.
func (w *write) round(ctx context.Context, partitions []int32) error {
	l, err := w.layout(ctx, w.topic, partitions)
	if err != nil {
		return err
	}
	if err := w.recoverSequences(ctx); err != nil {
		return err
	}
	requests := w.pack(l)
	began := time.Now()
	var sending sync.WaitGroup
	for leader, r := range requests {
		sending.Go(func() { w.send(ctx, leader, r) })
	}
	sending.Wait()
	w.lastRound = time.Since(began)

	var failure error
	for _, r := range requests {
		if r.oversized {
			w.shrinkRequest(r)
			continue
		}
		for _, q := range r.queues {
			err := r.err
			if err == nil {
				err = w.handleAnswer(q, r.answers[q.partition])
			}
			if err != nil && (failure == nil || retriable(failure)) {
				failure = err
			}
		}
	}
	if failure != nil {
		delete(w.layouts, w.topic)
	}
	w.queues = slices.DeleteFunc(w.queues, func(q *queue) bool { return len(q.pending) == 0 })
	return failure
}

// recoverSequences begins a new epoch for the queues that need one. It waits until the others
// are through, since a batch in doubt could be written twice under new numbers.
func (w *write) recoverSequences(ctx context.Context) error {
	if slices.ContainsFunc(w.queues, func(q *queue) bool { return !q.lost }) {
		return nil
	}
	w.client.log.Info("the broker no longer knows this producer; starting a new sequence", zap.String("topic", w.topic))
	for _, q := range w.queues {
		q.lost = false
	}
	return w.renew(ctx)
}

// handleAnswer acts on a leader's answer to the queue's batch.
func (w *write) handleAnswer(q *queue, answer *kmsg.ProduceResponseTopicPartition) error {
	if answer == nil {
		return partitionError(q.partition, retriableError("the broker left it out of its answer"))
	}
	err := producerError(answer.ErrorCode, "Write on the topic")
	switch {
	case err == nil:
		written, begun := w.written[q.partition]
		if !begun {
			written.First = answer.BaseOffset
		}
		written.Next = answer.BaseOffset + int64(q.count)
		w.written[q.partition] = written
		w.sequences[q.topicPartition] = (w.sequences[q.topicPartition] + int32(q.count)) & math.MaxInt32
		q.pending, q.batch = q.pending[q.count:], nil
		return nil
	case isAny(err, kerr.MessageTooLarge, kerr.RecordListTooLarge):
		w.shrink(q)
		return nil
	case isAny(err, kerr.UnknownProducerID, kerr.OutOfOrderSequenceNumber) && !w.transactional() && w.sequences[q.topicPartition] != 0:
		q.lost, q.batch = true, nil
		return nil
	case w.transactional() && isAny(err, kerr.UnknownProducerID, kerr.OutOfOrderSequenceNumber, kerr.InvalidTxnState, kerr.InvalidProducerIDMapping):
		err = fmt.Errorf("%w: %w", ErrFenced, err)
	case answer.ErrorMessage != nil && !isAny(err, ErrDenied, ErrFenced):
		err = withMessage(err, *answer.ErrorMessage)
	}
	return partitionError(q.partition, err)
}

// shrink answers a batch that is too large: with a smaller one, or by giving up on the partition.
func (w *write) shrink(q *queue) {
	if q.count > 1 {
		q.limit, q.batch = len(q.batch)/2, nil
		return
	}
	var earlier *TooLargeError
	if index := q.pending[0]; !errors.As(w.tooLarge, &earlier) || index < earlier.Index {
		w.tooLarge = &TooLargeError{Topic: w.topic, Index: index, Bytes: len(q.batch)}
	}
	q.pending, q.batch = nil, nil
}
