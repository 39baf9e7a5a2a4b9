package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// transactionTimeout is how long a transaction may stay open before its coordinator aborts it.
const transactionTimeout = 2 * time.Minute

// A Producer writes each record once and in order, whatever it has to retry.
// One goroutine uses it at a time.
type Producer struct {
	client          *Client
	transactionalID string
	layouts         map[string]layout

	id        int64
	epoch     int16
	sequences map[topicPartition]int32 // of the next record
	// needsEpoch says that a request with an unknown outcome may still be on its way.
	// The producer then takes a new epoch before it writes again, which fences that request.
	needsEpoch bool

	added  map[topicPartition]bool // in the open transaction; nil without one
	failed error                   // why the open transaction lacks records
}

type topicPartition struct {
	topic     string
	partition int32
}

// NewProducer returns a producer that is idempotent, and transactional unless the id is empty.
// It fences every earlier producer with that id, and aborts what they left open.
func (c *Client) NewProducer(ctx context.Context, transactionalID string) (*Producer, error) {
	p := &Producer{client: c, transactionalID: transactionalID, layouts: map[string]layout{}, id: -1, epoch: -1}
	if err := p.renew(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Producer) transactional() bool { return p.transactionalID != "" }

func (p *Producer) key() coordinatorKey { return coordinatorKey{p.transactionalID, true} }

// renew takes a new epoch, in which sequence numbers begin again. A transactional producer
// shows its present one, so it is refused rather than fence its own successor.
func (p *Producer) renew(ctx context.Context) error {
	if !p.transactional() && p.id >= 0 && p.epoch < math.MaxInt16-1 {
		p.epoch, p.sequences, p.needsEpoch = p.epoch+1, map[topicPartition]int32{}, false
		return nil
	}
	ask := func(address string) error {
		req := &kmsg.InitProducerIDRequest{Version: 4, ProducerID: -1, ProducerEpoch: -1}
		right := "Write on a topic"
		if p.transactional() {
			req.TransactionalID, req.ProducerID, req.ProducerEpoch = &p.transactionalID, p.id, p.epoch
			req.TransactionTimeoutMillis, right = int32(transactionTimeout.Milliseconds()), p.key().right()
		}
		resp, err := request[*kmsg.InitProducerIDResponse](ctx, p.client, address, req)
		if err != nil {
			return err
		}
		if resp.ErrorCode != 0 {
			return producerError(resp.ErrorCode, right)
		}
		p.id, p.epoch, p.sequences, p.needsEpoch = resp.ProducerID, resp.ProducerEpoch, map[topicPartition]int32{}, false
		return nil
	}
	return p.client.retry(ctx, "starting a producer", func() error {
		if p.transactional() {
			return p.client.askCoordinator(ctx, p.key(), ask)
		}
		return p.client.askAny(ctx, ask)
	})
}

func producerError(code int16, right string) error {
	err := brokerError(code, right)
	if isAny(err, kerr.ProducerFenced, kerr.InvalidProducerEpoch) {
		return ErrFenced
	}
	return err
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
		p.added = map[topicPartition]bool{}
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
