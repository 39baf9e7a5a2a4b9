package format

import (
	"math"
	"strings"
	"testing"
)

func TestUsualNames(t *testing.T) {
	check(t, Options{}, []reading{
		{`{"Source":"a","TARGET":"b","Weight":"2.5"}`, "+ a b 2.5"},
		{`{"op":"INSERT","src":1,"dst":2}`, "+ 1 2"},
		{`{"Op":"-","from":1,"to":2}`, "- 1 2"},
		{`{"op":"d","sourceId":1,"target_id":2}`, "- 1 2"},
		{`{"op":"create","node_1":1,"node_2":2}`, "+ 1 2"},
		{`{"u":1,"v":2,"source":"crm"}`, "+ 1 2"},
		{`{"u":1,"v":2,"source":"1","target":2}`, "+ 1 2"},
		{`{"source":"a","target":"b","from":2020,"to":2021}`, "ambiguous: --u-field"},
		{`{"u":1,"v":2,"u":3}`, "ambiguous: both given"},
		{`{"op":"add","u":1,"v":2,"OP":"remove"}`, "ambiguous: both given"},
		{`{"op":"add","u":1,"v":2,"op":"remove"}`, "ambiguous: both given"},
		{`{"source":1,"to":2}`, "missing_field: --v-field"},
		{`{"follower":1,"followee":2}`, `missing_field: "follower", "followee"`},
	})
}

func TestARemovalIsNeverReadAsAnInsertion(t *testing.T) {
	removals := []reading{
		{`{"action":"delete","from":1,"to":2}`, "- 1 2"},
		{`{"Operation":"REMOVE","from":1,"to":2}`, "- 1 2"},
		{`{"from":1,"to":2,"deleted":true}`, "- 1 2"},
		{`{"from":1,"to":2,"is_deleted":1}`, "- 1 2"},
		{`{"action":"unfollow","from":1,"to":2}`, "unknown_op: --op-field"},
		{`{"type":"delete","from":1,"to":2}`, `ambiguous: --op-field "type"`},
		{`{"eventType":"EdgeRemoved","from":1,"to":2}`, `ambiguous: --op-field "eventType"`},
		{`{"whatever":"Deleted","from":1,"to":2}`, `ambiguous: --op-field "whatever"`},
		{`{"meta":{"op":"d"},"from":1,"to":2}`, `ambiguous: --op-field "meta.op"`},
		{`{"from":1,"to":2,"deleted_at":"2024-01-31"}`, "ambiguous: deleted_at"},
		{`{"from":1,"to":2,"active":false}`, "ambiguous: active"},
	}
	check(t, Options{}, removals)
	check(t, Options{}, []reading{
		{`{"op":"add","action":"delete","u":1,"v":2}`, "ambiguous: --op-field"},
		{`{"op":"add","deleted":true,"u":1,"v":2}`, "ambiguous: --op-field"},
		{`{"op":"r","u":1,"v":2}`, "unknown_op: "},
		{`{"op":null,"u":1,"v":2}`, "unknown_op: null"},
		{`{"op":0,"u":1,"v":2}`, "unknown_op: 0"},
	})
	check(t, Options{OpField: "typo"}, []reading{{`{"action":"delete","from":1,"to":2}`, "ambiguous: action"}})
}

func TestDataIsNotTakenForAnOp(t *testing.T) {
	check(t, Options{}, []reading{
		{`{"type":"friend","u":"delete","v":"remove","note":"-","deleted":false,"deleted_at":null,"active":true}`, "+ delete remove"},
		{`{"op":"add","action":"login","u":1,"v":2}`, "+ 1 2"},
	})
}

func TestHintsSettleWhatWasRefused(t *testing.T) {
	check(t, Options{OpField: "type"}, []reading{{`{"type":"delete","from":1,"to":2}`, "- 1 2"}, {`{"from":1,"to":2}`, "+ 1 2"}})
	check(t, Options{OpField: "active"}, []reading{{`{"active":false,"u":1,"v":2}`, "- 1 2"}, {`{"active":true,"u":1,"v":2}`, "+ 1 2"}})
	check(t, Options{OpField: "deleted_at"}, []reading{{`{"deleted_at":"2024-01-31","u":1,"v":2}`, "- 1 2"}, {`{"deleted_at":null,"u":1,"v":2}`, "+ 1 2"}})
	check(t, Options{OpField: None}, []reading{{`{"action":"transfer","u":1,"v":2}`, "+ 1 2"}, {`{"op":"pay","u":1,"v":2}`, "+ 1 2"}})
	check(t, Options{WeightField: None, IDField: None}, []reading{
		{`{"op":"add","u":1,"v":2,"weight":0,"id":"e1"}`, "+ 1 2"},
		{`{"op":"vertex_weight","u":1,"weight":3}`, "vertex_weight 1 3"},
		{`+ a b 7`, "+ a b"},
	})
}

