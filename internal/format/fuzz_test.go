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

// FuzzDecode checks that any record gives sound events or an Error, the same whatever came before it,
// that the quick path agrees with the general one, and that Encode writes each event so that it reads back the same.
func FuzzDecode(f *testing.F) {
	options := []Options{{}, {UField: "name", VField: "x.0", IDField: "id,src"}, {OpField: None, WeightField: None, IDField: None},
		{Format: Text}, {Format: Debezium, TimeField: "ts_ms"}, {Format: JSON, OpField: "action", WeightField: "w"},
		{UPrefix: "a:", VPrefix: "b:", Directed: true, Repeats: Sum, MinWeight: new(2.0)}, {Map: "."}, {Map: ".[]?, $key", TimeField: "t"}}
	for _, name := range []string{"canal", "cloudevents", "cockroachdb", "ksqldb", "maxwell", "mongodb"} {
		for _, r := range readCase(f, name) {
			f.Add(string(r.Key), string(r.Value), uint8(len(options)))
		}
		options = append(options, Options{Map: exampleMap(f, name)})
	}
	for i, sample := range samples {
		for _, key := range []string{`{"id":7}`, `a b`, `Struct{src=1,dst=2}`, `{"no":[1],"` + tableColumn + `":"t.Key"}`} {
			f.Add(key, sample, uint8(0))
			f.Add(key, sample, uint8(i))
		}
	}
	var veterans []*Decoder
	for _, o := range options {
		o.Note = func(string) {}
		veterans = append(veterans, newDecoder(f, o))
	}
	f.Fuzz(func(t *testing.T, key, value string, choice uint8) {
		o, veteran := options[int(choice)%len(options)], veterans[int(choice)%len(options)]
		fresh := func(o Options) *Decoder { // compiling the program each time would be most of the work
			o.Map = ""
			d := newDecoder(t, o)
			d.program = veteran.program
			return d
		}
		d := fresh(o)
		sender := o.Encoder()
		o.TimeField, o.IDField = "", "" // times are not written, and Neo4j's ids are read even under --id-field none
		readers := []*Decoder{fresh(o), newDecoder(t, Options{UField: "a", VField: "b", WeightField: "c", IDField: "d"})}
		if e, ok := d.quick(value); ok && d.rules.Apply(&e) == nil {
			d.in = input{Record: Record{Key: []byte(key), Value: []byte(value)}}
			if events, err := d.general(nil); err != nil || !reflect.DeepEqual(events, []snapshot.Event{e}) {
				t.Fatalf("the quick path gives %+v, the general one %+v, %v", e, events, err)
			}
		}
		for _, value := range [][]byte{[]byte(value), nil} {
			events, err := d.Decode(nil, []byte(key), value)
			if refusal, ok := errors.AsType[*Error](err); err != nil && (!ok || len(events) > 0 || len(refusal.Detail) > 4096 || !utf8.ValidString(err.Error())) {
				t.Fatalf("%d events with the error %q", len(events), err)
			}
			if again, againErr := veteran.Decode(nil, []byte(key), value); !reflect.DeepEqual(again, events) || !reflect.DeepEqual(againErr, err) {
				t.Fatalf("%+v, %v at first, but %+v, %v after other records", events, err, again, againErr)
			}
			for _, e := range events {
				checkRoundTrip(t, e, sender, readers)
			}
		}
	})
}

func checkRoundTrip(t *testing.T, e snapshot.Event, sender Encoder, readers []*Decoder) {
	t.Helper()
	if e.Op == snapshot.RemoveKeyed || e.Existing { // only a record with a key gives these, and files have none
		if e.ID == "" && e.U == "" || !utf8.ValidString(e.ID) || len(e.ID) > MaxIDBytes {
			t.Fatalf("%+v names nothing", e)
		}
		return
	}
	e.Time = 0
	key, value := sender.Encode(e)
	for _, reader := range readers {
		back, err := reader.Decode(nil, key, value)
		if !json.Valid(value) || err != nil || !reflect.DeepEqual(back, []snapshot.Event{e}) {
			t.Fatalf("%+v is written as %s and read as %+v, %v", e, value, back, err)
		}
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
