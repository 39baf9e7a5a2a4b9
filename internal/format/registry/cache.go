package registry

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// maxCached bounds the schemas in memory, and apart from them the unusable ids.
	maxCached = 4096
	// pause follows a failed lookup, so that garbage with many ids cannot flood the registry.
	pause = 20 * time.Millisecond
	// An unknown id may be registered at any moment, and must not then cost a good message.
	// So a refusal is trusted only briefly at first, and twice as long each time it is repeated.
	firstTrust, longestTrust = time.Millisecond, time.Second
)

// A cache remembers what the registry has said of each id.
type cache struct {
	load func(context.Context, schemaID) (schema, error)

	turn      chan struct{} // one lookup at a time; it guards notBefore
	notBefore time.Time

	mu       sync.RWMutex
	schemas  map[schemaID]schema
	refusals map[schemaID]refusal
}

// A refusal says why an id is unusable.
type refusal struct {
	err   error
	since time.Time
	trust time.Duration
}

func newCache(load func(context.Context, schemaID) (schema, error)) *cache {
	return &cache{load: load, turn: make(chan struct{}, 1), schemas: map[schemaID]schema{}, refusals: map[schemaID]refusal{}}
}

func (c *cache) get(ctx context.Context, id schemaID) (schema, error) {
	if s, err := c.remembered(id); s != nil || err != nil {
		return s, err
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// Whoever had the turn may have asked for the same id.
	if s, err := c.remembered(id); s != nil || err != nil {
		return s, err
	}
	select {
	case <-time.After(time.Until(c.notBefore)):
	case <-ctx.Done():
		return nil, ctx.Err()
	}

	s, err := c.load(ctx, id)
	if err != nil {
		c.notBefore = time.Now().Add(pause)
	}
	c.remember(id, s, err)
	return s, err
}

// remembered returns neither a schema nor an error if the registry has to be asked.
func (c *cache) remembered(id schemaID) (schema, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if r, ok := c.refusals[id]; ok && time.Since(r.since) < r.trust {
		return nil, r.err
	}
	return c.schemas[id], nil
}

func (c *cache) remember(id schemaID, s schema, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err == nil:
		delete(c.refusals, id)
		putBounded(c.schemas, id, s)
	case errors.Is(err, ErrBadMessage):
		trust := min(max(firstTrust, 2*c.refusals[id].trust), longestTrust)
		putBounded(c.refusals, id, refusal{err, time.Now(), trust})
	}
}

// putBounded makes room in a full map by dropping an entry at random.
func putBounded[V any](m map[schemaID]V, id schemaID, value V) {
	for other := range m {
		if len(m) < maxCached {
			break
		}
		delete(m, other)
	}
	m[id] = value
}