func TestNamedFields(t *testing.T) {
	o := Options{UField: "payer.id", VField: "payees.0", OpField: "meta.kind", WeightField: "sum.eur", IDField: "tx, leg"}
	check(t, o, []reading{
		{`{"Payer":{"ID":1},"payees":[2,3],"meta":{"kind":"insert"},"sum.eur":9,"tx":5,"leg":"a","u":7,"v":8}`, `+ 1 2 9 #["5","a"]`},
		{`{"meta":{"kind":"delete"},"tx":5,"leg":"a"}`, `- #["5","a"]`},
		{`{"payer":{"id":1},"payees":[2],"tx":5,"leg":"a"}`, "missing_field: --weight-field"},
		{`{"payer":{"id":1},"payees":[2],"sum":{"eur":9},"tx":5}`, "missing_field: --id-field"},
		{`{"payer":{"id":1},"payees":[]}`, "missing_field: --v-field"},
		{`{"u":1,"v":2}`, "missing_field: --u-field"},
		{`{"op":"add","u":"1","v":"2","weight":9,"id":"x"}`, "+ 1 2 9 #x"}, // as `send` writes it
	})
	check(t, Options{UField: "id", VField: "parent"}, []reading{{`{"id":1,"parent":2}`, "+ 1 2"}})
	check(t, Options{UField: "user"}, []reading{{`{"user":1,"target":2}`, "+ 1 2"}})
	for _, bad := range []Options{{Format: "xml"}, {IDField: "a,"}, {TimeField: "at", TimeUnit: "h"}, {TimeUnit: "s"},
		{Repeats: "max"}, {MinWeight: new(math.NaN())}, {UPrefix: "\xff"}, {Map: "now"}, {Map: "{"}} {
		if _, err := NewDecoder(bad); err == nil {
			t.Errorf("%+v was accepted", bad)
		}
	}
}

func TestIDs(t *testing.T) {
	long := strings.Repeat("9", MaxIDBytes)
	check(t, Options{}, []reading{
		{`{"u":42,"v":"042"}`, "+ 42 042"},
		{`{"u":9007199254740993,"v":-` + long[1:] + `}`, "+ 9007199254740993 -" + long[1:]},
		{`{"u":42.0,"v":" a "}`, "+ 42  a"},
		{`{"u":"\u00e9\ud83d\ude00","v":"a\"\\\/"}`, `+ é😀 a"\/`},
		{"{\"u\":1,\"v\":2,\"note\":\"\xe9 \\ud800\"}", "+ 1 2"},
		{`{"u":1,"v":2,"id":null}`, "+ 1 2"},
		{`{"u":4.5,"v":2}`, "bad_id: 4.5"},
		{`{"u":1e3,"v":2}`, "bad_id: 1e3"},
		{`{"u":9007199254740992.0,"v":2}`, "bad_id: integer"},
		{`{"u":null,"v":2}`, "bad_id: null"},
		{`{"u":true,"v":2}`, "bad_id: true"},
		{`{"u":"","v":2}`, "bad_id: empty"},
		{`{"u":[1],"v":2}`, "bad_id: array"},
		{`{"source":{"id":1},"target":{"id":2}}`, "bad_id: source.id"},
		{`{"u":"\ud800","v":2}`, "bad_id: Unicode"},
		{`{"u":"\udc00\ud800x","v":2}`, "bad_id: Unicode"},
		{"{\"u\":\"\xe9\",\"v\":2}", "bad_id: Unicode"},
		{`{"op":"remove","u":1,"v":2,"id":""}`, "bad_id: empty"},
		{`{"u":042,"v":2}`, "malformed: "},
		{`{"op":"add","u":1,"v":9` + long + `}`, "too_large: 1,024"},
		{`+ a 9` + long, "too_large: 1,024"},
	})
}

func TestWeights(t *testing.T) {
	for weight, want := range map[string]string{
		`1e-3`: "+ 1 2 0.001", `null`: "+ 1 2", `"7"`: "+ 1 2 7",
		`0`: "bad_weight: above 0", `-1`: "bad_weight: above 0", `1e999`: "bad_weight: finite", `1e200`: "bad_weight: scale",
		`"NaN"`: "bad_weight: finite", `"Inf"`: "bad_weight: finite", `"0x10"`: "bad_weight: finite", `"1,5"`: "bad_weight: finite",
		`true`: "bad_weight: true", `""`: "bad_weight: empty", `{}`: "bad_weight: object", `NaN`: "malformed: NaN",
	} {
		check(t, Options{}, []reading{{`{"op":"add","u":1,"v":2,"weight":` + weight + `}`, want}})
	}
}

