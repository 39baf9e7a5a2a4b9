package registry

import (
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
)

func BenchmarkJSON(b *testing.B) {
	f := newFixture(b)
	for _, c := range []struct {
		name   string
		framed []byte
	}{
		{"Avro", anAvroEdge(f.register(sr.TypeAvro, avroEdge))},
		{"AvroDebezium", aDebeziumInsert(f.register(sr.TypeAvro, debeziumEnvelope))},
		{"Protobuf", aProtobufEdge(f.register(sr.TypeProtobuf, protoEdge))},
		{"JSONSchema", frame(f.register(sr.TypeJSON, `{}`), []byte(anEdge))},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := f.decoder.JSON(b.Context(), c.framed); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
		})
	}
}
