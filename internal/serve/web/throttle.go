package web

import (
	"context"
	"net/http"
	"time"
)

const (
	// A throttle lets its work take one part in timeShare of the time.
	timeShare = 10
	// burst is how far the work may run ahead of its share, so that a lone request need not wait.
	burst = 100 * time.Millisecond
	// longestRest keeps one stall of the machine from being paid for many times over.
	longestRest = 400 * time.Millisecond
)

// A throttle runs pieces of work one at a time, with rests in proportion to what they took.
type throttle struct {
	turn     semaphore
	restedAt time.Time
}

func newThrottle() *throttle { return &throttle{turn: make(semaphore, 1), restedAt: time.Now()} }

// run calls work when its turn has come. work returns the time that it is to be charged.
func (t *throttle) run(ctx context.Context, work func() time.Duration) error {
	if err := t.turn.acquire(ctx); err != nil {
		return err
	}
	defer t.turn.release()
	if rest := time.Until(t.restedAt) - burst; rest > 0 {
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	spent := work()
	rest := max(time.Until(t.restedAt)+spent, 0) + (timeShare-1)*spent // time at work is no rest
	t.restedAt = time.Now().Add(min(rest, burst+longestRest))
	return nil
}

// A semaphore admits as many holders as its capacity, in the order of their coming.
type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }

// limit bounds the requests that a route serves at once, over all graphs, and so the memory that they hold.
func (s semaphore) limit(route graphRoute) graphRoute {
	return func(a *api) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithTimeout(r.Context(), queueTimeout)
			defer cancel()
			if s.acquire(ctx) != nil {
				writeError(w, errCrowded)
				return
			}
			defer s.release()
			route(a).ServeHTTP(w, r)
		})
	}
}