func TestTimes(t *testing.T) {
	const want = "+ 1 2 @1706693400000"
	for time, want := range map[string]string{
		`1706693400`: want, `1706693400000`: want, `1706693400000000`: want, `1706693400000000000`: want, `"1706693400.0"`: want,
		`"2024-01-31T09:30:00Z"`: want, `"2024-01-31 10:30:00+01"`: want, `"2024/01/31 09:30"`: want, `"2024-01-31 09:30:00.000 UTC"`: want,
		`"2024-01-31"`: "+ 1 2 @1706659200000", `0`: "+ 1 2 @1",
		`20240131093000`: want, `"2024-01-31T10:30+01:00[Europe/Paris]"`: want, `"2024-01-31Z"`: "+ 1 2 @1706659200000",
		`20240131`: "ambiguous: --time-unit", `"01/02/2024"`: "bad_time: 2024-01-31", `-5`: "bad_time: 1970", `null`: "bad_time: null",
	} {
		check(t, Options{TimeField: "at"}, []reading{{`{"u":1,"v":2,"at":` + time + `}`, want}})
	}
	check(t, Options{TimeField: "at", TimeUnit: "ms"}, []reading{
		{`{"u":1,"v":2,"at":20240131}`, "+ 1 2 @20240131"},
		{`{"op":"add","u":1,"v":2}`, "missing_field: --time-field"},
	})
}

func TestFramesAndLimits(t *testing.T) {
	nested := func(depth int) string {
		return `{"u":1,"v":2,"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	padded := func(size int) string { return `{"u":1,"v":2}` + strings.Repeat(" ", size-13) }
	check(t, Options{}, []reading{
		{"\x00\x00\x00\x00\x07" + `{"u":1,"v":2}`, "+ 1 2"},
		{"\x00\x00\x00\x00\x07\x0aalice\x06bob", "unsupported: Avro or Protobuf"},
		{"\x00\x00\x00\x00\x07\x00\x0a\x05alice", "unsupported: Avro or Protobuf"},
		{"\x00\x00\x00\x00\x07", "unsupported: --registry-url"},
		{"\x0a\x05alice\x12\x03bob", "unsupported: Protobuf"},
		{"Obj\x01\x04", "unsupported: Avro"},
		{"\xff\xfe{\x00", "unsupported: UTF-16"},
		{nested(MaxDepth), "+ 1 2"},
		{nested(MaxDepth + 1), "too_large: 64 levels"},
		{strings.Repeat("[", MaxMessageBytes), "too_large: 64 levels"},
		{padded(MaxMessageBytes), "+ 1 2"},
		{padded(MaxMessageBytes + 1), "too_large: 1 MiB"},
	})
}

func TestTombstones(t *testing.T) {
	for idField, readings := range map[string][]reading{
		"": {
			{`row-17`, "tombstone #row-17"},
			{`17`, "tombstone #17"},
			{`"row-17"`, "tombstone #row-17"},
			{`alice bob`, "tombstone alice bob #alice bob"},
			{`Ann Lee|bob`, "tombstone Ann Lee bob #Ann Lee|bob"},
			{`a,b,c`, "tombstone #a,b,c"},
			{`["a",2]`, `tombstone a 2 #["a",2]`},
			{`{"source":1,"target":2}`, `tombstone 1 2 #["1","2"]`},
			{`{"id":7,"source":1,"target":2}`, `tombstone #7 | tombstone #["7","1","2"]`},
			{`{"schema":{},"payload":{"id":7}}`, "tombstone #7"},
			{`{"order_no":7}`, `tombstone #["7"]`},
			{`{}`, ""},
			{`Struct{id=7}`, "tombstone #7"},
			{`Struct{no=7,name=Lee, Ann}`, `tombstone #["Lee, Ann","7"]`},
			{"\x00\x00\x00\x00\x00\x00\x00\x07", "unsupported: key"},
			{``, "malformed: neither"},
		},
		"after.no": {{`{"no":7}`, "tombstone #7"}, {`12:7`, "tombstone #12:7"}},
		"a,b":      {{`{"b":2,"a":1}`, `tombstone #["1","2"]`}},
	} {
		d := newDecoder(t, Options{IDField: idField})
		for _, r := range readings {
			checkRecord(t, d, []byte(r.message), nil, r.want)
		}
	}
	checkRecord(t, newDecoder(t, Options{}), []byte("a b"), []byte(`{"schema":null,"payload":null}`), "tombstone a b #a b")
}
