package format

import (
	"encoding/json"
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

var hotMessages = []struct{ name, key, value string }{
	{"json", "", `{"op":"add","u":"user-184467","v":"user-99120"}`},
	{"json_weighted", "", `{"op": "add", "u": 184467, "v": 99120, "weight": 2.5}`},
	{"text", "", "+ 184467 99120"},
	{"other_names", "", `{"source":"user-184467","target":"user-99120","type":"follows"}`},
	{"debezium", "", envelope("c", "null", `{"id":7,"src":184467,"dst":99120}`)},
	{"debezium_keyed", `{"id":7}`, envelope("c", "null", `{"id":7,"src":184467,"dst":99120}`)},
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	for _, hot := range hotMessages {
		d, key, value, events := newDecoder(t, Options{}), []byte(hot.key), []byte(hot.value), make([]snapshot.Event, 0, 1)
		if n := testing.AllocsPerRun(100, func() { events, _ = d.Decode(events[:0], key, value) }); n > 0 || len(events) != 1 {
			t.Errorf("%s: %v allocations for %d events", hot.name, n, len(events))
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	run := func(name string, o Options, r Record) {
		b.Run(name, func(b *testing.B) {
			ctx, d, events := b.Context(), newDecoder(b, o), make([]snapshot.Event, 0, 4)
			b.ReportAllocs()
			for b.Loop() {
				if decoded, err := d.DecodeRecord(ctx, events, r); err != nil || len(decoded) == 0 {
					b.Fatal(decoded, err)
				}
			}
		})
	}
	for _, hot := range hotMessages {
		run(hot.name, Options{}, Record{Key: []byte(hot.key), Value: []byte(hot.value)})
	}
	run("json_prefixed", Options{UPrefix: "account:", VPrefix: "device:"}, Record{Value: []byte(hotMessages[0].value)})
	run("debezium_with_schemas", payments, readCase(b, "debezium-repeated-payments")[0])
	run("map", Options{Map: `{op: "add", u: .source, v: .target}`}, Record{Value: []byte(hotMessages[3].value)})
	run("map_canal_three_rows", Options{Map: exampleMap(b, "canal")}, readCase(b, "canal")[0])

	b.Run("peer_encoding_json", func(b *testing.B) {
		value := []byte(hotMessages[0].value)
		var e struct{ Op, U, V string }
		b.ReportAllocs()
		for b.Loop() {
			if err := json.Unmarshal(value, &e); err != nil {
				b.Fatal(err)
			}
		}
	})
}
