package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	maxFetchBytes = 16 << 20
	// longPoll is how long a broker may hold a fetch while it has nothing to send.
	longPoll = 200 * time.Millisecond
	// shortPoll paces the fetches for idle partitions while others wait for room.
	shortPoll = 50 * time.Millisecond
	// maxDamagedReplies tells damage on the way from damage on the broker's disk.
	maxDamagedReplies = 3
)

// A poller fetches the partitions that one broker leads.
type poller struct {
	*fetcher
	leader  string
	topicID [16]byte
	buffers []*buffer // the one that has waited longest first: only the first may exceed its limit
	room    chan struct{}
}

// run returns nil when every buffer has reached its end.
func (p *poller) run(ctx context.Context) error {
	b := backoff{client: p.client, task: fmt.Sprintf("reading topic %q", p.span.Topic)}
	defer b.reset()
	for {
		p.buffers = slices.DeleteFunc(p.buffers, func(l *buffer) bool { return l.next >= l.end })
		if len(p.buffers) == 0 {
			return nil
		}
		err := p.poll(ctx)
		if err == nil {
			b.succeeded()
			continue
		}
		signal(p.refresh)
		if err := b.failed(ctx, err); err != nil {
			return err
		}
	}
}

// poll fetches once for the buffers that have room. It lets the broker hold the request only
// if every buffer is in it and idle, since it could not add a buffer or report one meanwhile.
func (p *poller) poll(ctx context.Context) error {
	asked := slices.DeleteFunc(slices.Clone(p.buffers), p.full)
	var wait time.Duration
	if p.idle(asked) {
		wait = longPoll
	}
	if p.client.shard.Of > 0 && p.span.Until == nil && len(asked) > 0 {
		// The mark comes from before the fetch, so whatever the fetch misses changes it.
		if known, changed := p.client.mark(p.span.Topic, watchFetched); known != (mark{}) {
			moved, err := p.fetch(ctx, asked, 0)
			if err != nil || moved {
				return err
			}
			if p.idle(asked) {
				return p.awaitRecords(ctx, changed)
			}
		}
	}
	if len(asked) > 0 {
		began := time.Now()
		moved, err := p.fetch(ctx, asked, wait)
		if err != nil || moved || wait > 0 && time.Since(began) > wait/2 {
			return err
		}
		if wait == 0 && p.idle(asked) {
			return nil
		}
	}
	select {
	case <-p.room:
	case <-time.After(shortPoll):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (p *poller) idle(asked []*buffer) bool {
	return len(asked) == len(p.buffers) && !slices.ContainsFunc(asked, func(l *buffer) bool { return !l.progress.current })
}

// fetch reports whether any buffer moved on.
func (p *poller) fetch(ctx context.Context, asked []*buffer, wait time.Duration) (moved bool, err error) {
	if p.leader == "" {
		return false, partitionError(asked[0].partition, kerr.LeaderNotAvailable)
	}
	resp, err := request[*kmsg.FetchResponse](ctx, p.client, p.leader, p.request(asked, wait))
	if err != nil {
		return false, err
	}
	if err := kerr.ErrorForCode(resp.ErrorCode); err != nil {
		return false, err
	}
	replies, total := map[int32]*kmsg.FetchResponseTopicPartition{}, 0
	for _, topic := range resp.Topics {
		for i, reply := range topic.Partitions {
			replies[reply.Partition] = &topic.Partitions[i]
			total += len(reply.RecordBatches)
		}
	}
	var deliveries []delivery
	var failure error
	for _, l := range asked {
		reply := replies[l.partition]
		if reply == nil {
			continue // a throttled reply is empty
		}
		if len(reply.RecordBatches) < total/16 {
			reply.RecordBatches = slices.Clone(reply.RecordBatches) // or a few bytes keep the whole reply alive
		}
		d, err := p.accept(ctx, l, reply)
		if err == nil {
			deliveries = append(deliveries, d)
		} else if failure == nil || retriable(failure) {
			failure = err
		}
	}
	return p.deliver(deliveries), failure
}

func (p *poller) request(asked []*buffer, wait time.Duration) *kmsg.FetchRequest {
	topic := kmsg.FetchRequestTopic{Topic: p.span.Topic, TopicID: p.topicID}
	for _, l := range asked {
		partition := kmsg.NewFetchRequestTopicPartition()
		partition.Partition, partition.FetchOffset = l.partition, l.next
		partition.PartitionMaxBytes = int32(p.bufferBytes.Load() / 2)
		topic.Partitions = append(topic.Partitions, partition)
	}
	req := kmsg.NewPtrFetchRequest()
	// Version 13 names the topic by its id, so no record can come from a topic created since.
	req.Version = 13
	if p.topicID == [16]byte{} {
		req.Version = 12
	}
	req.MaxWaitMillis, req.MinBytes, req.MaxBytes = int32(wait.Milliseconds()), 1, maxFetchBytes
	req.IsolationLevel = p.span.Isolation.level()
	req.Topics = []kmsg.FetchRequestTopic{topic}
	return req
}

// A delivery is one partition's share of a reply.
type delivery struct {
	buffer  *buffer
	batches []batch
	stable  int64
}

func (p *poller) accept(ctx context.Context, l *buffer, reply *kmsg.FetchResponseTopicPartition) (delivery, error) {
	err := brokerError(reply.ErrorCode, "Read on the topic")
	if errors.Is(err, kerr.OffsetOutOfRange) {
		return delivery{}, cmp.Or(p.checkRange(ctx, l, l.next), partitionError(l.partition, retriableError("its new leader is catching up")))
	}
	if err != nil {
		return delivery{}, partitionError(l.partition, err)
	}
	d := delivery{buffer: l, batches: splitBatches(reply, l.next), stable: reply.LastStableOffset}
	if p.span.Isolation == Uncommitted || d.stable < 0 {
		d.stable = reply.HighWatermark
	}
	last := len(d.batches) - 1
	switch {
	case last < 0 && l.end != math.MaxInt64 && l.end > reply.HighWatermark:
		return d, p.checkRange(ctx, l, l.end)
	case last >= 0 && d.batches[last].damage != nil && l.damaged+1 < maxDamagedReplies:
		l.damaged++
		d.batches = d.batches[:last]
	case last >= 0:
		l.damaged = 0
	}
	if len(d.batches) > 0 && l.epoch != noEpoch && d.batches[0].PartitionLeaderEpoch > l.epoch {
		return d, p.checkTruncation(ctx, l)
	}
	return d, nil
}

// checkTruncation returns a *DivergedError unless a later leader kept all that the buffer has fetched.
func (p *poller) checkTruncation(ctx context.Context, l *buffer) error {
	resp, err := request[*kmsg.OffsetForLeaderEpochResponse](ctx, p.client, p.leader, &kmsg.OffsetForLeaderEpochRequest{
		Version: 4, ReplicaID: -1,
		Topics: []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: p.span.Topic, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{
			{Partition: l.partition, CurrentLeaderEpoch: noEpoch, LeaderEpoch: l.epoch},
		}}},
	})
	if errors.Is(err, kerr.UnsupportedVersion) {
		return nil
	}
	if err != nil {
		return err
	}
	for _, t := range resp.Topics {
		for _, answer := range t.Partitions {
			if err := kerr.ErrorForCode(answer.ErrorCode); retriable(err) {
				return partitionError(l.partition, err)
			}
			if answer.ErrorCode == 0 && answer.EndOffset >= 0 && answer.EndOffset < l.next {
				return &DivergedError{Topic: p.span.Topic, Partition: l.partition, At: answer.EndOffset}
			}
		}
	}
	return nil
}

