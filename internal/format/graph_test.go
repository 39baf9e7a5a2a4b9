package format

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A topic feeds records through a Decoder into a graph, and keeps the refusals and the notes.
type topic struct {
	*testing.T
	decoder         *Decoder
	graph           *snapshot.Graph
	refusals, notes []string
}

func newTopic(t *testing.T, o Options) *topic {
	t.Helper()
	feed := &topic{T: t, graph: snapshot.NewGraph(snapshot.Options{})}
	return feed.restart(o)
}

// restart goes on with the same graph and a new Decoder.
func (t *topic) restart(o Options) *topic {
	t.Helper()
	o.Note = func(text string) { t.notes = append(t.notes, text) }
	t.decoder = newDecoder(t, o)
	return t
}

func (t *topic) expireAfter(ttl time.Duration) *topic {
	t.graph = snapshot.NewGraph(snapshot.Options{TTL: ttl, Now: func() time.Time { return time.UnixMilli(recordTime) }})
	return t
}

func (t *topic) read(records ...Record) *topic {
	t.Helper()
	for _, r := range records {
		events, err := t.decoder.DecodeRecord(t.Context(), nil, r)
		if refusal, ok := errors.AsType[*Error](err); ok {
			t.refusals = append(t.refusals, refusal.Reason+": "+err.Error())
		} else if err != nil {
			t.Fatal(err)
		}
		if tally := t.graph.Apply(events); tally.Invalid > 0 {
			t.Fatalf("%s gives the invalid events %+v", r.Value, events)
		}
	}
	return t
}

// send reads records written as "VALUE" or "KEY => VALUE", where the value null is a tombstone.
func (t *topic) send(lines ...string) *topic {
	t.Helper()
	for _, line := range lines {
		r := Record{Topic: "edges", Value: []byte(line), Time: recordTime}
		if key, value, keyed := strings.Cut(line, " => "); keyed {
			r.Key, r.Value = []byte(key), []byte(value)
		}
		if string(r.Value) == "null" {
			r.Value = nil
		}
		t.read(r)
	}
	return t
}

// edges writes the graph as "a-b c-d=2.5".
func (t *topic) edges() string {
	var edges []string
	for v := range int32(t.graph.Slots()) {
		neighbors, weights := t.graph.Neighbors(v)
		for i, u := range neighbors {
			a, b := t.graph.Name(v), t.graph.Name(u)
			switch {
			case a > b:
			case weights == nil || weights[i] == 1:
				edges = append(edges, a+"-"+b)
			default:
				edges = append(edges, fmt.Sprintf("%s-%s=%.10g", a, b, weights[i]))
			}
		}
	}
	slices.Sort(edges)
	return strings.Join(edges, " ")
}

// want checks the graph, and the refusals and notes since the last call. Each of those
// needs one of said, in this order, with a part of its text.
func (t *topic) want(edges string, said ...string) *topic {
	t.Helper()
	if got := t.edges(); got != edges {
		t.Errorf("the graph is %q, not %q", got, edges)
	}
	if got := slices.Concat(t.refusals, t.notes); !slices.EqualFunc(got, said, strings.Contains) {
		t.Errorf("the refusals and notes are\n%s\nand not %q", strings.Join(got, "\n"), said)
	}
	t.refusals, t.notes = nil, nil
	return t
}

// recordTime is just after the records in testdata were written.
var recordTime = time.Date(2026, 12, 21, 3, 0, 0, 0, time.UTC).UnixMilli()

func readCase(t testing.TB, name string) (records []Record) {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name + ".jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(content)) {
		var saved struct {
			Key, Value *string
			Headers    map[string]string
		}
		if err := json.Unmarshal([]byte(line), &saved); err != nil {
			t.Fatal(err)
		}
		r := Record{Topic: "edges", Time: recordTime}
		if saved.Key != nil {
			r.Key = []byte(*saved.Key)
		}
		if saved.Value != nil {
			r.Value = []byte(*saved.Value)
		}
		for key, value := range saved.Headers {
			r.Headers = append(r.Headers, message.Header{Key: key, Value: []byte(value)})
		}
		records = append(records, r)
	}
	return records
}

func exampleMap(t testing.TB, name string) string {
	t.Helper()
	program, err := os.ReadFile("../../examples/maps/" + name + ".jq")
	if err != nil {
		t.Fatal(err)
	}
	return string(program)
}

var payments = Options{UField: "payer", VField: "payee", WeightField: "amount"}
