package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/publisher"
)

// followEvery is how often a standby looks for the leader's next epoch.
const followEvery = 500 * time.Millisecond

// The pause between terms doubles while they end early, as they do without an input topic.
const (
	minPause = 100 * time.Millisecond
	maxPause = 5 * time.Second
)

var errLeaseEnded = fmt.Errorf("%w: the group holds a new election", publisher.ErrInterrupted)

// followUntil keeps up with what the leader publishes until done is closed.
func (p *Pipeline) followUntil(ctx context.Context, done <-chan struct{}) error {
	topics := p.publisher.Watch()
	for {
		var err error
		if topics.Changed() || p.state.store.OutboxBytes() > 0 {
			err = p.publisher.Follow(ctx)
		}
		if errors.Is(err, publisher.ErrInterrupted) {
			p.log.Warn("a topic changed while it was read", zap.Error(err))
			topics = p.publisher.Watch()
		} else if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-done:
			return nil
		case <-time.After(followEvery):
		}
	}
}

// warmUp returns once this instance keeps up with the leader. Catching up can take so long that the
// leader is far ahead again, and a shard that moved then would stand still for as long.
func (p *Pipeline) warmUp(ctx context.Context) error {
	for {
		began := time.Now()
		if err := p.publisher.Follow(ctx); err != nil && !errors.Is(err, publisher.ErrInterrupted) {
			return err
		}
		// On a busy machine a round is slow even with nothing to wait for.
		last := p.publisher.Last()
		if p.status.get().inputs.Reached(last.Inputs()) {
			return nil
		}
		if err := p.awaitPredecessor(ctx, last); err != nil && !errors.Is(err, publisher.ErrInterrupted) {
			return err
		}
		if time.Since(began) < followEvery {
			return nil
		}
	}
}

// campaign stands by until this instance is elected, leads until it is deposed, and so on.
func (p *Pipeline) campaign(ctx context.Context, join func() (Election, error)) error {
	if err := p.awaitProgress(ctx, func(now progress) bool { return len(now.inputs) > 0 }); err != nil {
		return err
	}
	if p.client.Shard().Of > 0 {
		if err := p.warmUp(ctx); err != nil {
			return err
		}
	}
	election, err := join()
	if err != nil {
		return err
	}
	defer election.Close()
	for pause := minPause; ; pause = min(2*pause, maxPause) {
		p.setRole(roleStandby)
		lease, err := p.standBy(ctx, election)
		if err != nil {
			return err
		}
		began := time.Now()
		err = p.lead(ctx, lease)
		lease.Release()
		if ctx.Err() != nil || !errors.Is(err, publisher.ErrInterrupted) {
			return err
		}
		p.log.Info("the term ended", zap.Error(err))
		if time.Since(began) > maxPause {
			pause = minPause
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (p *Pipeline) standBy(ctx context.Context, election Election) (*kafka.Lease, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var lease *kafka.Lease
	var electionErr error
	elected := make(chan struct{})
	go func() {
		defer close(elected)
		lease, electionErr = election.Await(ctx)
	}()
	notice := time.AfterFunc(2*p.cfg.SessionTimeout, func() {
		p.log.Info("standing by until the group elects this instance", zap.String("group", p.cfg.Group))
	})
	defer notice.Stop()
	if err := p.followUntil(ctx, elected); err != nil {
		return nil, err
	}
	return lease, electionErr
}

// awaitProgress waits until ingestion has come far enough.
func (p *Pipeline) awaitProgress(ctx context.Context, enough func(progress) bool) error {
	for !enough(p.status.get()) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.status.changed:
		}
	}
	return nil
}

// lead serves one term, which ends with the lease.
func (p *Pipeline) lead(ctx context.Context, lease *kafka.Lease) error {
	// At shutdown, and when a shard moves, an epoch that is being written gets a moment to finish.
	const grace = 1500 * time.Millisecond
	writing, stopWriting := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWriting()
	working, stopWorking := context.WithCancel(ctx)
	defer stopWorking()
	go func() {
		defer stopWriting()
		defer stopWorking()
		select {
		case <-lease.Done():
		case <-lease.Revoked():
			stopWorking()
			_ = sleep(writing, grace)
		case <-working.Done():
			_ = sleep(writing, grace)
		}
	}()

	err := p.serveTerm(working, writing, lease)
	switch {
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, publisher.ErrInterrupted)):
		return ctx.Err()
	case errors.Is(err, context.Canceled):
		return errLeaseEnded
	}
	return err
}
