package format

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"path"
	"sync/atomic"
	"testing"

	"github.com/starling-graph/starling/internal/format/registry"
	"github.com/starling-graph/starling/internal/message"
)

// Avro writes the integer n as the byte 2n, and a string after its length.
const (
	keyFrame, rowFrame = "\x00\x00\x00\x00\x01", "\x00\x00\x00\x00\x02"
	avroKey, avroRow   = "\x0e", "\x02a\x02b\x02c" // {"no":7} and {"src":"a","dst":"b","__op":"c"}
)

func serveSchemas(t *testing.T) (o Options, down *atomic.Bool) {
	schemas := map[string]string{
		"1": `{"type":"record","name":"Key","fields":[{"name":"no","type":"int"}]}`,
		"2": `{"type":"record","name":"Row","fields":[{"name":"src","type":"string"},{"name":"dst","type":"string"},{"name":"__op","type":"string"}]}`,
	}
	down = new(atomic.Bool)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		schema, known := schemas[path.Base(r.URL.Path)]
		switch {
		case down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case known:
			_ = json.NewEncoder(w).Encode(map[string]string{"schema": schema})
		default:
			http.Error(w, `{"error_code":40403,"message":"Schema not found"}`, http.StatusNotFound)
		}
	}))
	t.Cleanup(server.Close)
	return Options{Registry: registry.Options{URL: server.URL}}, down
}

func TestKeysAndValuesGoThroughTheRegistry(t *testing.T) {
	o, _ := serveSchemas(t)
	framed := Record{Key: []byte(keyFrame + avroKey), Value: []byte(rowFrame + avroRow)}
	byHeaders := Record{Key: []byte(avroKey), Value: []byte(avroRow), Headers: []message.Header{
		{Key: registry.KeyHeader, Value: []byte(keyFrame)}, {Key: registry.ValueHeader, Value: []byte(rowFrame)},
	}}
	for _, r := range []Record{framed, byHeaders} {
		tombstone := r
		tombstone.Value = nil
		newTopic(t, o).read(r).want("a-b").read(tombstone).want("")
		newTopic(t, Options{Registry: o.Registry, Map: "{u: $key.no, v: .dst}"}).read(r).want("7-b")
		newTopic(t, Options{}).read(r, tombstone).want("", "--registry-url", "--registry-url")
	}
	newTopic(t, o).send(rowFrame+"\x7f", `{"u":1,"v":2}`, rowFrame+`{"u":3,"v":4}`).want("1-2 3-4", "malformed")
}

func TestARegistryThatIsDownRejectsNothing(t *testing.T) {
	o, down := serveSchemas(t)
	const row = `{"src":"a","dst":"b","__op":"c"}`
	for _, program := range []string{"", "{u: $key.no, v: 1}"} {
		for _, value := range [][]byte{[]byte(rowFrame + avroRow), []byte(row), nil} {
			o.Map = program
			down.Store(true)
			events, err := newDecoder(t, o).Decode(nil, []byte(keyFrame+avroKey), value)
			if _, refused := errors.AsType[*Error](err); err == nil || refused || len(events) > 0 {
				t.Errorf("%q gives %+v, %v", value, events, err)
			}
		}
	}
	// A key that plays no part is not looked up.
	newTopic(t, Options{Registry: o.Registry}).send(keyFrame + avroKey + ` => {"from":1,"to":2}`).want("1-2")
}
