package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

// transactionTimeouts are tried in turn, since a broker refuses one above its
// transaction.max.timeout.ms and does not say what that is. The first is its default.
var transactionTimeouts = []time.Duration{
	15 * time.Minute, 10 * time.Minute, 5 * time.Minute, 2 * time.Minute, time.Minute,
	30 * time.Second, 10 * time.Second, 5 * time.Second, 2 * time.Second, time.Second,
}

// awaitQuota waits until the brokers take writes again. A transaction that would not outlive
// the wait and the next round is committed first: the broker would abort it, and every repeat.
func (p *Producer) awaitQuota(ctx context.Context) error {
	delay := p.client.throttled(kmsg.Produce.Int16())
	if p.added != nil && time.Since(p.opened)+delay+p.lastRound > p.timeouts[0]*4/5 {
		p.client.log.Warn("writing takes longer than the broker lets a transaction last, so this part commits by itself; "+
			"raise the client's quota to keep each epoch in one transaction", zap.Duration("limit", p.timeouts[0]))
		if err := p.Commit(ctx); err != nil {
			return err
		}
	}
	return p.client.sleep(ctx, delay)
}

// AbortAbandoned fences the producer with this id if a transaction is open on one of the topics,
// which would hold up committed reads until it times out. Only the leader may call it.
// Without the right to the id it only warns.
func (c *Client) AbortAbandoned(ctx context.Context, transactionalID string, topics ...string) error {
	for _, topic := range topics {
		bounds, err := c.Bounds(ctx, topic)
		if errors.Is(err, ErrNoTopic) {
			continue
		} else if err != nil {
			return err
		}
		if !slices.ContainsFunc(bounds, func(b Bounds) bool { return b.Stable < b.End }) {
			continue
		}
		_, err = c.NewProducer(ctx, transactionalID)
		if errors.Is(err, ErrDenied) {
			c.log.Warn("waiting for the broker to abort an open transaction", zap.String("topic", topic), zap.Error(err))
			return nil
		}
		return err
	}
	return nil
}

// addToTransaction adds partitions to the transaction, which opens it if need be.
func (p *Producer) addToTransaction(ctx context.Context, topic string, partitions []int32) error {
	var missing []int32
	for _, partition := range partitions {
		if !p.added[topicPartition{topic, partition}] {
			missing = append(missing, partition)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	opening := p.added == nil
	if opening {
		p.added, p.opened = map[topicPartition]bool{}, time.Now()
	}
	err := p.addPartitions(ctx, topic, missing)
	if opening && errors.Is(err, kerr.InvalidProducerIDMapping) {
		// The coordinator forgets a producer that has been idle for a week.
		if err := p.renew(ctx); err != nil {
			return err
		}
		err = p.addPartitions(ctx, topic, missing)
	}
	if errors.Is(err, kerr.InvalidProducerIDMapping) {
		return fmt.Errorf("%w: %w", ErrFenced, err)
	}
	for _, partition := range missing {
		p.added[topicPartition{topic, partition}] = err == nil
	}
	return err
}

func (p *Producer) addPartitions(ctx context.Context, topic string, partitions []int32) error {
	ask := func(address string) error {
		resp, err := request[*kmsg.AddPartitionsToTxnResponse](ctx, p.client, address, &kmsg.AddPartitionsToTxnRequest{
			Version: 3, TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch,
			Topics: []kmsg.AddPartitionsToTxnRequestTopic{{Topic: topic, Partitions: partitions}},
		})
		if err != nil {
			return err
		}
		for _, t := range resp.Topics {
			for _, answer := range t.Partitions {
				if answer.ErrorCode != 0 && answer.ErrorCode != kerr.OperationNotAttempted.Code {
					return producerError(answer.ErrorCode, "Write on the topic and "+p.key().right())
				}
			}
		}
		return nil
	}
	return p.client.retry(ctx, fmt.Sprintf("adding topic %q to a transaction", topic), func() error {
		err := p.client.askCoordinator(ctx, p.key(), ask)
		if errors.Is(err, kerr.UnknownTopicOrPartition) {
			delete(p.layouts, topic)
			if _, err := p.layout(ctx, topic, partitions); err != nil {
				return err
			}
		}
		return err
	})
}

// Commit commits the open transaction, if there is one. It may return ErrFenced.
func (p *Producer) Commit(ctx context.Context) error {
	if p.failed != nil {
		return p.failed
	}
	return p.endTransaction(ctx, "committing a transaction", true)
}

// Abort aborts the open transaction, if there is one. It may return ErrFenced.
func (p *Producer) Abort(ctx context.Context) error {
	return p.endTransaction(ctx, "aborting a transaction", false)
}

func (p *Producer) endTransaction(ctx context.Context, task string, commit bool) error {
	if p.added == nil {
		return nil
	}
	ask := func(address string) error {
		resp, err := request[*kmsg.EndTxnResponse](ctx, p.client, address, &kmsg.EndTxnRequest{
			Version: 3, TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch, Commit: commit,
		})
		if err != nil {
			p.needsEpoch = true // arriving late, this request would end the next transaction
			return err
		}
		return producerError(resp.ErrorCode, p.key().right())
	}
	err := p.client.retry(ctx, task, func() error { return p.client.askCoordinator(ctx, p.key(), ask) })
	switch {
	case p.failed != nil && errors.Is(err, kerr.InvalidTxnState): // it never opened
	case isAny(err, kerr.InvalidTxnState, kerr.InvalidProducerIDMapping):
		return fmt.Errorf("%w: %w", ErrFenced, err)
	case err != nil:
		return err
	}
	p.added, p.failed = nil, nil
	return nil
}
