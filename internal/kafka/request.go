package kafka

import (
	"context"
	"math"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

// A broker closes the connection on a request above its socket.request.max.bytes, without a word.
const (
	// maxRequestBytes suits Azure Event Hubs, the strictest known. Only a record that is larger
	// by itself makes a larger request.
	maxRequestBytes = 1_000_000
	// maxRecordBytes is below Apache Kafka's default limit.
	maxRecordBytes = 64 << 20
	// safeRequestBytes is a size that every broker is taken to accept.
	safeRequestBytes = 64 << 10
	// sizeProbes is how often a broker must hang up on a size to be believed.
	sizeProbes = 3

	// What a request holds beside its batches and the transactional id, at most.
	requestOverhead   = 512
	partitionOverhead = 16
)

// A leaderRequest is one round's batches for one leader, and what came of them.
type leaderRequest struct {
	queues []*queue
	bytes  int

	answers   map[int32]*kmsg.ProduceResponseTopicPartition
	err       error
	oversized bool // the leader reads no request of this size
}

// pack fills a request for each leader. The queues that find no room wait for a later round.
func (w *write) pack(l layout) map[string]*leaderRequest {
	requests := map[string]*leaderRequest{}
	for _, q := range w.queues {
		leader := l.leaders[q.partition]
		r := requests[leader]
		if r == nil {
			r = &leaderRequest{bytes: requestOverhead + len(w.transactionalID)}
		}
		room, first := w.requestBytes-r.bytes-partitionOverhead, len(r.queues) == 0
		if q.lost || !first && room <= batchHeaderBytes {
			continue
		}
		batch, count := q.batch, q.count
		if batch == nil {
			batch, count = w.encode(q, min(q.limit, room))
		}
		if len(batch) > room && !first {
			continue
		}
		q.batch, q.count = batch, count
		if len(batch) > maxRecordBytes {
			w.shrink(q)
			continue
		}
		r.queues, r.bytes = append(r.queues, q), r.bytes+partitionOverhead+len(batch)
		requests[leader] = r
	}
	return requests
}

func (w *write) send(ctx context.Context, leader string, r *leaderRequest) {
	if leader == "" {
		r.err = partitionError(r.queues[0].partition, kerr.LeaderNotAvailable)
		return
	}
	var batches []kmsg.ProduceRequestTopicPartition
	for _, q := range r.queues {
		batches = append(batches, kmsg.ProduceRequestTopicPartition{Partition: q.partition, Records: q.batch})
	}
	r.answers, r.err = w.sendBatches(ctx, leader, batches)
	r.oversized = hungUp(r.err) && r.bytes > safeRequestBytes && w.refusesSize(ctx, leader, batches)
}

func (w *write) sendBatches(ctx context.Context, leader string, batches []kmsg.ProduceRequestTopicPartition) (map[int32]*kmsg.ProduceResponseTopicPartition, error) {
	req := &kmsg.ProduceRequest{
		Version: 9, Acks: -1, TimeoutMillis: int32(w.client.timeout.Milliseconds()),
		Topics: []kmsg.ProduceRequestTopic{{Topic: w.topic, Partitions: batches}},
	}
	if w.transactional() {
		req.TransactionID = &w.transactionalID
	}
	resp, err := request[*kmsg.ProduceResponse](ctx, w.client, leader, req)
	if err != nil {
		return nil, err
	}
	answers := map[int32]*kmsg.ProduceResponseTopicPartition{}
	for _, t := range resp.Topics {
		for i := range t.Partitions {
			answers[t.Partitions[i].Partition] = &t.Partitions[i]
		}
	}
	return answers, nil
}

// refusesSize tells a limit on size from a broker that is stopping: it answers a small request,
// and hangs up on the large one, time after time. The probe goes to partitions that no topic
// has, so it writes nothing.
func (w *write) refusesSize(ctx context.Context, leader string, batches []kmsg.ProduceRequestTopicPartition) bool {
	for i := range batches {
		batches[i].Partition = math.MaxInt32 - int32(i)
	}
	for range sizeProbes {
		if _, err := w.client.lookUpAt(ctx, leader, w.topic); err != nil {
			return false
		}
		if _, err := w.sendBatches(ctx, leader, batches); !hungUp(err) {
			return false
		}
	}
	return true
}

// shrinkRequest answers a request that is too large: with fewer batches, or with a smaller one.
func (w *write) shrinkRequest(r *leaderRequest) {
	if r.bytes <= w.requestBytes && (len(r.queues) > 1 || r.queues[0].count > 1) {
		w.requestBytes = r.bytes / 2
		w.client.log.Warn("the broker closes the connection on a large request; sending smaller ones",
			zap.Int("refused_bytes", r.bytes))
	}
	if len(r.queues) == 1 {
		w.shrink(r.queues[0])
	}
}
