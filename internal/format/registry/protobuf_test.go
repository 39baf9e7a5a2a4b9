package registry

import (
	"encoding/base64"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/dynamicpb"
)

const protoEdge = `syntax = "proto3"; message Edge { string u = 1; int64 v = 2; optional double weight = 3; }`

func aProtobufEdge(id int) []byte {
	return frame(id, []byte("\x00\x0a\x01a\x10\x07\x19"), avroDouble(2.5))
}

// protoMessage returns a file whose first message has these declarations.
func protoMessage(declarations string) string {
	return `syntax = "proto3"; package shop;
		import "google/protobuf/duration.proto"; import "google/protobuf/struct.proto";
		import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
		import "google/type/date.proto"; import "google/type/decimal.proto"; import "google/type/money.proto";
		import "confluent/meta.proto"; import "confluent/type/decimal.proto";
		message M {` + declarations + `}`
}

// encodeProtobuf encodes a file's first message from Protobuf's text format, with its index.
func encodeProtobuf(tb testing.TB, schema, text string) []byte {
	tb.Helper()
	file, err := compileProtoFile(document{Text: schema}, nil)
	check(tb, err)
	m := dynamicpb.NewMessage(file.Messages().Get(0))
	check(tb, prototext.Unmarshal([]byte(text), m))
	payload, err := proto.MarshalOptions{}.MarshalAppend([]byte{0}, m)
	check(tb, err)
	return payload
}

var protobufValues = []struct{ declarations, text, want string }{
	{`int64 payer_id = 1; uint64 payeeID = 2 [json_name = "other"];`, `payer_id: -9223372036854775807 payeeID: 18446744073709551615`,
		`{"payer_id":-9223372036854775807,"payeeID":18446744073709551615}`},
	{`enum Op { ADD = 0; REMOVE = 1; } Op op = 1; int32 u = 2; string v = 3; bool deleted = 4; repeated int32 tags = 5;`, ``,
		`{"op":"ADD","u":0,"v":"","deleted":false,"tags":[]}`},
	{`enum Op { option allow_alias = true; ADD = 0; PLUS = 0; } repeated Op ops = 1;`, `ops: [PLUS, 7]`, `{"ops":["ADD",7]}`},
	{`optional float a = 1; optional float b = 2; optional float c = 3; M next = 4;`, `a: 19.9 b: 0`, `{"a":19.9,"b":0,"c":null,"next":null}`},
	{`oneof id { string name = 1; sint32 number = 2; }`, `number: 0`, `{"name":null,"number":0}`},
	{`map<int32, bytes> m = 1;`, `m { key: 2 value: "\x03\xe9" } m { key: 1 }`, `{"m":{"1":"","2":"A+k="}}`},
	{`repeated .shop.M.TagsEntry tags = 1; message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }`,
		`tags { key: "a" value: 1 }`, `{"tags":{"a":1}}`},
	{`google.protobuf.Timestamp at = 1; google.protobuf.Duration took = 2; google.type.Date day = 3;`,
		`at { seconds: 1706693400 nanos: 1000 } took { seconds: 1 nanos: 500000000 } day { year: 2024 month: 1 day: 31 }`,
		`{"at":"2024-01-31T09:30:00.000001Z","took":1.5,"day":"2024-01-31"}`},
	{`google.protobuf.Int64Value a = 1; google.protobuf.DoubleValue b = 2; google.protobuf.StringValue c = 3;`,
		`a { value: 9007199254740993 } b {}`, `{"a":9007199254740993,"b":0,"c":null}`},
	{`google.protobuf.Struct s = 1;`,
		`s { fields { key: "k" value { list_value { values { number_value: 1 } values { null_value: NULL_VALUE } values { struct_value {} } } } } }`,
		`{"s":{"k":[1,null,{}]}}`},
	{`confluent.type.Decimal a = 1 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }]; google.type.Decimal b = 2; google.type.Money c = 3;`,
		`a { value: "\xfb\x5d\xb7" scale: 2 } b { value: "19.90" } c { units: 3 }`,
		`{"a":-3036.89,"b":"19.90","c":{"currency_code":"","units":3,"nanos":0}}`},
}

