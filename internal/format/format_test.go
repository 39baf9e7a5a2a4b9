package format

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

// show writes events as "+ a b 2.5 #id @time", with " | " between them.
func show(events []snapshot.Event) string {
	signs := [...]string{snapshot.Add: "+", snapshot.Remove: "-", snapshot.RemoveKeyed: "tombstone",
		snapshot.RemoveVertex: "remove_vertex", snapshot.WeighVertex: "vertex_weight", snapshot.Clear: "clear"}
	var shown []string
	for _, e := range events {
		s := strings.TrimSpace(signs[e.Op] + " " + e.U + " " + e.V)
		if e.Weight != 1 && (e.Op == snapshot.Add || e.Op == snapshot.WeighVertex) {
			s += fmt.Sprint(" ", e.Weight)
		}
		if e.ID != "" {
			s += " #" + e.ID
		}
		if e.Existing {
			s += " existing"
		}
		if e.Time != 0 {
			s += fmt.Sprint(" @", e.Time)
		}
		shown = append(shown, s)
	}
	return strings.Join(shown, " | ")
}

// A reading is a message with its events, or with "reason: words in the error".
type reading struct{ message, want string }

func newDecoder(t testing.TB, o Options) *Decoder {
	t.Helper()
	d, err := NewDecoder(o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func check(t *testing.T, o Options, readings []reading) {
	t.Helper()
	d := newDecoder(t, o)
	for _, r := range readings {
		checkRecord(t, d, nil, []byte(r.message), r.want)
	}
}

func checkRecord(t *testing.T, d *Decoder, key, value []byte, want string) {
	t.Helper()
	events, err := d.Decode(nil, key, value)
	got := show(events)
	if refusal, ok := errors.AsType[*Error](err); ok {
		reason, words, _ := strings.Cut(want, ": ")
		if len(events) == 0 && refusal.Reason == reason && strings.Contains(err.Error(), words) {
			return
		}
		got += refusal.Reason + ": " + err.Error()
	} else if err != nil {
		t.Fatalf("%q: the error %v is a %T", value, err, err)
	}
	if got != want {
		t.Errorf("key %.80q, value %.200q\n got %.300s\nwant %.300s", key, value, got, want)
	}
}

func TestOwnEvents(t *testing.T) {
	check(t, Options{}, []reading{
		{`{"op":"add","u":"alice","v":"bob"}`, "+ alice bob"},
		{`{"op":"remove","u":"alice","v":"bob"}`, "- alice bob"},
		{`{"op":"add","u":7,"v":9,"weight":2.5,"id":"row-17"}`, "+ 7 9 2.5 #row-17"},
		{`{"op":"remove","id":"row-17"}`, "- #row-17"},
		{`{"op":"remove","id":17,"u":null,"v":""}`, "- #17"},
		{`{"op":"remove_vertex","u":"alice"}`, "remove_vertex alice"},
		{`{"op":"vertex_weight","u":"alice","weight":3}`, "vertex_weight alice 3"},
		{`{"op":"truncate"}`, "clear"},
		{"\ufeff { \"v\" : 2 ,\n \"u\" : 1 }\r\n", "+ 1 2"},
		{`[{"u":1,"v":2},{"op":"remove","u":2,"v":3}]`, "+ 1 2 | - 2 3"},
		{`[]`, ""},
		{`{"schema":{"type":"struct"},"payload":{"u":1,"v":2}}`, "+ 1 2"},
		{`[{"u":1,"v":2},{"u":3}]`, "missing_field: item 2 of the array"},
		{`["a","b"]`, "malformed: item 1"},
		{`{"op":"remove","u":"alice"}`, "missing_field: --u-field"},
		{`{"op":"remove_vertex","u":"a","v":"b"}`, "ambiguous: one vertex"},
		{`{"op":"vertex_weight","u":"a"}`, "missing_field: weight"},
		{`{"op":"truncate","u":1,"v":2}`, "ambiguous: every edge"},
		{`{"u":1,"v":2}{"u":3,"v":4}`, "malformed: array"},
		{`{"u":1,"v":2`, "malformed: ends"},
		{`{'u':1,'v':2}`, "malformed: double quotes"},
		{``, "malformed: empty"},
	})
}

func TestText(t *testing.T) {
	check(t, Options{}, []reading{
		{"+ alice bob", "+ alice bob"},
		{"- alice bob\r\n", "- alice bob"},
		{"ADD  zoë\tbob 2.5", "+ zoë bob 2.5"},
		{"delete a b 2.5", "- a b"},
		{`+ "Ann ""A"" Lee" bob`, `+ Ann "A" Lee bob`},
		{"+\tagent x\t7", "+ agent x 7"},
		{"+ a b\n\n- b c", "+ a b | - b c"},
		{"remove_vertex a", "remove_vertex a"},
		{"vertex_weight a 3", "vertex_weight a 3"},
		{"1 2", "+ 1 2"},
		{"not json", "ambiguous: --format text"},
		{"d e f", "malformed: neither"},
		{"1 2 3", "malformed: neither"},
		{"+ alice", "malformed: + U V"},
		{"- Ann Lee bob", "malformed: quotes"},
		{"+ Ann Lee bob", "bad_weight: bob"},
		{`+ "a b`, "malformed: never closed"},
		{"+ a b\n+ c", "malformed: + U V"},
		{"+ a \xe9", "bad_id: UTF-8"},
		{"truncate", "malformed: + U V"},
	})
	check(t, Options{Format: Text}, []reading{{"alice bob", "+ alice bob"}, {`{"u":1,"v":2}`, "unsupported: --format"}})
	check(t, Options{Format: JSON}, []reading{{"+ alice bob", "malformed: --format"}})
}

func TestWhatSendWritesIsReadUnderEveryFormat(t *testing.T) {
	for _, e := range []snapshot.Event{
		{Op: snapshot.Add, U: "a", V: "b", Weight: 2, ID: "7"}, {Op: snapshot.Remove, U: "a", V: "b"}, {Op: snapshot.Remove, ID: "7"},
		{Op: snapshot.RemoveVertex, U: "a"}, {Op: snapshot.WeighVertex, U: "a", Weight: 3}, {Op: snapshot.Clear},
	} {
		for _, format := range []string{Auto, JSON, Text, Debezium, Neo4j} {
			key, value := Encode(e)
			checkRecord(t, newDecoder(t, Options{Format: format, UField: "x", OpField: None, IDField: "no"}), key, value, show([]snapshot.Event{e}))
		}
	}
}
