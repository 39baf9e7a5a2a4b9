package format

import (
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

func TestMap(t *testing.T) {
	const big = "123456789012345678901234567890"
	for program, readings := range map[string][]reading{
		`{u: .a, v: (.a + 1), id: "\(.a)"}`: {
			{`{"a":9007199254740993}`, "+ 9007199254740993 9007199254740994 #9007199254740993"},
			{`{"a":` + big + `}`, "+ " + big + " " + big[:29] + "1 #" + big},
			{wrapped(`{}`, `{"a":1}`), "+ 1 2 #1"},
			{`{"a":"x"}`, "map_failed: cannot add"},
			{`{"a":1,"a":2}`, "ambiguous: twice"},
			{`{"a":1`, "malformed: ends"},
			{`{"a":1` + strings.Repeat("0", 5000) + `}`, "too_large: digits"},
		},
		`{u: (.a | floor), v: 0}`:          {{`{"a":7.5}`, "+ 7 0"}, {`{"a":9007199254740993}`, "bad_id: output 1"}},
		`{u: 1, v: 2, weight: (.w | log)}`: {{`{"w":0}`, "bad_weight: above 0"}, {`{"w":-1}`, "bad_weight: NaN"}},
		`.[] | select(.keep) | {u, v}`: {
			{`[{"u":1,"v":2},{"u":3,"v":4,"keep":true}]`, "+ 3 4"}, {`[]`, ""},
			{`[{"u":1,"v":2,"keep":true},{"u":3,"keep":true}]`, "bad_id: output 2"},
		},
		`split(";") | [{u: .[0], v: .[1]}]`: {{"a;b", "+ a b"}, {`"a;b"`, "+ a b"}, {"a\x02b", "unsupported: binary"}},
		`.x`:                                {{`{}`, "map_failed: empty to drop"}, {`{"x":"+ a b"}`, "map_failed: not an event"}},
		`range(.n) | {u: ., v: -1}`:         {{`{"n":50001}`, "too_large: 50,000"}, {`{"n":1}`, "+ 0 -1"}},
		`range(.n) | []`:                    {{`{"n":50001}`, "too_large: 50,000"}},
		`until(. == 1; .) | {u: 1, v: 2}`:   {{`0`, "too_large: steps"}, {`1`, "+ 1 2"}},
		`{u: ("x" * .), v: 2}`:              {{`1e9`, "too_large: data"}, {`2`, "+ xx 2"}},
		`error(.)`:                          {{`"a\nb"`, `map_failed: a\nb`}},
	} {
		check(t, Options{Map: program}, readings)
	}
	check(t, Options{Map: `{u: 1, v: 2, weight: (.w | log)}`, MinWeight: new(0.0)}, []reading{{`{"w":0}`, "- 1 2"}})
	checkRecord(t, newDecoder(t, Options{Map: `.rows[]`}), []byte("k"), nil, "map_failed: tombstone")
	newTopic(t, Options{Map: `{u, v, wieght: 2}`}).send(`{"u":1,"v":2}`).want("1-2", `"wieght"`)
}

func TestMapVariables(t *testing.T) {
	d := newDecoder(t, Options{Map: `{u: ([$key, $headers, $topic, $timestamp, .] | tojson), v: "v"}`})
	headers := []message.Header{{Key: "h", Value: []byte("1")}, {Key: "h", Value: []byte("2")}}
	for key, want := range map[string]string{``: `null`, `k 1`: `"k 1"`, `007`: `"007"`, `[1]`: `[1]`, wrapped(`{}`, `{"id":1}`): `{"id":1}`} {
		events, err := d.DecodeRecord(t.Context(), nil, Record{Topic: "t", Key: []byte(key), Headers: headers, Time: 5})
		if want = "[" + want + `,{"h":"2"},"t",5,null]`; err != nil || events[0].U != want {
			t.Errorf("%+v, %v; want %s", events, err, want)
		}
	}
	events, err := d.DecodeRow(nil, []string{"a", "b", "c"}, []string{"007", ""})
	if want := `[null,{},null,null,{"a":"007","b":null,"c":null}]`; err != nil || events[0].U != want {
		t.Errorf("%+v, %v; want %s", events, err, want)
	}
}

func TestAFilterLeavesAFeedAsItIs(t *testing.T) {
	for name, o := range map[string]Options{
		"debezium-mutual-follow": {UField: "follower_id", VField: "followee_id"}, "debezium-key-only-delete": payments,
		"debezium-repeated-payments": payments, "debezium-truncate-one-table": {}, "debezium-string-key": {}, "neo4j-entity-diff": {},
	} {
		want := newTopic(t, o).read(readCase(t, name)...).edges()
		o.Map = "."
		newTopic(t, o).read(readCase(t, name)...).want(want)
	}
	newTopic(t, Options{Map: `select(.source.table != "referrals")`}).read(readCase(t, "debezium-two-tables")...).want("alice-bob bob-carol")
}

func TestExampleMaps(t *testing.T) {
	start := func(name string) *topic {
		return newTopic(t, Options{Map: exampleMap(t, name)}).read(readCase(t, name)...)
	}
	const links = `{"database":"s","table":"links",`
	start("maxwell").
		send(links+`"type":"bootstrap-start","data":{}}`, `{"database":"s","table":"other","type":"insert","data":{"id":1,"src":"x","dst":"y","weight":"2.5"}}`).
		send(links+`"type":"update","data":{"id":9,"src":"a","dst":"q"},"old":{"id":1,"dst":"b"}}`).want("a-q c-z x-y=2.5").
		send(links+`"type":"update","data":{"id":9,"src":"a","dst":null},"old":{"dst":"q"}}`).want("c-z x-y=2.5").
		send(links+`"type":"table-drop"}`, links+`"type":"merge"}`).want("x-y=2.5", "type is merge")

	start("canal").
		send(links+`"type":"ALTER","isDdl":true,"data":null,"pkNames":null}`).
		send(links+`"type":"UPDATE","pkNames":["id"],"old":[{"id":"1"},{"id":"2"}],"data":[{"id":"2","src":"a","dst":"b"},{"id":"3","src":"c","dst":"d"}]}`).want("a-b c-d").
		send(links+`"type":"UPDATE","pkNames":["id"],"old":[{"weight":null}],"data":[{"id":"3","src":"c","dst":"d","weight":"0.00"}]}`).want("a-b").
		send(links+`"type":"INSERT","pkNames":null,"data":[{}]}`, links+`"type":"TRUNCATE","isDdl":true}`).want("", "no primary key")

	const document = `{"ns":{"db":"s","coll":"links"},"documentKey":{"_id":{"$numberLong":"7"}},"operationType":`
	start("mongodb").
		send(document+`"update","fullDocument":{"src":{"$oid":"ab12"},"dst":{"$numberLong":"9007199254740993"},"weight":{"$numberDouble":"2.5"}}}`).
		send(document+`"update","updateDescription":{}}`).want("9007199254740993-ab12=2.5 a-b c-z", "updateLookup").
		send(document+`"update","fullDocument":null}`, `{"operationType":"invalidate"}`).want("a-b c-z")

	start("cockroachdb").send(`{"resolved":"1.0"}`, `[3,"x"] => {"after":{"src":"d","dst":"c"},"updated":"1.0"}`).want("c-d=2").
		send(`[2] => {"after":{"src":"c","dst":null}}`, `[3,"x"] => null`, `[4] => {"src":"a"}`).want("", "envelope=wrapped")

	start("ksqldb").send(`{"SRC":"d","DST":"c"} => {"WEIGHT":1}`, `7 => {"SRC":"e","DST":"f"}`).want("c-d=3 e-f").
		send(`{"DST":"d","SRC":"c"} => {"WEIGHT":0}`, `7 => null`).want("c-d")

	start("cloudevents").send(`[{"type":"a.created","data_base64":"eyJmcm9tIjoxLCJ0byI6Mn0="},{"type":"a.deleted","data":{"from":"c","to":"d"}}]`).
		send(`{"type":"a.archived","data":{}}`).want("1-2", "a.archived")
}
