package kafka

import (
	"context"
	"sync"
	"time"
)

// Shards do not each ask whether a topic has changed. One watcher asks for all its partitions,
// so that an idle shard makes no request.
const (
	watchFetched = longPoll
	watchOthers  = time.Second
	// A Watch reports a change at least this often, for the work that goes by the clock.
	watchAtLeast = time.Minute
)

// Tick fires at the next multiple of a period on the wall clock. Shards that wait for it wake
// together, which costs far less than waking a thread for each.
func Tick(period time.Duration) <-chan time.Time {
	now := time.Now()
	return time.After(now.Truncate(period).Add(period).Sub(now))
}

// A mark is the state of one partition. The zero value says that it is not known.
type mark struct {
	topicID, leader string
	partitions      int
	Bounds
}

// A watcher polls one topic for as long as the client is open.
type watcher struct {
	mu      sync.Mutex
	every   time.Duration
	marks   []mark
	changed map[int32]chan struct{} // by partition; closed at its next change
}

// mark returns the shard's partition as it was a moment ago, and a channel that is closed when that changes.
func (c *Client) mark(topic string, every time.Duration) (mark, <-chan struct{}) {
	c.mu.Lock()
	w := c.watchers[topic]
	if w == nil {
		w = &watcher{every: every, changed: map[int32]chan struct{}{}}
		c.watchers[topic] = w
		go w.run(&Client{cluster: c.cluster}, topic)
	}
	c.mu.Unlock()

	w.mu.Lock()
	defer w.mu.Unlock()
	w.every = min(w.every, every)
	if w.changed[c.shard.Number] == nil {
		w.changed[c.shard.Number] = make(chan struct{})
	}
	return markOf(w.marks, c.shard.Number), w.changed[c.shard.Number]
}

func markOf(marks []mark, partition int32) mark {
	if int(partition) >= len(marks) {
		return mark{}
	}
	return marks[partition]
}

func (w *watcher) run(c *Client, topic string) {
	for {
		ctx, cancel := context.WithTimeout(c.life, watchOthers)
		l, bounds, err := c.lookUpBounds(ctx, topic)
		cancel()
		var marks []mark // after a failure, each shard finds the cause by asking for itself
		for i := 0; err == nil && i < len(bounds); i++ {
			marks = append(marks, mark{l.ID, l.leaders[i], l.Partitions, bounds[i]})
		}
		if c.sleep(c.life, w.update(marks)) != nil {
			return
		}
	}
}

func (w *watcher) update(marks []mark) (next time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for partition, changed := range w.changed {
		if markOf(marks, partition) != markOf(w.marks, partition) {
			close(changed)
			delete(w.changed, partition)
		}
	}
	w.marks = marks
	return w.every
}

// A Watch tells whether some topics are worth another look. One goroutine uses it.
type Watch struct {
	client *Client
	seen   map[string]mark
	seenAt time.Time

	layoutOnly bool // records are no change
}

// Watch starts to watch the topics.
func (c *Client) Watch(topics ...string) *Watch {
	w := &Watch{client: c, seen: map[string]mark{}}
	for _, topic := range topics {
		w.seen[topic] = mark{}
	}
	return w
}

// Changed reports whether a topic may have changed since the last call that said so. It can be a second late.
// A client that is not a shard's has nobody to share the asking with, and is always told to look.
func (w *Watch) Changed() bool {
	if w.client.shard.Of == 0 {
		return true
	}
	changed := time.Since(w.seenAt) >= watchAtLeast
	for topic, seen := range w.seen {
		now, _ := w.client.mark(topic, watchOthers)
		if w.layoutOnly {
			now.Bounds = Bounds{}
		}
		w.seen[topic], changed = now, changed || now != seen || seen == mark{}
	}
	if changed {
		w.seenAt = time.Now()
	}
	return changed
}

// awaitRecords stands in for a long poll of a shard's idle partition. It returns once there may be
// something to fetch, and meanwhile tells the reader every second that there is not.
func (p *poller) awaitRecords(ctx context.Context, changed <-chan struct{}) error {
	for {
		select {
		case <-changed:
			return nil
		case <-Tick(watchOthers):
			p.deliver([]delivery{{buffer: p.buffers[0], stable: p.buffers[0].progress.stable}})
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