// checkRange returns a *RangeError if the buffer's partition does not reach the offset.
func (p *poller) checkRange(ctx context.Context, l *buffer, offset int64) error {
	bounds := make([]Bounds, l.partition+1)
	err := p.client.fillBounds(ctx, p.leader, p.span.Topic, []int32{l.partition}, bounds)
	if b := bounds[l.partition]; err == nil && (offset < b.Start || offset > b.End) {
		return &RangeError{Topic: p.span.Topic, Partition: l.partition, Offset: offset, Bounds: b}
	}
	return err
}

// deliver hands over a whole reply at once, so that a reader who merges partitions sees all of it.
func (p *poller) deliver(deliveries []delivery) (moved bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for _, d := range deliveries {
		l := d.buffer
		for i := range d.batches {
			l.buffered.Add(int64(len(d.batches[i].raw)))
			l.next, l.epoch = d.batches[i].next, d.batches[i].PartitionLeaderEpoch
		}
		l.inbox = append(l.inbox, d.batches...)
		// A full buffer is not asked about for a while, so what is known of it goes out of date.
		l.progress = progress{heard: now, stable: d.stable, current: l.next >= d.stable && !p.full(l)}
		if len(d.batches) > 0 {
			moved = true
			i := slices.Index(p.buffers, l)
			p.buffers = append(slices.Delete(p.buffers, i, i+1), l)
		}
	}
	signal(p.arrived)
	return moved
}
