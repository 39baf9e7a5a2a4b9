package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
)

// leaveTimeout is how long Close waits for the group to hear of it.
const leaveTimeout = 700 * time.Millisecond

// An Election picks one leader among the members of a consumer group: the member that is
// assigned partitions. The leader stays when others come and go.
type Election struct {
	client    *Client
	group     string
	topics    *subscription
	session   time.Duration
	firstJoin sync.Once
	heartbeat time.Duration
	role      role
	member    atomic.Pointer[string]    // its id in the latest generation
	replaceAt atomic.Pointer[time.Time] // of its latest connection, under OAUTHBEARER

	resign     context.CancelFunc
	disconnect context.CancelFunc
	done       chan struct{} // closed once it has left the group

	mu      sync.Mutex
	lease   *Lease        // the latest, which may have ended
	err     error         // permanent
	changed chan struct{} // closed and replaced when either is set
}

// A role is what a member is in the group for.
type role interface {
	kafkago.GroupBalancer
	wantsLease(*kafkago.Generation) bool
	enter(*Lease, *kafkago.Generation)
}

// JoinElection joins the group in the background, once one of the topics exists. Members may
// list different topics. A member that is silent for sessionTimeout loses its place.
func (c *Client) JoinElection(group string, topics []string, sessionTimeout time.Duration) (*Election, error) {
	e := c.newElection(group, topics, sessionTimeout)
	e.role = &stickyBalancer{election: e}
	return e, e.start()
}

func (c *Client) newElection(group string, topics []string, sessionTimeout time.Duration) *Election {
	return &Election{
		client: c, group: group, topics: newSubscription(c, topics), session: sessionTimeout, heartbeat: min(sessionTimeout/8, time.Second),
		done: make(chan struct{}), changed: make(chan struct{}),
	}
}

func (e *Election) start() error {
	c, group, sessionTimeout := e.client, e.group, e.session
	sockets, disconnect := context.WithCancel(c.life)
	dialer := c.dialer(sockets, func(net.Conn) {}, func(at time.Time) { e.replaceAt.Store(&at) })
	dialer.ClientID = c.memberClientID()
	config := kafkago.ConsumerGroupConfig{
		ID: group, Topics: e.topics.listed, Brokers: c.seeds,
		Dialer:            dialer,
		GroupBalancers:    []kafkago.GroupBalancer{e.role},
		SessionTimeout:    sessionTimeout,
		RebalanceTimeout:  sessionTimeout,
		HeartbeatInterval: e.heartbeat,
		JoinGroupBackoff:  time.Hour, // never reached: join closes the group at its first error
		Timeout:           c.timeout / 2,
	}
	if err := config.Validate(); err != nil || sessionTimeout <= 0 {
		disconnect()
		return fmt.Errorf("joining group %q: %w", group, cmp.Or(err, errors.New("the session timeout must be above 0")))
	}
	ctx, resign := context.WithCancel(c.life)
	e.resign, e.disconnect = resign, disconnect
	go func() {
		defer close(e.done)
		e.campaign(ctx, config)
	}()
	return nil
}

// subscribe brings the member's topics up to date. It fails if none is left, which stops a rebalance.
func (e *Election) subscribe() error {
	ctx, cancel := context.WithTimeout(e.client.life, min(e.session/8, time.Second))
	defer cancel()
	return e.topics.refresh(ctx)
}

func (e *Election) key() coordinatorKey { return coordinatorKey{name: e.group} }

