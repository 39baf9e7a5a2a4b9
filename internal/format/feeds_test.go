package format

import (
	"fmt"
	"strings"
	"testing"
)

func envelope(op, before, after string) string {
	return fmt.Sprintf(`{"before":%s,"after":%s,"source":{"connector":"postgresql","table":"links"},"op":%q,"ts_ms":1706693400000}`, before, after, op)
}

func wrapped(schema, payload string) string {
	return `{"schema":` + schema + `,"payload":` + payload + `}`
}

func TestDebeziumWithWholeRows(t *testing.T) {
	const ab, ac = `{"id":7,"src":"a","dst":"b","action":"delete"}`, `{"id":7,"src":"a","dst":"c"}`
	readings := []reading{
		{envelope("c", "null", ab), "+ a b"},
		{envelope("r", "null", `{"src":1,"dst":2,"weight":2.5}`), "+ 1 2 2.5"},
		{envelope("u", ab, ab), "+ a b"},
		{envelope("u", ab, ac), "- a b | + a c"},
		{envelope("u", ab, `{"id":7,"src":"a","dst":"b","is_deleted":true}`), "- a b"},
		{envelope("d", ab, "null"), "- a b"},
		{envelope("d", `{"id":7,"src":0,"dst":5}`, "null"), "- 0 5"},
		{`{"source":{"connector":"postgresql"},"op":"t"}`, "clear"},
		{`{"source":{"connector":"postgresql"},"op":"m","message":{}}`, ""},
		{envelope("x", "null", ab), "unknown_op: x"},
		{envelope("c", "null", "null"), "missing_field: after"},
		{envelope("c", "null", `"{\"src\":1}"`), "unsupported: MongoDB"},
		{envelope("u", ab, `{"src":"a","dst":"b","deleted_at":1706693400}`), "ambiguous: deleted_at"},
	}
	for _, r := range readings {
		readings = append(readings, reading{wrapped(`{"type":"struct"}`, r.message), r.want})
	}
	check(t, Options{}, readings)
	check(t, Options{Format: Debezium}, readings)
	check(t, Options{Format: JSON}, []reading{{readings[0].message, "unsupported: looks like debezium"}})
	check(t, Options{UField: "after.a", VField: "payload.after.b", TimeField: "ts_ms"}, []reading{
		{envelope("u", `{"a":1,"b":2}`, `{"a":1,"b":3}`), "- 1 2 @1706693400000 | + 1 3 @1706693400000"},
	})
}

func TestDebeziumWithOnlyThePrimaryKey(t *testing.T) {
	const moved = `{"id":7,"src":1,"dst":3}`
	for _, before := range []string{`{"id":7}`, `{"id":7,"src":0,"dst":0}`, `{"id":7,"src":"","dst":""}`, `{"id":7,"src":null,"dst":null}`} {
		check(t, Options{}, []reading{
			{envelope("d", before, "null"), "ambiguous: --id-field"},
			{envelope("u", before, moved), "ambiguous: --id-field"},
			{before[:len(before)-1] + `,"__deleted":"true"}`, "- #7"},
		})
		check(t, Options{IDField: "id"}, []reading{
			{envelope("d", before, "null"), "- #7"},
			{envelope("u", "null", moved), "+ 1 3 #7"},
			{before[:len(before)-1] + `,"__deleted":"true"}`, "- #7"},
		})
	}
	check(t, Options{IDField: "no"}, []reading{{envelope("d", moved, "null"), "missing_field: --id-field"}})

	d := newDecoder(t, Options{IDField: None})
	update := []byte(envelope("u", "null", `{"src":1,"dst":3,"weight":2}`))
	checkRecord(t, d, []byte(`{"src":1,"dst":3}`), update, "+ 1 3 2") // the ends are the key, so they did not change
	checkRecord(t, d, []byte(`{"no":7}`), update, "ambiguous: REPLICA IDENTITY")
	deletion := []byte(envelope("d", `{"src":1,"dst":0}`, "null"))
	checkRecord(t, d, []byte(`{"src":1,"dst":0}`), deletion, "- 1 0")
	checkRecord(t, d, []byte(`{"src":1}`), deletion, "ambiguous: --id-field")
}

func TestDebeziumFlattened(t *testing.T) {
	check(t, Options{}, []reading{
		{`{"id":7,"src":1,"dst":2,"__deleted":"false"}`, "+ 1 2 #7"},
		{`{"id":7,"src":1,"dst":2,"__deleted":"true"}`, "- #7"},
		{`{"id":0,"src":1,"dst":2,"__deleted":"true"}`, "- 1 2"},
		{`{"no":7,"src":0,"dst":0,"__deleted":"true"}`, "ambiguous: --id-field"},
		{`{"src":1,"dst":2,"__op":"r"}`, "+ 1 2"},
		{`{"src":1,"dst":2,"__op":"u","__deleted":"false"}`, "+ 1 2"},
		{`{"src":1,"dst":2,"__op":"d"}`, "- 1 2"},
		{`{"src":1,"dst":2,"op":"r","__deleted":"false"}`, "+ 1 2"},
		{`{"id":7,"src":1,"dst":2,"__op":"u"}`, "+ 1 2 #7"},
		{`{"src":1,"dst":2,"__op":"d","__deleted":"false"}`, "ambiguous: __deleted"},
		{`{"src":1,"dst":2,"__deleted":"perhaps"}`, "unknown_op: perhaps"},
	})
	check(t, Options{OpField: "__op", IDField: "id"}, []reading{{`{"id":7,"src":1,"dst":2,"__op":"r"}`, "+ 1 2 #7"}})

	d, row := newDecoder(t, Options{}), []byte(`{"id":7,"src":1,"dst":2,"__op":"c"}`)
	checkRecord(t, d, []byte(`{"id":7}`), row, "+ 1 2 #7")
	checkRecord(t, d, []byte(`{"id":7}`), nil, "tombstone #7")
	checkRecord(t, d, []byte(`{"src":1,"dst":2}`), row, `+ 1 2 #["2","1"]`)
	checkRecord(t, d, []byte(`{"id":7,"tenant":3}`), row, `+ 1 2 #["7","3"]`)
	checkRecord(t, newDecoder(t, Options{IDField: None}), nil, row, "+ 1 2")
}

