package registry

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
)

const avroEdge = `{"type":"record","name":"Edge","fields":[
	{"name":"u","type":"string"},{"name":"v","type":"long"},{"name":"weight","type":["null","double"]}]}`

func avroString(s string) []byte { return append(varints(int64(len(s))), s...) }

func avroDouble(f float64) []byte { return binary.LittleEndian.AppendUint64(nil, math.Float64bits(f)) }

func anAvroEdge(id int) []byte { return frame(id, avroString("a"), varints(7, 1), avroDouble(2.5)) }

const anEdge = `{"u":"a","v":7,"weight":2.5}`

var avroValues = []struct {
	schema  string
	payload []byte
	want    string
}{
	{`"long"`, varints(math.MaxInt64), `9223372036854775807`},
	{`"int"`, varints(-5), `-5`},
	{`"boolean"`, []byte{1}, `true`},
	{`"float"`, binary.LittleEndian.AppendUint32(nil, math.Float32bits(19.9)), `19.9`},
	{`"double"`, avroDouble(1e-100), `1e-100`},
	{`"double"`, avroDouble(123456789012), `123456789012`},
	{`"double"`, avroDouble(math.NaN()), `"NaN"`},
	{`"string"`, avroString("é\"\\\n"), `"é\"\\\u000a"`},
	{`"string"`, avroString("a\xff"), "\"a\xff\""},
	{`"bytes"`, avroString("\x03\xe9"), `"A+k="`},
	{`["null","string","long"]`, varints(0), `null`},
	{`["null","string","long"]`, varints(2, 9), `9`},
	{`{"type":"enum","name":"Op","symbols":["ADD","REMOVE"]}`, varints(1), `"REMOVE"`},
	{`{"type":"array","items":["null","int"]}`, varints(2, 1, 4, 0, 0), `[4,null]`},
	{`{"type":"map","values":"int"}`, slices.Concat(varints(2), avroString("b"), varints(1), avroString("a"), varints(2, 0)), `{"a":2,"b":1}`},
	{`{"type":"record","name":"odd-name","fields":[{"name":"z","type":"int","default":null},{"name":"a","type":"int"}]}`, varints(1, 2), `{"z":1,"a":2}`},

	{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, avroString("\x07\xc6"), `19.9`},
	{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, avroString("\xfb\x5d\xb7"), `-3036.89`},
	{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, avroString("\x03\xe8"), `10`},
	{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, avroString("\x00"), `0`},
	{`{"type":"fixed","name":"F","size":9,"logicalType":"decimal","precision":20}`, []byte{1, 0, 0, 0, 0, 0, 0, 0, 1}, `18446744073709551617`},
	{`{"type":"bytes","logicalType":"big-decimal"}`, avroString(string(avroString("\x7b")) + "\x06"), `0.123`},
	{`{"type":"string","logicalType":"uuid"}`, avroString("00010203-0405-0607-0809-0A0B0C0D0E0F"), `"00010203-0405-0607-0809-0A0B0C0D0E0F"`},
	{`{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, `"00010203-0405-0607-0809-0a0b0c0d0e0f"`},
	{`{"type":"int","logicalType":"date"}`, varints(19753), `"2024-01-31"`},
	{`{"type":"int","logicalType":"time-millis"}`, varints(34200500), `"09:30:00.5"`},
	{`{"type":"long","logicalType":"timestamp-millis"}`, varints(-1), `"1969-12-31T23:59:59.999Z"`},
	{`["null",{"type":"long","logicalType":"timestamp-micros"}]`, varints(1, 1706693400000001), `"2024-01-31T09:30:00.000001Z"`},
	{`{"type":"long","logicalType":"local-timestamp-nanos"}`, varints(1706693400000000001), `"2024-01-31T09:30:00.000000001Z"`},
	{`{"type":"long","logicalType":"unheard-of"}`, varints(3), `3`},

	{`{"type":"bytes","connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"2"}}`, avroString("\x07\xc6"), `19.9`},
	{`{"type":"bytes","logicalType":"decimal","precision":64,"scale":-2,"connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"-2"}}`, avroString("\x07"), `700`},
	{`{"type":"int","connect.name":"io.debezium.time.Date"}`, varints(19753), `"2024-01-31"`},
	{`{"type":"long","connect.name":"io.debezium.time.MicroTimestamp"}`, varints(86400_000000), `"1970-01-02T00:00:00Z"`},
	{variableScaleDecimal, append(varints(3), avroString("\x7b")...), `0.123`},
	{variableScaleDecimal, append(varints(math.MinInt32), avroString("\x7b")...), `"ew=="`},
}

const variableScaleDecimal = `{"type":"record","name":"VariableScaleDecimal","connect.name":"io.debezium.data.VariableScaleDecimal",
	"fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}`

func inRecord(schema string) string {
	return `{"type":"record","name":"R","fields":[{"name":"x","type":` + schema + `}]}`
}

func TestAvroValues(t *testing.T) {
	f := newFixture(t)
	for _, c := range avroValues {
		f.requireJSON(frame(f.register(sr.TypeAvro, inRecord(c.schema)), c.payload), `{"x":`+c.want+`}`)
	}
}

func TestAvroKeysNeedNotBeRecords(t *testing.T) {
	f := newFixture(t)
	f.requireJSON(frame(f.register(sr.TypeAvro, `"string"`), avroString("row-17")), `"row-17"`)
	f.requireJSON(frame(f.register(sr.TypeAvro, `"bytes"`), []byte("\x03\xe9")), `"A+k="`)
}

func TestAvroReferences(t *testing.T) {
	f := newFixture(t)
	money := f.register(sr.TypeAvro, `{"type":"fixed","name":"shop.Money","size":2,"logicalType":"decimal","precision":4,"scale":2}`)
	account := f.register(sr.TypeAvro, `{"type":"record","name":"shop.Account","fields":[{"name":"id","type":"long"},{"name":"balance","type":"Money"}]}`,
		refer("shop.Money", money))
	payment := f.register(sr.TypeAvro, `{"type":"record","name":"shop.Payment","fields":[
		{"name":"payer","type":"Account"},{"name":"payee","type":["null","Account"]},{"name":"amount","type":"Money"}]}`,
		refer("shop.Account", account), refer("shop.Money", money))
	f.requireJSON(frame(payment, varints(1), []byte{0, 1}, varints(1, 2), []byte{0, 2, 0x07, 0xc6}),
		`{"payer":{"id":1,"balance":0.01},"payee":{"id":2,"balance":0.02},"amount":19.9}`)

	// A topic of several kinds of event has a union of references as its schema.
	union := f.register(sr.TypeAvro, `["shop.Payment","shop.Account"]`, refer("shop.Payment", payment), refer("shop.Account", account))
	f.requireJSON(frame(union, varints(1, 5), []byte{0, 100}), `{"id":5,"balance":1}`)
}

func TestDamagedAvro(t *testing.T) {
	f := newFixture(t)
	id := f.register(sr.TypeAvro, avroEdge)
	whole := anAvroEdge(id)
	for end := idFrameSize; end < len(whole); end++ {
		f.requireRejected(whole[:end], "cannot be read by its schema 1")
	}
	f.requireRejected(append(slices.Clone(whole), 0, 0), "2 bytes are left over")
	f.requireRejected(frame(id, avroString("a"), varints(7, 2)), "union")
	f.requireJSON(whole, anEdge)
}

// debeziumEnvelope has the shape that Confluent's AvroConverter gives a change of a table of payments.
var debeziumEnvelope = fmt.Sprintf(`{"type":"record","name":"Envelope","namespace":"shop.public.payments","fields":[
	{"name":"before","default":null,"type":["null",{"type":"record","name":"Value","connect.name":"shop.public.payments.Value","fields":[
		{"name":"id","type":{"type":"int","connect.default":0},"default":0},
		{"name":"payer","type":"long"},{"name":"payee","type":"long"},
		{"name":"amount","type":{"type":"bytes","scale":2,"precision":10,"logicalType":"decimal","connect.name":%q,"connect.parameters":{"scale":"2"}}},
		{"name":"paid_at","type":["null",{"type":"long","connect.version":1,"connect.name":"io.debezium.time.MicroTimestamp"}],"default":null}]}]},
	{"name":"after","type":["null","Value"],"default":null},
	{"name":"source","type":{"type":"record","name":"Source","namespace":"io.debezium.connector.postgresql","fields":[{"name":"table","type":"string"}]}},
	{"name":"op","type":"string"},
	{"name":"ts_ms","type":["null","long"],"default":null}]}`, connectDecimal)

func aDebeziumInsert(id int) []byte {
	return frame(id, varints(0, 1, 8, 9, 10), avroString("\x07\xc6"), varints(1, 1706693400000000),
		avroString("payments"), avroString("c"), varints(1, 1706693400123))
}

func TestDebeziumEnvelopeInAvro(t *testing.T) {
	f := newFixture(t)
	f.requireJSON(aDebeziumInsert(f.register(sr.TypeAvro, debeziumEnvelope)),
		`{"before":null,"after":{"id":8,"payer":9,"payee":10,"amount":19.9,"paid_at":"2024-01-31T09:30:00Z"},`+
			`"source":{"table":"payments"},"op":"c","ts_ms":1706693400123}`)
}
