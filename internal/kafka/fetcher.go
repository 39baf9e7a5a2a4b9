package kafka

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

const (
	// prefetchBytes is shared among a stream's partitions, within the next two limits for each.
	prefetchBytes  = 32 << 20
	minBufferBytes = 64 << 10
	maxBufferBytes = 2 << 20
	// layoutEvery is how often a stream looks for added partitions.
	layoutEvery = time.Second
)

// A buffer carries one partition from its leader's poller to its cursor.
type buffer struct {
	partition int32
	from, end int64

	// Only the poller uses these.
	next    int64
	epoch   int32 // of the leader that wrote the offset before next
	damaged int   // replies in a row that began with a damaged batch

	buffered atomic.Int64  // bytes fetched and not yet read
	room     chan struct{} // wakes the poller; guarded by fetcher.mu, as are the rest
	inbox    []batch
	progress progress
}

// A progress is what a partition's leader said last.
type progress struct {
	heard   time.Time
	stable  int64
	current bool // it had nothing more, and is being asked again
}

// A fetcher runs a poller for each leader, and replaces them all when the layout changes.
type fetcher struct {
	client      *Client
	span        Span
	bufferBytes atomic.Int64
	arrived     chan struct{}
	refresh     chan struct{} // a poller failed, perhaps because the layout is out of date
	stop        func()

	mu      sync.Mutex
	buffers []*buffer
	err     error
}

func newFetcher(c *Client, span Span) *fetcher {
	return &fetcher{client: c, span: span, arrived: make(chan struct{}, 1), refresh: make(chan struct{}, 1)}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (f *fetcher) addBuffer(partition int32, from, end int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.buffers = append(f.buffers, &buffer{partition: partition, from: from, end: end, next: from, epoch: f.span.epoch(partition)})
	f.bufferBytes.Store(int64(min(max(prefetchBytes/len(f.buffers), minBufferBytes), maxBufferBytes)))
}

func (f *fetcher) full(l *buffer) bool { return l.buffered.Load() >= f.bufferBytes.Load() }

// release notes that a cursor has read so many bytes.
func (f *fetcher) release(l *buffer, bytes int) {
	limit := f.bufferBytes.Load()
	if left := l.buffered.Add(-int64(bytes)); left < limit && left+int64(bytes) >= limit {
		f.mu.Lock()
		defer f.mu.Unlock()
		signal(l.room)
	}
}

func (f *fetcher) failure() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.err
}

func (f *fetcher) start(l layout) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	f.stop = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() {
		var err error
		for err == nil {
			l, err = f.run(ctx, l)
		}
		if ctx.Err() != nil {
			err = ErrClosed
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.err = err
		signal(f.arrived)
	})
}

// run fetches under one layout, and returns the next.
func (f *fetcher) run(ctx context.Context, l layout) (layout, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	for _, p := range f.assign(l) {
		running.Go(func() {
			if err := p.run(ctx); err != nil {
				cancel(err)
			}
		})
	}
	next, err := f.watch(ctx, l)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	cancel(nil)
	running.Wait()

	if err == nil && f.span.Until == nil && next.Partitions > l.Partitions {
		f.client.log.Info("the topic gained partitions", zap.String("topic", l.Name), zap.Int("partitions", next.Partitions))
		for partition := l.Partitions; partition < next.Partitions; partition++ {
			f.addBuffer(int32(partition), f.span.From[int32(partition)], math.MaxInt64)
		}
	}
	return next, err
}

func (f *fetcher) assign(l layout) map[string]*poller {
	f.mu.Lock()
	defer f.mu.Unlock()
	pollers := map[string]*poller{}
	for _, buffer := range f.buffers {
		leader := l.leaders[buffer.partition]
		if pollers[leader] == nil {
			pollers[leader] = &poller{fetcher: f, leader: leader, topicID: l.id, room: make(chan struct{}, 1)}
		}
		p := pollers[leader]
		p.buffers, buffer.room = append(p.buffers, buffer), p.room
	}
	return pollers
}

// watch returns the first layout that differs from l.
func (f *fetcher) watch(ctx context.Context, l layout) (layout, error) {
	topic := f.client.Watch(l.Name)
	topic.layoutOnly = true
	for {
		select {
		case <-Tick(layoutEvery):
			if !topic.Changed() {
				continue
			}
		case <-f.refresh:
		case <-ctx.Done():
		}
		next, err := f.client.layout(ctx, l.Name)
		switch {
		case err != nil:
			return l, err
		case next.ID != l.ID && next.ID != "" && l.ID != "":
			return l, fmt.Errorf("reading topic %q: %w", l.Name, ErrRecreated)
		case next.Partitions >= l.Partitions && !slices.Equal(next.leaders, l.leaders): // fewer: a broker that lags
			return next, nil
		}
	}
}
