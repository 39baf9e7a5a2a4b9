package kafka

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

const (
	maxIdleConns = 64 // more than a few are opened only by shards
	// maxIdleTime is below the time after which common load balancers drop a connection silently.
	maxIdleTime = 3 * time.Minute
)

// A pool holds the idle connections to one broker, and what its quotas demand.
type pool struct {
	mu        sync.Mutex
	idle      []*conn
	notBefore map[int16]time.Time // by kind of request, so that a fetch quota delays no heartbeat
	warned    time.Time
}

func (c *Client) pool(address string) *pool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pools[address] == nil {
		c.pools[address] = &pool{notBefore: map[int16]time.Time{}}
	}
	return c.pools[address]
}

// withConn lends use a connection, and interrupts it when ctx ends.
func (c *Client) withConn(ctx context.Context, address string, use func(*conn) error) (err error) {
	if err := c.interrupted(ctx); err != nil {
		return err
	}
	c.silence.begin(address)
	defer func() { c.silence.end(isA[*connError](err)) }()
	pool := c.pool(address)
	cn := pool.take()
	if cn == nil {
		if cn, err = c.connect(ctx, address); err != nil {
			return c.explainConn(ctx, address, err)
		}
	}
	stop := context.AfterFunc(ctx, cn.close)
	err = use(cn)
	if stop() && err == nil {
		pool.put(cn)
		return nil
	}
	cn.close()
	if err != nil && ctx.Err() == nil {
		pool.drain() // what broke one connection has most likely broken the others
	}
	return c.explainConn(ctx, address, err)
}

// take returns nil unless a connection is ready for a request.
func (p *pool) take() *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for i := len(p.idle) - 1; i >= 0; i-- {
		cn := p.idle[i]
		usable := now.Sub(cn.idleSince) < maxIdleTime && (cn.replaceAt.IsZero() || now.Before(cn.replaceAt))
		if usable && now.Before(cn.mutedUntil) {
			continue
		}
		p.idle = slices.Delete(p.idle, i, i+1)
		if usable {
			return cn
		}
		cn.close()
	}
	return nil
}

func (p *pool) put(cn *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == maxIdleConns {
		cn.close()
		return
	}
	cn.idleSince = time.Now()
	p.idle = append(p.idle, cn)
}

func (p *pool) drain() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, cn := range p.idle {
		cn.close()
	}
	p.idle = nil
}

// throttled returns how long a request of this kind must still wait.
func (p *pool) throttled(key int16) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.notBefore[key])
}

// throttled returns how long it takes until every broker accepts a request of this kind.
func (c *Client) throttled(key int16) (delay time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.pools {
		delay = max(delay, p.throttled(key))
	}
	return delay
}

// throttle holds back requests of one kind. On another connection the broker would take
// them, but they would exceed the quota further.
func (c *Client) throttle(address string, key int16, delay time.Duration) {
	p := c.pool(address)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.notBefore[key] = time.Now().Add(delay)
	if time.Since(p.warned) > 10*time.Minute {
		p.warned = time.Now()
		c.log.Warn("the broker throttles this client; raise its quota to go faster", zap.String("broker", address),
			zap.String("request", kmsg.NameForKey(key)), zap.Duration("delay", delay))
	}
}
