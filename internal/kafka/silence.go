package kafka

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"
)

// silence times how long requests have gone without any answer.
type silence struct {
	mu      sync.Mutex
	waiting int
	since   time.Time // zero unless a request is waiting, or the last one failed
	address string    // of the broker that was asked last
}

func (s *silence) begin(address string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting++
	s.address = address
	if s.since.IsZero() {
		s.since = time.Now()
	}
}

func (s *silence) end(failed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting--
	switch {
	case failed:
	case s.waiting > 0:
		s.since = time.Now()
	default:
		s.since = time.Time{}
	}
}

// Silence returns for how long no broker has answered, and which one a request is waiting for.
// It is 0 while none is waiting. Unlike Trouble, it does not wait for the request to time out.
func (c *Client) Silence() (lasted time.Duration, address string) {
	c.silence.mu.Lock()
	defer c.silence.mu.Unlock()
	if c.silence.waiting == 0 {
		return 0, ""
	}
	return time.Since(c.silence.since), c.silence.address
}

// WithPatience returns a context that ends, with the cause, once a request has failed or gone unanswered
// for timeout, unless that is 0.
func (c *Client) WithPatience(parent context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	ctx, giveUp := context.WithCancelCause(parent)
	if timeout > 0 {
		go func() { giveUp(c.lastingTrouble(ctx, timeout)) }()
	}
	return ctx, func() { giveUp(nil) }
}

// lastingTrouble returns the client's trouble once it has lasted for timeout, or nil when ctx ends.
func (c *Client) lastingTrouble(ctx context.Context, timeout time.Duration) error {
	for healthy := time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil
		case now := <-time.After(50 * time.Millisecond):
			err := c.Trouble()
			if err == nil {
				healthy = now
			}
			if silence, address := c.Silence(); silence >= timeout || now.Sub(healthy) >= timeout {
				err = cmp.Or(err, fmt.Errorf("broker %s does not answer", address))
				return fmt.Errorf("gave up after %v (see --brokers and --timeout): %w", timeout, err)
			}
		}
	}
}
