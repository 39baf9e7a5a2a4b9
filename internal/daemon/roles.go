package daemon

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
func (d *daemon) followUntil(ctx context.Context, pub *publisher.Publisher, done <-chan struct{}) error {
	for {
		if err := pub.Follow(ctx); errors.Is(err, publisher.ErrInterrupted) {
			d.log.Warn("a topic changed while it was read", zap.Error(err))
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

// campaign stands by until this instance is elected, leads until it is deposed, and so on.
func (d *daemon) campaign(ctx context.Context, pub *publisher.Publisher) error {
	if err := d.awaitProgress(ctx, func(p progress) bool { return p.position.Topic != "" }); err != nil {
		return err
	}
	election, err := d.client.Campaign(d.cfg.Group, d.cfg.InputTopic, d.cfg.SessionTimeout)
	if err != nil {
		return err
	}
	defer election.Close()
	for pause := minPause; ; pause = min(2*pause, maxPause) {
		d.setRole(standby)
		lease, err := d.standBy(ctx, pub, election)
		if err != nil {
			return err
		}
		began := time.Now()
		err = d.lead(ctx, pub, lease)
		if ctx.Err() != nil || !errors.Is(err, publisher.ErrInterrupted) {
			return err
		}
		d.log.Info("the term ended", zap.Error(err))
		if time.Since(began) > maxPause {
			pause = minPause
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (d *daemon) standBy(ctx context.Context, pub *publisher.Publisher, election *kafka.Election) (*kafka.Lease, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var lease *kafka.Lease
	var electionErr error
	elected := make(chan struct{})
	go func() {
		defer close(elected)
		lease, electionErr = election.Await(ctx)
	}()
	notice := time.AfterFunc(2*d.cfg.SessionTimeout, func() {
		d.log.Info("standing by until the group elects this instance", zap.String("group", d.cfg.Group))
	})
	defer notice.Stop()
	if err := d.followUntil(ctx, pub, elected); err != nil {
		return nil, err
	}
	return lease, electionErr
}

// awaitProgress waits until ingestion has come far enough.
func (d *daemon) awaitProgress(ctx context.Context, enough func(progress) bool) error {
	for !enough(d.status.get()) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-d.status.changed:
		}
	}
	return nil
}

// lead serves one term, which ends with the lease.
func (d *daemon) lead(ctx context.Context, pub *publisher.Publisher, lease *kafka.Lease) error {
	// At shutdown, an epoch that is being written gets a moment to finish.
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
		case <-working.Done():
			_ = sleep(writing, grace)
		}
	}()

	err := d.serveTerm(working, writing, pub, lease)
	switch {
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, publisher.ErrInterrupted)):
		return ctx.Err()
	case errors.Is(err, context.Canceled):
		return errLeaseEnded
	}
	return err
}
