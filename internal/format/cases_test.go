package format

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

// The records of Debezium in testdata are those of version 3.7.1 on PostgreSQL 15, but for string-key.
// The others are written after their tools' documentation.
func TestRecordedTopics(t *testing.T) {
	const devices = "a1-d3 a2-d3 a3-d5 a4-d5 a5-d1 a6-d1 a7-d7 a8-d7"
	page, err := os.ReadFile("../../docs/mapping.md")
	if err != nil {
		t.Fatal(err)
	}
	bothTables := strings.NewReplacer("account:", "a", "device:", "d").Replace(regexp.MustCompile(`(?m)^    values\s(\s*\n?    .*)+`).FindString(string(page)))
	example := func(name string) Options { return Options{Map: exampleMap(t, name)} }
	for _, c := range []struct {
		name    string
		options Options
		edges   string
		said    []string
	}{
		{"debezium-mutual-follow", Options{UField: "follower_id", VField: "followee_id"}, "1-2", nil},
		{"debezium-key-only-delete", payments, "", nil},
		{"debezium-flattened-delete", payments, "", nil},
		{"debezium-repeated-payments", payments, "1-2=34.9", nil},
		{"debezium-overlapping-ids", Options{UField: "account_id", VField: "device_id", UPrefix: "a", VPrefix: "d"}, devices, nil},
		{"debezium-overlapping-ids", Options{UField: "account_id", VField: "device_id"}, "1-3 1-5 1-6 2-3 3-5 4-5 7-8", []string{"two kinds"}},
		{"debezium-two-tables", Options{}, "alice-bob bob-carol will-zoe xena-yuri yuri-zoe", nil},
		{"debezium-two-tables", Options{IDField: "id"}, "alice-bob bob-carol will-zoe xena-yuri yuri-zoe", nil},
		{"debezium-truncate-one-table", Options{}, "alice-bob bob-carol", nil},
		{"debezium-truncate-one-table", Options{Map: `if .op == "t" then {op: "truncate"} else .after | {id, u: .src, v: .dst} end`}, "alice-bob bob-carol", nil},
		{"debezium-payments-and-devices", Options{Map: bothTables, MinWeight: new(0.0)},
			"a1-a2=24.9 a1-d3 a11-a5=12.34 a2-a3=100 a2-d3 a3-d5 a4-a5=60 a4-d5 a5-d1 a6-d1 a7-d7 a8-d7", nil},
		{"debezium-end-set-null", Options{UField: "account", VField: "device"}, "alice-phone1 carol-phone2", []string{`"device" is null has no edge`}},
		{"debezium-amount-to-zero", payments, "", []string{`"amount" is not above 0`}},
		{"debezium-base64-weight", payments, "", []string{"decimal.handling.mode"}},
		{"debezium-base64-weight", Options{Map: ".after | {u: .payer, v: .payee, weight: .amount}"}, "", []string{"decimal.handling.mode"}},
		{"debezium-base64-ends", Options{}, "", []string{"decimal.handling.mode"}},
		{"debezium-action-column", Options{Format: Debezium}, "a-b c-d e-f", []string{`"action" is "delete", and is read as data`}},
		{"debezium-action-column", Options{}, "e-f", []string{"unknown_op", "--format debezium"}},
		{"debezium-string-key", Options{}, "c-d", nil},
		{"neo4j-entity-diff", Options{}, "a-b=50", nil},
		{"canal", example("canal"), "a-b c-d", nil},
		{"canal", Options{UField: "data.0.src", VField: "data.0.dst", OpField: "type", IDField: "data.0.id"}, "a-b g-h", []string{"--map '.data[]"}},
		{"maxwell", example("maxwell"), "a-b c-z", nil},
		{"mongodb", example("mongodb"), "a-b c-z", nil},
		{"cloudevents", example("cloudevents"), "c-d", nil},
		{"cloudevents-binary", example("cloudevents"), "c-d", nil},
		{"cloudevents-binary", Options{}, "a-b c-d", []string{`$headers["ce_type"]`}},
		{"cockroachdb", example("cockroachdb"), "c-d", nil},
		{"ksqldb", example("ksqldb"), "c-d=2", nil},
	} {
		t.Run(c.name, func(t *testing.T) { newTopic(t, c.options).read(readCase(t, c.name)...).want(c.edges, c.said...) })
	}

	t.Run("debezium-payments-and-devices as two sources", func(t *testing.T) {
		records := readCase(t, "debezium-payments-and-devices")
		feed := newTopic(t, Options{UField: "payer", VField: "payee", WeightField: "amount", UPrefix: "a", VPrefix: "a"}).read(records[:8]...)
		feed.restart(Options{Source: "devices", UField: "account_id", VField: "device_id", UPrefix: "a", VPrefix: "d"}).read(records[8:]...)
		feed.want("a1-a2=24.9 a1-d3 a11-a5=12.34 a2-a3=100 a2-d3 a3-d5 a4-a5=60 a4-d5 a5-d1 a6-d1 a7-d7 a8-d7", "not above 0")
	})
	t.Run("debezium-old-row", func(t *testing.T) {
		records := readCase(t, "debezium-old-row")
		newTopic(t, Options{TimeField: "created_at"}).expireAfter(30 * 24 * time.Hour).read(records...).want("c-d")
	})
	t.Run("debezium-second-snapshot", func(t *testing.T) {
		const rows = "1257-1260=96.16 1257-1265=82.92"
		first, second := readCase(t, "debezium-repeated-payments"), readCase(t, "debezium-second-snapshot")
		feed := newTopic(t, payments).read(first...).want("1-2=34.9").read(second...)
		_, advice, _ := strings.Cut(strings.Join(feed.notes, ""), "produce ")
		truncate, _, _ := strings.Cut(advice, " ")
		feed.want("1-2=34.9 "+rows, "new snapshot of def.public.payments")
		feed.send(truncate).read(second...).want(rows)

		resumed := payments
		resumed.Resumed = true
		newTopic(t, resumed).read(second...).want(rows, "new snapshot")
	})
}
