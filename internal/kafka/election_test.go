package kafka

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/kafkatest"
	"github.com/starling-graph/starling/internal/message"
)

func (f *fixture) campaign(c *Client, session time.Duration) *Election {
	f.t.Helper()
	e, err := c.Campaign(f.topic, f.topic, session)
	must(f.t, err)
	f.t.Cleanup(e.Close)
	return e
}

func (f *fixture) await(e *Election) *Lease {
	f.t.Helper()
	lease, err := e.Await(f.ctx)
	must(f.t, err)
	return lease
}

func TestIncumbentStaysAndHandsOver(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2, nil)
	first := f.campaign(f.Client, 4*time.Second)
	lease := f.await(first)
	must(t, lease.Commit(f.ctx, message.Offsets{0: 0, 1: 0}, "term 1"))

	generation := lease.currentGeneration()
	second := f.campaign(f.Client, 4*time.Second)
	eventually(t, "a rebalance that extends the lease", func() bool { return lease.currentGeneration() > generation })
	must(t, lease.Commit(f.ctx, message.Offsets{0: 0}, "term 2"))
	brief, cancel := context.WithTimeout(f.ctx, 50*time.Millisecond)
	defer cancel()
	if _, err := second.Await(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("the second member did not stand by: %v", err)
	}

	first.Close()
	successor := f.await(second)
	if err := lease.Commit(f.ctx, message.Offsets{0: 0}, "late"); !errors.Is(err, ErrFenced) {
		t.Fatalf("commit of the predecessor: %v", err)
	}
	metadata, err := successor.Metadata(f.ctx)
	must(t, err)
	slices.Sort(metadata)
	expect(t, metadata, "term 1", "term 2")
}
