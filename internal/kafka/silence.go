package kafka

import (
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
