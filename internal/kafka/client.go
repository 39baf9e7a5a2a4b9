// Package kafka is Starling's client of Kafka: topics, committed reads, an idempotent or
// transactional producer, and an election.
//
// kafka-go dials, authenticates, administers topics and keeps the membership of a group.
// Reading and writing records is done here, with the codecs of kmsg, because kafka-go
// delivers aborted records, skips expired offsets silently, decompresses without a bound,
// knows no topic ids and may reorder a retried write.
//
// Every call that takes a context retries what is retriable, such as a broker out of reach
// or a new leader, until the context ends. Any error that it returns is permanent.
package kafka

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka/oauth"
)

// Options say how to reach a cluster.
type Options struct {
	Brokers []string // host:port; the port defaults to 9092

	// TLS is implied by any of the settings after it, of which three name PEM files.
	TLS                                   bool
	TLSCA, TLSCert, TLSKey, TLSServerName string

	// SASLMechanism is empty, plain, scram-sha-256, scram-sha-512 or oauthbearer.
	SASLMechanism, SASLUser, SASLPassword string
	OAuth                                 oauth.Options

	// Instance, if set, is the same for a process and its restarts, and for no two that run at once.
	// An election uses it to remove what killed predecessors left in the group.
	Instance string

	Logger *zap.Logger // nil logs nothing
}

// A Client talks to one cluster. It is safe for concurrent use.
type Client struct {
	*cluster
	shard Shard
}

// A cluster is what the clients of all shards share.
type cluster struct {
	seeds    []string
	tls      *tls.Config    // nil: plain text
	sasl     sasl.Mechanism // nil: none, or tokens
	tokens   *oauth.Source  // nil without OAUTHBEARER
	instance string
	log      *zap.Logger
	timeout  time.Duration // for a broker to make progress on a request that it need not hold
	troubles troubles
	silence  silence

	warnOfNoIDs sync.Once

	life context.Context // ends at Close, and every socket with it
	end  context.CancelFunc

	mu           sync.Mutex
	pools        map[string]*pool          // by address
	contacts     []string                  // brokers to ask about the cluster, the likeliest first
	coordinators map[coordinatorKey]string // addresses
	watchers     map[string]*watcher       // by topic
}

// NewClient checks the options. It connects only when a call needs to.
func NewClient(opts Options) (*Client, error) {
	if len(opts.Brokers) == 0 {
		return nil, errors.New("no broker address: set --brokers")
	}
	c := &Client{cluster: &cluster{
		log:          cmp.Or(opts.Logger, zap.NewNop()),
		instance:     opts.Instance,
		timeout:      10 * time.Second,
		pools:        map[string]*pool{},
		coordinators: map[coordinatorKey]string{},
		watchers:     map[string]*watcher{},
	}}
	for _, address := range opts.Brokers {
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(address, "9092")
		}
		c.seeds = append(c.seeds, address)
	}
	c.contacts = slices.Clone(c.seeds)

	var err error
	if c.tls, err = tlsConfig(opts); err != nil {
		return nil, err
	}
	c.life, c.end = context.WithCancel(context.Background())
	if strings.EqualFold(opts.SASLMechanism, "oauthbearer") {
		c.tokens, err = oauth.NewSource(c.life, opts.OAuth, c.log)
	} else {
		c.sasl, err = saslMechanism(opts)
	}
	if err != nil {
		c.end()
		return nil, err
	}
	return c, nil
}

// Close closes every connection. Calls in progress return ErrClosed.
func (c *Client) Close() { c.end() }

// askAny runs ask on one broker after another, until one can be reached.
func (c *Client) askAny(ctx context.Context, ask func(address string) error) error {
	c.mu.Lock()
	contacts := slices.Clone(c.contacts)
	c.mu.Unlock()

	var failures error
	for _, address := range contacts {
		err := ask(address)
		if !isA[*connError](err) || ctx.Err() != nil {
			return err
		}
		c.demote(address)
		if failures != nil {
			err = fmt.Errorf("%w; %w", failures, err)
		}
		failures = err
	}
	return failures
}

func (c *Client) demote(address string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.contacts, address); i >= 0 {
		c.contacts = append(slices.Delete(c.contacts, i, i+1), address)
	}
}

// learn makes the contacts the seeds and the cluster's present brokers, keeping their order.
func (c *Client) learn(brokers []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.contacts = slices.DeleteFunc(c.contacts, func(address string) bool {
		return !slices.Contains(brokers, address) && !slices.Contains(c.seeds, address)
	})
	for _, address := range brokers {
		if !slices.Contains(c.contacts, address) {
			c.contacts = append(c.contacts, address)
		}
	}
}

// request sends req to the broker at address, once. The version set in req is the highest
// that the caller has filled it in for; an older broker gets a lower one.
func request[Response kmsg.Response](ctx context.Context, c *Client, address string, req kmsg.Request) (Response, error) {
	resp := req.ResponseKind().(Response)
	pool := c.pool(address)
	if err := c.sleep(ctx, pool.throttled(req.Key())); err != nil {
		return resp, err
	}
	renumber(req, c.shard.Number)
	defer renumber(req, -c.shard.Number)
	err := c.withConn(ctx, address, func(cn *conn) error {
		if err := cn.exchange(req, resp); err != nil {
			return err
		}
		if delay := throttleTime(resp); delay > 0 {
			cn.mutedUntil = time.Now().Add(delay)
			c.throttle(address, req.Key(), delay)
		}
		return nil
	})
	if err != nil {
		return resp, err
	}
	return resp, c.shard.narrow(resp)
}

// throttleTime is 0 for a broker so old that it has served the delay itself, before it answered.
func throttleTime(resp kmsg.Response) time.Duration {
	if throttle, ok := resp.(kmsg.ThrottleResponse); ok {
		if millis, afterReply := throttle.Throttle(); afterReply {
			return time.Duration(millis) * time.Millisecond
		}
	}
	return 0
}