func TestDebeziumDecimals(t *testing.T) {
	const row = `{"fields":[{"field":"src","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"0"}},
		{"field":"weight","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}],"field":"after"}`
	schema := `{"fields":[` + row + `]}`
	check(t, Options{}, []reading{
		{wrapped(schema, envelope("c", "null", `{"src":"Kg==","dst":2,"weight":"BOI="}`)), "+ 42 2 12.5"},
		{wrapped(row, `{"src":"Kg==","dst":2,"weight":"BOI=","__op":"c"}`), "+ 42 2 12.5"},
		{wrapped(row, `{"src":"Kg==","dst":2,"weight":"BOI="}`), "+ 42 2 12.5"},
		{wrapped(schema, envelope("c", "null", `{"src":42,"dst":2,"weight":"+x4="}`)), ""}, // -12.5
		{envelope("c", "null", `{"src":1,"dst":2,"weight":{"scale":2,"value":"BOI="}}`), "+ 1 2 12.5"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"12.50"}`), "+ 1 2 12.5"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"BOI="}`), "bad_weight: decimal.handling.mode"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"+123"}`), "bad_weight: decimal.handling.mode"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"1e12"}`), "bad_weight: decimal.handling.mode"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"1234"}`), "+ 1 2 1234"},
		{envelope("c", "null", `{"src":1,"dst":2,"weight":"1234","fee":{"scale":2,"value":"BOI="}}`), "bad_weight: decimal.handling.mode"},
		{envelope("u", `{"src":1,"dst":2,"weight":"BOI="}`, `{"src":1,"dst":2,"weight":"1234"}`), "bad_weight: decimal.handling.mode"},
		{`{"src":1,"dst":2,"weight":"BOI="}`, "bad_weight: decimal.handling.mode"},
		{`{"src":1,"dst":"Kg==","__op":"c"}`, "bad_id: decimal.handling.mode"},
		{envelope("c", "null", `{"src":"dave","dst":"YWxpY2U="}`), "+ dave YWxpY2U="},
		{envelope("c", "null", `{"src":1,"dst":"3q2+796tvu/erb7v3q2+7w=="}`), "+ 1 3q2+796tvu/erb7v3q2+7w=="},
	})
}

func relationship(operation, before, after string) string {
	return fmt.Sprintf(`{"id":"change-1","txId":12,"metadata":{"captureMode":"FULL"},"event":{"elementId":"5:db:9","eventType":"r","type":"KNOWS",
		"start":{"elementId":"4:db:1","keys":{"Person":[{"ssn":"x"},{"name":"alice"}]}},
		"end":{"elementId":"4:db:2","keys":{"Person":{"name":{"type":"S","I64":null,"S":"bob"}}}},
		"operation":%q,"state":{"before":%s,"after":%s}}}`, operation, before, after)
}

func TestNeo4j(t *testing.T) {
	const light, heavy = `{"properties":{}}`, `{"properties":{"weight":2.5}}`
	long := strings.NewReplacer(`"r"`, `"RELATIONSHIP"`).Replace
	diff := strings.NewReplacer("FULL", "DIFF").Replace
	check(t, Options{}, []reading{
		{relationship("c", "null", light), "+ 4:db:1 4:db:2 #5:db:9"},
		{long(relationship("UPDATE", light, heavy)), "+ 4:db:1 4:db:2 2.5 #5:db:9"},
		{wrapped("{}", long(relationship("CREATE", "null", `{"properties":{"weight":{"I64":3,"F64":null}}}`))), "+ 4:db:1 4:db:2 3 #5:db:9"},
		{relationship("d", heavy, "null"), "- #5:db:9"},
		{diff(relationship("u", light, light)), ""},
		{diff(relationship("u", heavy, light)), "+ 4:db:1 4:db:2 #5:db:9"},
		{`{"event":{"elementId":"4:db:1","eventType":"n","operation":"c"}}`, ""},
		{`{"event":{"elementId":"4:db:1","eventType":"NODE","operation":"DELETE"}}`, "remove_vertex 4:db:1"},
		{relationship("merge", "null", light), "unknown_op: merge"},
		{`{"event":{"elementId":"5:db:9","eventType":"r","operation":"c"}}`, "missing_field: elementId"},
	})
	created := relationship("c", "null", `{"properties":{"since":4}}`)
	check(t, Options{UField: "name", WeightField: "since"}, []reading{{created, "+ alice bob 4 #5:db:9"}})
	check(t, Options{UField: "event.start.keys.Person.0.ssn", VField: "name"}, []reading{{created, "+ x bob #5:db:9"}})
	check(t, Options{UField: "ssn"}, []reading{{created, "missing_field: node key"}})
	check(t, Options{WeightField: "typo"}, []reading{{created, "missing_field: --weight-field"}})
	check(t, Options{Format: Neo4j}, []reading{{`{"u":1,"v":2}`, "unsupported: --format"}})
}
