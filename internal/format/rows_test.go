package format

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A linkRow is a row of the table links, whose key is some of its columns.
type linkRow map[string]any

func (r linkRow) json(columns ...string) string {
	var members []string
	for _, column := range columns {
		members = append(members, fmt.Sprintf("%q:%v", column, r[column]))
	}
	return "{" + strings.Join(members, ",") + "}"
}

// Random changes to a table, in each shape that Debezium can give them, end in the graph of its rows.
func TestAnyFeedGivesTheGraphOfItsTable(t *testing.T) {
	all := []string{"id", "no", "src", "dst", "weight"}
	flat := func(row, additions string) string { return strings.TrimSuffix(row, "}") + additions + "}" }
	shapes := map[string]func(op, before, after string) string{
		"envelope": envelope,
		"rewrite": func(op, before, after string) string {
			if op == "d" {
				after = before
			}
			return flat(after, fmt.Sprintf(`,"__deleted":"%v"`, op == "d"))
		},
		"op and table": func(op, _, after string) string {
			if op == "d" {
				return "null"
			}
			return flat(after, `,"__op":"`+op+`","__table":"links"`)
		},
		"bare": func(_, _, after string) string { return after },
		"compacted": func(op, before, after string) string {
			if op == "d" {
				return "null"
			}
			return envelope(op, before, after)
		},
	}
	for name, shape := range shapes {
		for _, primaryKey := range [][]string{{"id"}, {"no"}, {"src", "dst"}, {"no", "id"}} {
			for seed := range uint64(4) {
				t.Run(fmt.Sprint(name, primaryKey, seed), func(t *testing.T) {
					random := rand.New(rand.NewPCG(seed, 1))
					feed, table := newTopic(t, Options{Format: Debezium}), map[string]linkRow{}
					wholeRows, stringKeys := seed%2 == 0, seed%4 < 2
					for range 80 {
						row := linkRow{"id": random.IntN(5), "no": random.IntN(5), "src": random.IntN(4), "dst": random.IntN(4), "weight": random.IntN(5) - 1}
						if !slices.Contains(primaryKey, "dst") && random.IntN(6) == 0 {
							row["dst"] = "null"
						}
						key, before := row.json(primaryKey...), "null"
						if stringKeys {
							key = "Struct" + strings.NewReplacer(`"`, "", ":", "=").Replace(key)
						}
						old, op := table[key], "c"
						if old != nil {
							op = []string{"u", "d"}[random.IntN(2)]
							shown := linkRow{"id": 0, "no": 0, "src": 0, "dst": 0, "weight": 0}
							for column, value := range old {
								if wholeRows || slices.Contains(primaryKey, column) {
									shown[column] = value
								}
							}
							if wholeRows || op == "d" {
								before = shown.json(all...)
							}
						}
						table[key] = row
						records := []string{key + " => " + shape(op, before, row.json(all...))}
						if op == "d" {
							delete(table, key)
							records = []string{key + " => " + shape(op, before, "null"), key + " => null"}
						}
						for range 1 + random.IntN(2) { // Kafka Connect may write a change twice
							feed.send(records...)
						}

						want := newTopic(t, Options{})
						for i, row := range slices.Collect(maps.Values(table)) {
							if row["dst"] != "null" && row["weight"].(int) > 0 {
								want.send(flat(row.json("src", "dst", "weight"), fmt.Sprint(`,"id":`, i)))
							}
						}
						if feed.edges() != want.edges() || len(feed.refusals) > 0 {
							t.Fatalf("after %s the graph is %q, not %q; refused: %q", records, feed.edges(), want.edges(), feed.refusals)
						}
					}
				})
			}
		}
	}
}

func TestRowsStoredWithoutTheirKeysStillChange(t *testing.T) {
	row := func(ends string, weight int) string {
		return fmt.Sprintf(`{"id":7,"src":"%c","dst":"%c","weight":%d}`, ends[0], ends[1], weight)
	}
	for record, want := range map[string]string{
		envelope("u", row("ab", 2), row("ab", 5)): "a-b=5 c-d",
		envelope("u", "null", row("ab", 5)):       "a-b=5 c-d",
		envelope("r", "null", row("ab", 2)):       "a-b=2 c-d",
		envelope("u", row("ab", 2), row("cd", 5)): "c-d=6",
		envelope("d", row("ab", 2), "null"):       "c-d",
		envelope("c", "null", row("ab", 5)):       "a-b=7 c-d",
		envelope("t", "null", "null"):             "",
	} {
		newTopic(t, Options{}).send("+ a b 2", "+ c d").send(`{"id":7} => ` + record).want(want)
	}
	// The id that --id-field or a flattened row gave had no table.
	const stored = `{"op":"add","u":"a","v":"b","id":7}`
	newTopic(t, Options{IDField: "id"}).send(stored, envelope("u", "null", row("ac", 1))).want("a-c").send(`{"id":7} => null`).want("")
	newTopic(t, Options{Format: Debezium}).send(stored, `{"id":7,"tenant":3} => `+row("ac", 1)).want("a-c")
}

