package kafka

import (
	"errors"
	"testing"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestIsolation(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	a, b, plain := f.producer(f.topic+"-a"), f.producer(f.topic+"-b"), f.producer("")
	f.write(a, "a1", "a2")
	f.write(b, "b1")
	f.write(plain, "p")
	f.write(a, "a3")
	must(t, a.Abort(f.ctx))
	f.write(a, "a4")
	must(t, b.Commit(f.ctx))
	must(t, a.Commit(f.ctx))

	expect(t, f.scan(nil, Committed), "b1", "p", "a4")
	expect(t, f.scan(nil, WithAborted), "[a1]", "[a2]", "b1", "p", "[a3]", "a4")
	expect(t, f.scan(nil, Uncommitted), "a1", "a2", "b1", "p", "a3", "a4")
	expect(t, f.scan(message.Offsets{0: 1}, WithAborted), "[a2]", "b1", "p", "[a3]", "a4")
}

func TestSuccessorFencesAndAborts(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	old := f.producer(f.topic)
	f.write(old, "open")
	successor := f.producer(f.topic)

	if err := old.Commit(f.ctx); !errors.Is(err, ErrFenced) {
		t.Fatalf("commit of the predecessor: %v", err)
	}
	f.write(successor, "new")
	if _, err := old.Produce(f.ctx, f.topic, records("late")); !errors.Is(err, ErrFenced) {
		t.Fatalf("write of the predecessor: %v", err)
	}
	must(t, successor.Commit(f.ctx))
	expect(t, f.scan(nil, Committed), "new")
}