// Await returns the lease once this member leads, and the same lease for as long as that lasts.
func (e *Election) Await(ctx context.Context) (*Lease, error) {
	for {
		e.mu.Lock()
		lease, err, changed := e.lease, e.err, e.changed
		e.mu.Unlock()
		switch {
		case err != nil:
			return nil, err
		case lease != nil && lease.life.Err() == nil:
			return lease, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close ends the lease and leaves the group, so that a successor need not wait for a timeout.
// It takes less than a second even if no broker answers.
func (e *Election) Close() {
	defer e.disconnect()
	e.resign()
	ctx, cancel := context.WithTimeout(context.Background(), leaveTimeout)
	defer cancel()
	_ = e.leave(ctx) // if it fails, the session runs out
	select {
	case <-e.done:
	case <-ctx.Done():
	}
}

// leave gives up the member's id, which the group would otherwise wait a session for.
// ConsumerGroup fails to when it is in a rebalance or cannot reach the coordinator.
func (e *Election) leave(ctx context.Context) error {
	member := e.member.Load()
	if member == nil {
		return nil
	}
	return e.client.askCoordinator(ctx, e.key(), func(address string) error {
		if err := e.remove(ctx, address, *member); retriable(err) {
			return err
		}
		e.member.CompareAndSwap(member, nil)
		return nil
	})
}

func (e *Election) announce(lease *Lease, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.lease, e.err = lease, err
	close(e.changed)
	e.changed = make(chan struct{})
}

func (e *Election) campaign(ctx context.Context, config kafkago.ConsumerGroupConfig) {
	b := backoff{client: e.client, task: fmt.Sprintf("joining group %q", e.group)}
	defer b.reset()
	for {
		err := b.failed(ctx, e.join(ctx, config, b.succeeded))
		if ctx.Err() != nil {
			err = ErrClosed
		}
		if err != nil {
			e.announce(nil, err)
			return
		}
	}
}

// join is a member of the group until something fails. Each attempt has a new ConsumerGroup,
// because one knows only the brokers that it was given.
func (e *Election) join(ctx context.Context, config kafkago.ConsumerGroupConfig, joined func()) error {
	if err := e.topics.await(ctx); err != nil {
		return err
	}
	if err := e.leave(ctx); err != nil {
		return err
	}
	return e.client.askCoordinator(ctx, e.key(), func(coordinator string) error {
		e.firstJoin.Do(func() { e.removePredecessors(ctx, coordinator) })
		config.Brokers = []string{coordinator}
		group, err := kafkago.NewConsumerGroup(config)
		if err != nil {
			return err
		}
		defer group.Close()
		err = e.follow(ctx, group, joined)

		if errors.Is(err, ErrNoTopic) {
			return retriableError("its topics were deleted")
		}
		var code kafkago.Error
		if !errors.As(err, &code) || isAny(err, kafkago.SASLAuthenticationFailed, kafkago.UnsupportedSASLMechanism) {
			return e.client.explainConn(ctx, coordinator, err)
		}
		return groupError(int16(code), e.key())
	})
}

func groupError(code int16, key coordinatorKey) error {
	switch err := brokerError(code, key.right()+" and Describe on the topic"); {
	case isAny(err, kerr.UnknownMemberID, kerr.IllegalGeneration):
		return retriableError("the group went on without this member")
	case errors.Is(err, kerr.InvalidSessionTimeout):
		return errors.New("--session-timeout must lie between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms")
	case errors.Is(err, kerr.InconsistentGroupProtocol):
		return errors.New("another program uses this group, or an instance with another --sharded: set --group to a name of its own, or stop that instance")
	default:
		return err
	}
}

// reconnectInTime ends the generation before the token of its connection expires.
// The member then joins again under its id, on a new connection, and a lease goes on.
func (e *Election) reconnectInTime(generation *kafkago.Generation) {
	if at := e.replaceAt.Load(); at != nil {
		generation.Start(func(ctx context.Context) { _ = e.client.sleep(ctx, time.Until(*at)) })
	}
}

// follow grants, extends and ends the lease as generations of the group pass.
func (e *Election) follow(ctx context.Context, group *kafkago.ConsumerGroup, joined func()) error {
	var lease *Lease
	defer func() { lease.end() }()
	for {
		generation, err := group.Next(ctx)
		if errors.Is(err, kafkago.RebalanceInProgress) {
			continue
		}
		if err != nil {
			return err
		}
		joined()
		e.member.Store(&generation.MemberID)
		e.reconnectInTime(generation)
		if !e.role.wantsLease(generation) {
			lease.end()
			continue
		}
		if lease == nil || !lease.extend(generation) {
			lease.end()
			lease = e.grant(ctx, generation)
			e.announce(lease, nil)
		}
		e.role.enter(lease, generation)
	}
}
