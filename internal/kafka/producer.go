package kafka

import (
	"context"
	"math"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Producer writes each record once and in order, whatever it has to retry.
// One goroutine uses it at a time.
type Producer struct {
	client          *Client
	transactionalID string
	layouts         map[string]layout
	requestBytes    int             // the limit on a request
	timeouts        []time.Duration // of a transaction, from the one in use on
	lastRound       time.Duration   // how long the latest requests took

	id        int64
	epoch     int16
	sequences map[topicPartition]int32 // of the next record
	// needsEpoch says that a request with an unknown outcome may still be on its way.
	// The producer then takes a new epoch before it writes again, which fences that request.
	needsEpoch bool

	added  map[topicPartition]bool // in the open transaction; nil without one
	opened time.Time
	failed error // why the open transaction lacks records
}

type topicPartition struct {
	topic     string
	partition int32
}

// NewProducer returns a producer that is idempotent, and transactional unless the id is empty.
// It fences every earlier producer with that id, and aborts what they left open.
func (c *Client) NewProducer(ctx context.Context, transactionalID string) (*Producer, error) {
	p := &Producer{
		client: c, transactionalID: transactionalID, layouts: map[string]layout{},
		requestBytes: maxRequestBytes, timeouts: transactionTimeouts, id: -1, epoch: -1,
	}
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
	ask := func(address string) error { return p.initialize(ctx, address) }
	return p.client.retry(ctx, "starting a producer", func() error {
		if p.transactional() {
			return p.client.askCoordinator(ctx, p.key(), ask)
		}
		return p.client.askAny(ctx, ask)
	})
}

func (p *Producer) initialize(ctx context.Context, address string) error {
	req := &kmsg.InitProducerIDRequest{Version: 4, ProducerID: -1, ProducerEpoch: -1}
	right := "Write on a topic"
	if p.transactional() {
		req.TransactionalID, req.ProducerID, req.ProducerEpoch = &p.transactionalID, p.id, p.epoch
		req.TransactionTimeoutMillis, right = int32(p.timeouts[0].Milliseconds()), p.key().right()
	}
	resp, err := request[*kmsg.InitProducerIDResponse](ctx, p.client, address, req)
	switch {
	case err != nil:
		return err
	case resp.ErrorCode == kerr.InvalidTransactionTimeout.Code && len(p.timeouts) > 1:
		p.timeouts = p.timeouts[1:]
		return p.initialize(ctx, address)
	case resp.ErrorCode != 0:
		return producerError(resp.ErrorCode, right)
	}
	p.id, p.epoch, p.sequences, p.needsEpoch = resp.ProducerID, resp.ProducerEpoch, map[topicPartition]int32{}, false
	return nil
}

func producerError(code int16, right string) error {
	err := brokerError(code, right)
	if isAny(err, kerr.ProducerFenced, kerr.InvalidProducerEpoch) {
		return ErrFenced
	}
	return err
}