func TestProtobufValues(t *testing.T) {
	f := newFixture(t)
	for _, c := range protobufValues {
		schema := protoMessage(c.declarations)
		f.requireJSON(frame(f.register(sr.TypeProtobuf, schema), encodeProtobuf(t, schema, c.text)), c.want)
	}
}

func TestProto2AndEditions(t *testing.T) {
	f := newFixture(t)
	id := f.register(sr.TypeProtobuf, `syntax = "proto2"; message M { required int32 u = 1; optional int32 v = 2; optional double weight = 3 [default = 1.5]; }`)
	f.requireJSON(frame(id, []byte{0, 0x08, 4}), `{"u":4,"v":null,"weight":1.5}`)
	f.requireRejected(frame(id, []byte{0}), "required")

	id = f.register(sr.TypeProtobuf, `edition = "2023"; message M { int32 u = 1 [features.field_presence = IMPLICIT]; int32 v = 2; }`)
	f.requireJSON(frame(id, []byte{0}), `{"u":0,"v":null}`)
}

func TestMessageIndexes(t *testing.T) {
	f := newFixture(t)
	id := f.register(sr.TypeProtobuf, `syntax = "proto3";
		message A { int32 a = 1; }
		enum E { ZERO = 0; }
		message B { map<string, string> b = 2; message C { int32 c = 1; } message D { int32 d = 1; } }`)
	one := []byte{0x08, 1}
	f.requireJSON(frame(id, varints(0), one), `{"a":1}`)
	f.requireJSON(frame(id, varints(1, 0), one), `{"a":1}`)
	f.requireJSON(frame(id, varints(1, 1)), `{"b":{}}`)
	f.requireJSON(frame(id, varints(2, 1, 0), one), `{"c":1}`)
	f.requireJSON(frame(id, varints(2, 1, 1), one), `{"d":1}`)
	for _, indexes := range [][]int64{{}, {-1}, {1}, {1, 2}, {1, -1}, {2, 1, 2}, {1 << 60, 1, 0, 0}} {
		f.requireRejected(frame(id, varints(indexes...)), "message indexes")
	}
}

func TestProtobufReferences(t *testing.T) {
	f := newFixture(t)
	const account = `syntax = "proto3"; package shop; message Account { int64 id = 1; map<string, bool> risk_flags = 2; optional int32 branch_id = 3; }`
	file, err := compileProtoFile(document{Text: account}, nil)
	check(t, err)
	asFromPython := protodesc.ToFileDescriptorProto(file)
	for _, field := range asFromPython.MessageType[0].Field {
		field.JsonName = nil
	}
	descriptor, err := proto.Marshal(asFromPython)
	check(t, err)

	for _, text := range []string{account, base64.StdEncoding.EncodeToString(descriptor)} {
		accounts := refer("shop/account.proto", f.register(sr.TypeProtobuf, text))
		ends := refer("ends.proto", f.register(sr.TypeProtobuf, `syntax = "proto3"; import "shop/account.proto"; message Ends { shop.Account u = 1; }`, accounts))
		id := f.register(sr.TypeProtobuf, `syntax = "proto3"; import "ends.proto"; import "shop/account.proto";
			message Payment { Ends ends = 1; shop.Account v = 2; }`, ends, accounts)
		f.requireJSON(frame(id, []byte("\x00\x0a\x04\x0a\x02\x08\x01\x12\x02\x08\x02")),
			`{"ends":{"u":{"id":1,"risk_flags":{},"branch_id":null}},"v":{"id":2,"risk_flags":{},"branch_id":null}}`)
	}

	// An import is never looked for on disk.
	f.requireRejected(frame(f.register(sr.TypeProtobuf, fmt.Sprintf(`import %q;`, "protobuf.go")), []byte{0}), "not among its references")
}

func TestDamagedProtobuf(t *testing.T) {
	f := newFixture(t)
	id := f.register(sr.TypeProtobuf, protoEdge)
	whole := aProtobufEdge(id)
	f.requireRejected(whole[:len(whole)-1], "cannot be read by its schema 1")
	f.requireRejected(frame(id, []byte("\x00\x12\x01a")), "Edge.v does not hold a value of its type")
	f.requireRejected(frame(id, []byte("\x00\x0a\x01\xff")), "UTF-8")
	f.requireJSON(append(whole, 0x78, 1), anEdge) // a field that the schema lacks
}