func TestTablesThatShareATopic(t *testing.T) {
	in := func(table, op, before, after string) string {
		return strings.Replace(envelope(op, before, after), "links", table, 1)
	}
	const ab, cd = `{"id":1,"src":"a","dst":"b"}`, `{"id":1,"src":"c","dst":"d"}`
	newTopic(t, Options{}).send(`{"id":1} => `+in("x", "c", "null", ab), `{"id":1} => `+in("y", "c", "null", cd)).want("a-b c-d").
		send(`{"id":1} => `+in("y", "d", cd, "null"), `{"id":1} => null`).want("a-b")

	const x, y = `{"id":1,"` + tableColumn + `":"s.public.x"} => `, `{"id":1,"` + tableColumn + `":"s.public.y"} => `
	newTopic(t, Options{Format: Debezium}).send(x+ab, y+cd).want("a-b c-d").send(x + "null").want("c-d")

	// Tables without a key go by their ends.
	newTopic(t, Options{}).send(in("x", "c", "null", ab), in("y", "c", "null", cd), in("x", "t", "null", "null")).want("c-d").
		send(in("y", "u", cd, `{"src":"c","dst":null}`)).want("", "has no edge")
}

func TestKeysOfRows(t *testing.T) {
	row := []byte(envelope("c", "null", `{"src":1,"dst":2}`))
	for key, want := range map[string]string{
		`17`: " #17", `"a"`: " #a", `a`: " #a", `[1,"a"]`: ` #[1,"a"]`, `{"ID":"a"}`: " #a", `{"b":1,"a":null}`: ` #["null","1"]`,
		`{"no":{"scale":1,"value":"AMc="}}`: ` #["19.9"]`, "\x00\x00\x00\x00\x01" + `{"id":7}`: " #7",
		`{"id":""}`: " #sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
		`null`:      "", `{}`: "", `{"schema":null,"payload":null}`: "", "\x00\x00\x00\x00\x01\x0e": "",
	} {
		checkRecord(t, newDecoder(t, Options{}), []byte(key), row, "+ 1 2"+want)
	}
	newTopic(t, Options{}).send("\x00\x00\x00\x00\x01\x0e => "+string(row)).want("1-2", "--registry-url")
}

func TestBareRowsAreKnownByDebeziumsHeaders(t *testing.T) {
	signed := func(key, value string) Record {
		return Record{Key: []byte(key), Value: []byte(value), Headers: []message.Header{{Key: "__debezium.context.connectorName"}}}
	}
	newTopic(t, Options{}).read(signed(`{"no":1}`, `{"no":1,"src":"a","dst":"b"}`), signed(`{"no":1}`, `{"no":1,"src":"a","dst":"c"}`)).want("a-c").
		send(`{"no":1} => null`).want("").
		read(signed(`"outbox"`, `{"u":"a","v":"b"}`), signed(`"outbox"`, `{"u":"c","v":"d"}`)).want("a-b c-d")
}

func TestTimesOfRows(t *testing.T) {
	const day = 1706659200000
	typed := func(name string, value any) string {
		schema := `{"fields":[{"field":"after","fields":[{"field":"at","name":"` + name + `"}]}]}`
		return wrapped(schema, envelope("c", "null", fmt.Sprintf(`{"src":1,"dst":2,"at":%v}`, value)))
	}
	want := fmt.Sprint("+ 1 2 @", day)
	readings := []reading{
		{typed("io.debezium.time.Date", day/86400000), want},
		{typed("org.apache.kafka.connect.data.Date", 3), "+ 1 2 @259200000"},
		{typed("io.debezium.time.Timestamp", 5000), "+ 1 2 @5000"},
		{typed("io.debezium.time.MicroTimestamp", day*1000), want},
		{typed("io.debezium.time.NanoTimestamp", day*1000000), want},
		{typed("io.debezium.time.ZonedTimestamp", `"2024-01-31T01:00:00.000000+01:00"`), want},
		{typed("io.debezium.time.MicroTime", 34200000000), "bad_time: time of day"},
		{envelope("c", "null", `{"src":1,"dst":2,"at":19753}`), want},
		{envelope("c", "null", `{"src":1,"dst":2}`), "missing_field: --time-field"},
	}
	check(t, Options{TimeField: "at"}, append(readings, reading{envelope("d", `{"src":1,"dst":2,"at":null}`, "null"), "- 1 2"}))
	check(t, Options{TimeField: "at", Map: ".after | {u: .src, v: .dst}"}, readings)
	check(t, Options{TimeField: "at", TimeUnit: "excel"}, []reading{{`{"u":1,"v":2,"at":45322.5}`, fmt.Sprint("+ 1 2 @", day+43200000)}})
	check(t, Options{TimeField: "at"}, []reading{
		{relationship("c", "null", `{"properties":{"at":{"TZDT":"2024-01-31T00:00:00Z"}}}`), fmt.Sprint("+ 4:db:1 4:db:2 #5:db:9 @", day)},
	})
}

