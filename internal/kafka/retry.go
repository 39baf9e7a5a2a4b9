package kafka

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	minBackoff = 5 * time.Millisecond
	maxBackoff = time.Second
	// grace is how long a fault may last unreported. A stale connection, a new leader
	// or a transaction that is still ending takes less.
	grace = 500 * time.Millisecond
	// maxRefusals is how often in a row a broker must refuse the client's credentials to be believed.
	maxRefusals = 5
	warnEvery   = 30 * time.Second
)

// retry runs attempt until it succeeds or fails for good. The task reads as "reading topic x".
func (c *Client) retry(ctx context.Context, task string, attempt func() error) error {
	b := backoff{client: c, task: task}
	defer b.reset()
	for {
		err := attempt()
		if err == nil {
			b.succeeded()
			return nil
		}
		if err := b.failed(ctx, err); err != nil {
			return err
		}
	}
}

// A backoff paces the attempts at one task, and reports the task while it keeps failing.
type backoff struct {
	client   *Client
	task     string
	since    time.Time // of the first failure
	delay    time.Duration
	refusals int
}

// failed waits until the next attempt is due, or returns the error that ends the task.
func (b *backoff) failed(ctx context.Context, err error) error {
	if err := b.client.interrupted(ctx); err != nil {
		return err
	}
	var link *connError
	if errors.As(err, &link) && link.refusal {
		b.refusals++
	} else {
		b.refusals = 0
	}
	wrapped := fmt.Errorf("%s: %w", b.task, err)
	if !retriable(err) || b.refusals >= maxRefusals {
		return wrapped
	}
	if b.delay == 0 {
		b.since = time.Now()
	}
	if time.Since(b.since) >= grace || link != nil && (b.delay > 0 || isTimeout(err)) {
		b.client.troubles.report(b, wrapped)
	}
	b.delay = min(max(2*b.delay, minBackoff), maxBackoff)
	return b.client.sleep(ctx, b.delay/2+rand.N(b.delay/2))
}

func (b *backoff) succeeded() {
	if b.delay > 0 {
		b.client.troubles.resolve(b, true)
		b.delay, b.refusals = 0, 0
	}
}

// reset withdraws the report of a task that is given up.
func (b *backoff) reset() {
	if b.delay > 0 {
		b.client.troubles.resolve(b, false)
	}
}

func isTimeout(err error) bool { return isAny(err, os.ErrDeadlineExceeded, context.DeadlineExceeded) }

// troubles are the tasks that keep failing. They share one log line, since they share a cause.
type troubles struct {
	mu       sync.Mutex
	failing  map[*backoff]error
	warned   time.Time
	resolved bool // whether the log has said so since the last warning
}

func (t *troubles) report(b *backoff, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failing == nil {
		t.failing = map[*backoff]error{}
	}
	t.failing[b] = err
	if quiet := time.Since(t.warned); quiet >= warnEvery || t.resolved && quiet >= warnEvery/10 {
		t.warned, t.resolved = time.Now(), false
		b.client.log.Warn("a request to Kafka failed; trying again", zap.Error(err))
	}
}

func (t *troubles) resolve(b *backoff, succeeded bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, reported := t.failing[b]
	delete(t.failing, b)
	if reported && succeeded && len(t.failing) == 0 && !t.resolved {
		t.resolved = true
		b.client.log.Info("Kafka answers again")
	}
}

// Trouble returns the failure that has been retried for longest, or nil if there is none.
func (c *Client) Trouble() error {
	c.troubles.mu.Lock()
	defer c.troubles.mu.Unlock()
	var oldest *backoff
	for b := range c.troubles.failing {
		if oldest == nil || b.since.Before(oldest.since) {
			oldest = b
		}
	}
	return c.troubles.failing[oldest]
}

// interrupted returns why a call must stop, if it must.
func (c *Client) interrupted(ctx context.Context) error {
	if ctx.Err() == nil && c.life.Err() != nil {
		return ErrClosed
	}
	return ctx.Err()
}

func (c *Client) sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		case <-c.life.Done():
		}
	}
	return c.interrupted(ctx)
}
