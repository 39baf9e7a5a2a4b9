package format

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/starling-graph/starling/snapshot"
)

var samples = []string{
	`{"op":"add","u":"alice","v":"bob"}`,
	`{"op": "remove", "u": 7, "v": 9}`,
	`{"op":"add","u":7,"v":9,"weight":2.5,"id":"row-17"}`,
	`{"op":"remove","id":"row-17"}`,
	`{"op":"vertex_weight","u":"a\u00e9\ud83d\ude00\n","weight":3e-1}`,
	`[{"action":"delete","from":1,"to":-0.0},{"source":"a","target":"b","x":[null,true]}]`,
	"+ alice bob", "- 1 2", "add \"a b\"\tc 2\nremove_vertex c",
	envelope("u", `{"id":7,"src":0,"dst":1}`, `{"id":7,"src":1,"dst":2,"weight":{"scale":2,"value":"BOI="}}`),
	wrapped(`{"fields":[]}`, `{"src":1,"dst":2,"__op":"d","__deleted":"true"}`),
	relationship("u", "null", `{"properties":{"weight":{"F64":2}}}`),
}

// FuzzDecode checks that any message gives sound events or an Error, that the quick path agrees
// with the general one, and that Encode writes each event so that it reads back the same.
func FuzzDecode(f *testing.F) {
	for i, sample := range samples {
		f.Add(`{"id":7}`, sample, uint8(0))
		f.Add(`a b`, sample, uint8(i))
	}
	options := []Options{{}, {UField: "name", VField: "x.0", IDField: "id,src"}, {OpField: None, WeightField: None, IDField: None},
		{Format: Text}, {Format: Debezium, TimeField: "ts_ms"}, {Format: JSON, OpField: "action", WeightField: "w"}}
	f.Fuzz(func(t *testing.T, key, value string, choice uint8) {
		d := newDecoder(t, options[int(choice)%len(options)])
		if e, ok := d.quick(value); ok {
			if events, err := d.general(nil, key, value); err != nil || !slices.Equal(events, []snapshot.Event{e}) {
				t.Fatalf("the quick path gives %+v, the general one %+v, %v", e, events, err)
			}
		}
		for _, value := range [][]byte{[]byte(value), nil} {
			events, err := d.Decode(nil, []byte(key), value)
			if refusal, ok := errors.AsType[*Error](err); err != nil && (!ok || len(events) > 0 || len(refusal.Detail) > 4096 || !utf8.ValidString(err.Error())) {
				t.Fatalf("%d events with the error %q", len(events), err)
			}
			for _, e := range events {
				checkRoundTrip(t, e)
			}
		}
	})
}

func checkRoundTrip(t *testing.T, e snapshot.Event) {
	t.Helper()
	if e.Op == snapshot.RemoveKeyed {
		if e.ID == "" && e.U == "" || !utf8.ValidString(e.ID) || len(e.ID) > MaxIDBytes {
			t.Fatalf("the tombstone %+v names nothing", e)
		}
		return
	}
	e.Time = 0
	key, value := Encode(e)
	back, err := newDecoder(t, Options{UField: "a", VField: "b", WeightField: "c", IDField: "d"}).Decode(nil, key, value)
	if !json.Valid(value) || err != nil || !slices.Equal(back, []snapshot.Event{e}) {
		t.Fatalf("%+v is written as %s and read as %+v, %v", e, value, back, err)
	}
}

// FuzzJSON holds the parser against the standard library's.
func FuzzJSON(f *testing.F) {
	for _, sample := range append(samples, `-`, `1.e1`, `"\u12"`, `[1,]`, `{"a" 1}`, "\"\t\"", `"\u+123"`) {
		f.Add(sample)
	}
	f.Fuzz(func(t *testing.T, text string) {
		root, err := new(parser).parse(text)
		if refusal, ok := errors.AsType[*Error](err); ok && refusal.Reason == TooLarge {
			return
		}
		if valid := json.Valid([]byte(text)); valid != (err == nil) {
			t.Fatalf("valid is %v, but the error is %v", valid, err)
		}
		var want any
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		if err == nil && decoder.Decode(&want) == nil && !reflect.DeepEqual(root.asAny(), want) {
			t.Fatalf("got %#v, want %#v", root.asAny(), want)
		}
	})
}

func (n *node) asAny() any {
	replaceBroken := func(s string) string { return string([]rune(s)) }
	switch n.kind {
	case object:
		members := map[string]any{}
		for m := range n.members() {
			members[replaceBroken(m.key)] = m.asAny()
		}
		return members
	case array:
		items := []any{}
		for m := range n.members() {
			items = append(items, m.asAny())
		}
		return items
	case str:
		return replaceBroken(n.text)
	case number:
		return json.Number(n.text)
	case boolean:
		return n.text == "true"
	default:
		return nil
	}
}

func TestEncodeKeysByEdge(t *testing.T) {
	added, _ := Encode(snapshot.Event{Op: snapshot.Add, U: "b c", V: "a", Weight: 2})
	removed, _ := Encode(snapshot.Event{Op: snapshot.Remove, U: "a", V: "b c"})
	other, _ := Encode(snapshot.Event{Op: snapshot.Remove, U: "a b", V: "c"})
	if !slices.Equal(added, removed) || slices.Equal(added, other) {
		t.Errorf("the keys are %s, %s and %s", added, removed, other)
	}
	checkRecord(t, newDecoder(t, Options{}), added, nil, `tombstone a b c #["a","b c"]`)
}

var hotMessages = []struct{ name, message string }{
	{"json", `{"op":"add","u":"user-184467","v":"user-99120"}`},
	{"json_weighted", `{"op": "add", "u": 184467, "v": 99120, "weight": 2.5}`},
	{"text", "+ 184467 99120"},
	{"other_names", `{"source":"user-184467","target":"user-99120","type":"follows"}`},
	{"debezium", envelope("c", "null", `{"id":7,"src":184467,"dst":99120}`)},
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	for _, hot := range hotMessages {
		d, value, events := newDecoder(t, Options{}), []byte(hot.message), make([]snapshot.Event, 0, 1)
		if n := testing.AllocsPerRun(100, func() { events, _ = d.Decode(events[:0], nil, value) }); n > 0 || len(events) != 1 {
			t.Errorf("%s: %v allocations for %d events", hot.name, n, len(events))
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, hot := range hotMessages {
		b.Run(hot.name, func(b *testing.B) {
			d, value, events := newDecoder(b, Options{}), []byte(hot.message), make([]snapshot.Event, 0, 1)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := d.Decode(events, nil, value); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	b.Run("peer_encoding_json", func(b *testing.B) {
		value := []byte(hotMessages[0].message)
		var e struct{ Op, U, V string }
		b.ReportAllocs()
		for b.Loop() {
			if err := json.Unmarshal(value, &e); err != nil {
				b.Fatal(err)
			}
		}
	})
}