func TestARemovalWithoutATimeExpiresNothing(t *testing.T) {
	newTopic(t, Options{TimeField: "at"}).expireAfter(time.Hour).
		send(`{"u":"a","v":"b","at":"2020-01-01"}`, `{"u":"c","v":"d","at":"2020-01-01"}`, `c d => null`).want("a-b").
		send(`{"u":"e","v":"f","at":"2020-01-02"}`).want("e-f")
}

func TestEventsHaveTheirRecordsTimeAtMost(t *testing.T) {
	for _, c := range []struct {
		options Options
		value   string
		want    int64
	}{
		{Options{}, "+ a b", 5000}, {Options{}, `{"from":1,"to":2}`, 5000},
		{Options{TimeField: "at"}, `{"u":1,"v":2,"at":2}`, 2000}, {Options{TimeField: "at"}, `{"u":1,"v":2,"at":9}`, 5000},
		{Options{TimeField: "at"}, `{"op":"add","u":1,"v":2}`, 5000}, // as `send` writes it
		{Options{Map: `{u, v, time: .at}`}, `{"u":1,"v":2,"at":2}`, 2000}, {Options{Map: `{u, v}`}, `{"u":1,"v":2}`, 5000},
	} {
		events, err := newDecoder(t, c.options).DecodeRecord(t.Context(), nil, Record{Value: []byte(c.value), Time: 5000})
		if err != nil || events[0].Time != c.want {
			t.Errorf("%s: %+v, %v", c.value, events, err)
		}
	}
}

func TestNeo4jThroughTheGraph(t *testing.T) {
	const heavy = `{"properties":{"weight":2}}`
	created := relationship("c", "null", heavy)
	for _, key := range []string{created + " => ", ""} {
		newTopic(t, Options{UField: "name"}).send(key+created, key+created).want("alice-bob=2", "neo4j.cdc.topic.edges.key-strategy to ELEMENT_ID")
	}
	newTopic(t, Options{UField: "name"}).send("5:db:9 => "+created, "5:db:9 => "+relationship("u", heavy, `{"properties":{"weight":0}}`)).want("")
	newTopic(t, Options{UPrefix: "p", VPrefix: "q"}).send("5:db:9 => " + created).want("p4:db:1-q4:db:2=2").
		send(`4:db:2 => {"elementId":"4:db:2","eventType":"n","operation":"d"}`).want("")

	// Without its capture mode, an update shows the whole relationship only if a property stayed.
	noMode := strings.NewReplacer(`"captureMode":"FULL"`, "").Replace
	check(t, Options{UField: "name"}, []reading{
		{noMode(relationship("u", `{"properties":{"a":1,"b":1}}`, `{"properties":{"a":2,"b":1}}`)), "+ alice bob #5:db:9"},
		{noMode(relationship("u", `{"properties":{"a":1}}`, `{"properties":{"a":2}}`)), ""},
	})
}

