package registry

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
)

func TestEachSchemaIsFetchedOnce(t *testing.T) {
	f := newFixture(t)
	messages := [][]byte{
		anAvroEdge(f.register(sr.TypeAvro, avroEdge)),
		aProtobufEdge(f.register(sr.TypeProtobuf, protoEdge)),
		frame(f.register(sr.TypeJSON, `{}`), []byte(anEdge)),
	}
	var readers sync.WaitGroup
	for range 8 {
		readers.Go(func() {
			for i := range 300 {
				f.requireJSON(messages[i%len(messages)], anEdge)
			}
		})
	}
	readers.Wait()
	if got := f.requests.Load(); got != 3 {
		t.Errorf("%d requests for 3 schemas", got)
	}
}

// A sparseRegistry has only the schemas that were put into it, and counts the lookups.
type sparseRegistry struct {
	has     map[schemaID]bool
	lookups int
}

func (r *sparseRegistry) load(_ context.Context, id schemaID) (schema, error) {
	r.lookups++
	if !r.has[id] {
		return nil, badMessage("no %s", id)
	}
	return jsonSchema{}, nil
}

func numbered(n int) schemaID {
	id, _, _ := splitFrame(frame(n))
	return id
}

func TestBadMessagesDoNotFloodTheRegistry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := sparseRegistry{has: map[schemaID]bool{numbered(1): true}}
		c := newCache(r.load)
		_, err := c.get(t.Context(), numbered(1))
		check(t, err)

		for range 10_000 {
			_, _ = c.get(t.Context(), numbered(2))
			time.Sleep(time.Millisecond)
		}
		if r.lookups > 25 {
			t.Errorf("one unknown id, named 10,000 times in 10 s, cost %d lookups", r.lookups)
		}

		began, ids := time.Now(), 2*maxCached
		for i := range ids {
			_, _ = c.get(t.Context(), numbered(3+i))
		}
		if rate := float64(ids) / time.Since(began).Seconds(); rate > 51 || len(c.refusals) > maxCached {
			t.Errorf("%.0f lookups a second, and %d ids remembered", rate, len(c.refusals))
		}
		if s, _ := c.remembered(numbered(1)); s == nil {
			t.Error("unknown ids have displaced a schema")
		}
	})
}

func TestAnUnknownIDCanStillBeRegistered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for refusals, wait := range map[int]time.Duration{1: time.Millisecond, 100: time.Second} {
			r := sparseRegistry{has: map[schemaID]bool{}}
			c := newCache(r.load)
			for range refusals {
				time.Sleep(time.Minute)
				_, _ = c.get(t.Context(), numbered(1))
			}
			r.has[numbered(1)] = true
			time.Sleep(wait)
			_, err := c.get(t.Context(), numbered(1))
			check(t, err)
		}
	})
}
