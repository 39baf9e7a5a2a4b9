package registry

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/encoding/protowire"
)

func TestAShortMessageCannotTakeMuchMemory(t *testing.T) {
	f := newFixture(t)
	avroArray := func(items string) int { return f.register(sr.TypeAvro, `{"type":"array","items":`+items+`}`) }
	doubling := `{"type":"record","name":"R0","fields":[]}`
	for i := 1; i <= 40; i++ {
		doubling = fmt.Sprintf(`{"type":"record","name":"R%d","fields":[{"name":"a","type":%s},{"name":"b","type":"R%d"}]}`, i, doubling, i-1)
	}
	longEnum := `{"type":"enum","name":"E","symbols":["` + strings.Repeat("A", 10_000) + `"]}`
	list := f.register(sr.TypeAvro, `{"type":"record","name":"L","fields":[{"name":"next","type":["null","L"]}]}`)
	tree := f.register(sr.TypeProtobuf, `syntax = "proto3"; message M { repeated M children = 1; string name = 2; }`)
	var nested []byte
	for range 1000 {
		nested = protowire.AppendBytes([]byte{0x0a}, nested)
	}

	for name, framed := range map[string][]byte{
		"a long string":        frame(f.register(sr.TypeAvro, `"string"`), varints(1<<40)),
		"a long array":         frame(avroArray(`"long"`), varints(1<<40, 1)),
		"many nulls":           frame(avroArray(`"null"`), varints(1<<40)),
		"arrays of nulls":      frame(avroArray(`{"type":"array","items":"null"}`), varints(300_000), bytes.Repeat(varints(4000, 0), 300_000), varints(0)),
		"small records":        frame(avroArray(inRecord(`"int"`)), varints(1_000_000), make([]byte, 1_000_001)),
		"records of nothing":   frame(f.register(sr.TypeAvro, doubling)),
		"long symbols":         frame(avroArray(longEnum), varints(100_000), make([]byte, 100_001)),
		"deep Avro":            frame(list, bytes.Repeat(varints(1), 500_000), varints(0)),
		"deep Protobuf":        frame(tree, varints(0), nested),
		"empty messages":       frame(tree, varints(0), bytes.Repeat([]byte{0x0a, 0}, 500_000)),
		"fewer empty messages": frame(tree, varints(0), bytes.Repeat([]byte{0x0a, 0}, maxRecords-1)),
		"too large":            frame(tree, make([]byte, 2<<20)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := f.decoder.JSON(t.Context(), framed)
		runtime.ReadMemStats(&after)
		allocated := (after.TotalAlloc - before.TotalAlloc) >> 20
		if !errors.Is(err, ErrBadMessage) || allocated > 100 || len(err.Error()) > 1000 {
			t.Errorf("%s: %d MiB allocated, and %.1000v", name, allocated, err)
		}
	}
}

// fuzz requires of any payload that it is rejected, or gives the same JSON each time.
func fuzz(f *testing.F, registry *fixture, seeds [][]byte) {
	for _, framed := range seeds {
		f.Add(framed[idFrameSize-1], framed[idFrameSize:])
	}
	f.Fuzz(func(t *testing.T, id byte, payload []byte) {
		framed := frame(1+(int(id)+registry.subjects-1)%registry.subjects, payload)
		text, err := registry.decoder.JSON(t.Context(), framed)
		again, _ := registry.decoder.JSON(t.Context(), framed)
		if err != nil && !errors.Is(err, ErrBadMessage) || err == nil && !json.Valid(text) || !bytes.Equal(text, again) {
			t.Errorf("got %q, %v, and then %q", text, err, again)
		}
	})
}

func FuzzAvro(f *testing.F) {
	registry := newFixture(f)
	seeds := [][]byte{aDebeziumInsert(registry.register(sr.TypeAvro, debeziumEnvelope))}
	for _, c := range avroValues {
		seeds = append(seeds, frame(registry.register(sr.TypeAvro, inRecord(c.schema)), c.payload))
	}
	fuzz(f, registry, seeds)
}

func FuzzProtobuf(f *testing.F) {
	registry := newFixture(f)
	var seeds [][]byte
	for _, c := range protobufValues {
		schema := protoMessage(c.declarations)
		seeds = append(seeds, frame(registry.register(sr.TypeProtobuf, schema), encodeProtobuf(f, schema, c.text)))
	}
	fuzz(f, registry, seeds)
}

func FuzzJSONSchema(f *testing.F) {
	registry := newFixture(f)
	fuzz(f, registry, [][]byte{frame(registry.register(sr.TypeJSON, connectJSONSchema), []byte(connectJSON))})
}

// FuzzSchemas varies the schema too.
func FuzzSchemas(f *testing.F) {
	f.Add(debeziumEnvelope, aDebeziumInsert(1)[idFrameSize:])
	f.Add(protoEdge, aProtobufEdge(1)[idFrameSize:])
	f.Add(connectJSONSchema, []byte(connectJSON))
	for _, c := range avroValues {
		f.Add(c.schema, c.payload)
	}
	f.Fuzz(func(t *testing.T, text string, payload []byte) {
		for _, prepare := range schemaTypes {
			s, err := prepare(document{Text: text}, nil)
			if err != nil {
				continue
			}
			if got, err := s.json(payload); err == nil && !json.Valid(got) {
				t.Errorf("got %q", got)
			}
		}
	})
}