func TestWhatAnEdgeMeans(t *testing.T) {
	for _, form := range []func(op, u, v string, weight float64) string{
		func(op, u, v string, w float64) string { return fmt.Sprint(op, " ", u, " ", v, " ", w) },
		func(op, u, v string, w float64) string {
			return fmt.Sprintf(`{"op":%q,"u":%q,"v":%q,"weight":%v}`, op, u, v, w)
		},
		func(op, u, v string, w float64) string {
			return fmt.Sprintf(`{"action":%q,"from":%q,"to":%q,"weight":%v}`, op, u, v, w)
		},
	} {
		adds := []string{form("add", "1", "2", 2), form("add", "2", "1", 3), form("add", "1", "2", 4)}
		remove := form("remove", "1", "2", 1)
		newTopic(t, Options{}).send(adds...).want("1-2=4")
		newTopic(t, Options{Repeats: Sum}).send(adds...).want("1-2=9").send(remove).want("")
		newTopic(t, Options{Directed: true}).send(adds...).want("1-2=7").send(remove).want("1-2=3").send("2|1 => null").want("")
		newTopic(t, Options{Directed: true, Repeats: Sum}).send(adds...).want("1-2=9").send(remove).want("1-2=3")
		newTopic(t, Options{UPrefix: "a", VPrefix: "d"}).send(adds...).want("a1-d2=4 a2-d1=3").send(remove, "remove_vertex 2").want("")
		for _, light := range []float64{1.9, 1e-200, 0, -1} {
			newTopic(t, Options{MinWeight: new(2.0)}).send(adds[0]).want("1-2=2").send(form("add", "1", "2", light)).want("")
		}
	}
	newTopic(t, Options{MinWeight: new(2.0)}).send(`{"u":1,"v":2,"id":1,"weight":2}`, `{"u":1,"v":2,"id":2,"weight":3}`, `{"u":1,"v":2,"id":1}`).want("1-2=3")
	newTopic(t, Options{Repeats: Sum}).send(envelope("u", `{"u":1,"v":2}`, `{"u":1,"v":2}`)).want("", "count twice")
	newTopic(t, Options{UPrefix: "a"}).send("+ "+strings.Repeat("x", MaxIDBytes)+" y").want("", "with its prefix")
	// A producer's own fields are no marks.
	newTopic(t, Options{UPrefix: "a"}).send(`{"op":"add","u":1,"v":2,"prefixed":true,"table":"x"}`).want("2-a1")
}

func TestWhatSendAppliedIsNotAppliedAgain(t *testing.T) {
	sender := Options{Map: "{u, v, weight: (.weight * 2)}", UPrefix: "a", VPrefix: "a", Directed: true, Repeats: Sum, MinWeight: new(1.0)}
	const rows = `[{"u":1,"v":2,"weight":1},{"u":1,"v":2,"weight":2},{"u":2,"v":1,"weight":4},{"u":2,"v":1,"weight":0}]`
	sender.Map = ".[] | " + sender.Map
	events, err := newDecoder(t, sender).DecodeString(nil, rows)
	if err != nil {
		t.Fatal(err)
	}
	for _, daemon := range []Options{{}, sender} {
		feed := newTopic(t, daemon)
		for _, e := range events {
			key, value := sender.Encoder().Encode(e)
			feed.read(Record{Key: key, Value: value})
		}
		feed.want("a1-a2=6")
	}
	// What it did not apply is left to the daemon.
	_, value := Encode(snapshot.Event{Op: snapshot.Add, U: "1", V: "2", Weight: 2, Scope: &snapshot.Scope{Sum: true}})
	newTopic(t, Options{Map: ".weight *= 2", UPrefix: "a"}).send(string(value), string(value)).want("2-a1=8")
}

func TestTablesFollowTheRules(t *testing.T) {
	var notes []string
	o := Options{UField: "1", VField: "2", MinWeight: new(0.5), Note: func(text string) { notes = append(notes, text) }}
	for prefix, want := range map[string]string{"": "+ 1 2 | - 2 1", "u": "+ u1 2 | - u2 1"} {
		o.UPrefix, notes = prefix, nil
		table, err := NewTable([]string{"user", "device", "weight"}, o)
		if err != nil {
			t.Fatal(err)
		}
		kept, keptErr := table.Event([]string{"1", "2", "1"})
		light, lightErr := table.Event([]string{"2", "1", "-3"})
		if got := show([]snapshot.Event{kept, light}); got != want || keptErr != nil || lightErr != nil || (len(notes) == 1) != (prefix == "") {
			t.Errorf("%s, %v, %v with the notes %q", got, keptErr, lightErr, notes)
		}
	}
}

func TestColumnsOfTwoKinds(t *testing.T) {
	for columns, want := range map[string]bool{
		"account_id device_id": true, "user device": true, "after.userId after.itemId": true, "customer.id product.id": true,
		"payer payee": false, "follower_id followee_id": false, "from_account to_account": false, "user_id friend_id": false,
		"sender_id receiver_id": false, "id parent_id": false, "a b": false, "1 2": false, "protein1 protein2": false,
	} {
		if u, v, _ := strings.Cut(columns, " "); mayBeTwoKinds(u, v) != want {
			t.Errorf("%s: not %v", columns, want)
		}
	}
	newTopic(t, Options{UField: "user", VField: "device"}).send(`{"user":1,"device":101}`, `{"user":1,"device":102}`).want("1-101 1-102")
	newTopic(t, Options{UField: "ends.0", VField: "ends.1"}).send(`{"ends":[1,2]}`).want("1-2").send(`{"ends":[1,2,3]}`).want("1-2", "more items")
}
