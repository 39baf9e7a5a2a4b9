//go:build unix

package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

func (r release) testUpgrade(t *testing.T) {
	t.Run("default settings", func(t *testing.T) { r.testStream(t) })
	t.Run("transactional at a given lambda", func(t *testing.T) { r.testStream(t, "--delivery", "transactional", "--lambda", "-0.3") })
	t.Run("edge ids under a TTL", r.testExpiry)
	t.Run("Debezium rows with an id field", r.testRowsWithIDs)
	t.Run("Debezium rows without", r.testRowsWithoutIDs)
}

// upgrade replaces the released daemon with this checkout's, which must change nothing.
func (d *deployment) upgrade() {
	d.t.Helper()
	d.stop()
	before, assignments := d.lastEpoch(), len(d.read(""))

	// Without the input, the graph can only come from the store.
	d.KeepInput(d.t)
	var ends kadm.Offsets
	for partition, offset := range d.Ends(d.t, d.Input) {
		ends.AddOffset(d.Input, partition, offset, -1)
	}
	deleted, err := d.Admin.DeleteRecords(d.t.Context(), ends)
	check(d.t, err)
	check(d.t, deleted.Error())

	// The second start reads what the first one made of the store and the topics.
	for start := range 2 {
		if start > 0 {
			d.stop()
		}
		d.start(current)
		d.send(kgo.StringRecord("+ loop loop"))
		if after := d.lastEpoch(); after != before {
			d.t.Fatalf("the release left %+v, and start %d made it %+v", before, start+1, after)
		}
		if moved := len(d.read("")) - assignments; moved != 0 {
			d.t.Fatalf("start %d moved %d vertices", start+1, moved)
		}
	}
}

// A state is the part of an epoch record that an upgrade must keep.
type state struct {
	Vertices, Edges, Clusters int
	Lambda                    float64
	Checksum                  string
	Maximised                 string `json:"objective_name"`
}

func (d *deployment) lastEpoch() state {
	s := state{Maximised: "normalized"} // where the record names no objective
	epochs := d.read(".epochs")
	check(d.t, json.Unmarshal(epochs[len(epochs)-1].Value, &s))
	return s
}

// testStream audits every epoch of both daemons, while the released watch follows them.
func (r release) testStream(t *testing.T, flags ...string) {
	d, stream := newDeployment(t, flags...), rig.NewStream(1)
	d.start(r.binary)
	watch := rig.Start(t, r.binary.Command(d.watchArguments()...))
	for range 8 {
		d.send(stream.Take(250)...)
	}
	objective := d.lastEpoch().Maximised
	d.upgrade()
	upgraded := fold(d.watchCurrent(r.binary))
	for range 8 {
		d.send(stream.Take(250)...)
	}
	d.stop()

	if got := d.lastEpoch().Maximised; got != objective {
		t.Errorf("the objective has changed from %s to %s", objective, got)
	}
	final := d.Audit(t).Final
	if len(final) == 0 || maps.Equal(final, upgraded) {
		t.Fatalf("the clustering of %d vertices has not changed since the upgrade", len(final))
	}
	if got := fold(d.watchCurrent(r.binary)); !maps.Equal(got, final) {
		t.Errorf("the released watch --current gives %v, want %v", got, final)
	}
	rig.Await(t, "the released watch to reach the last epoch", func() bool { return maps.Equal(fold(watch.Log()), final) })
	rig.Run(t, current.Command("check", "--data-dir", d.dir))
}

// requireGraph checks the vertices, and the edges by their total weight. The tests weigh edges
// by powers of two, so that the total says which are there.
func (r release) requireGraph(d *deployment, vertices string, weight float64) {
	d.t.Helper()
	var answer struct {
		Clusters []struct{ Measures struct{ Volume float64 } }
	}
	_, body := d.get("/v1/clusters")
	check(d.t, json.Unmarshal([]byte(body), &answer))
	total := 0.0
	for _, cluster := range answer.Clusters {
		total += cluster.Measures.Volume / 2
	}
	got := strings.Join(slices.Sorted(maps.Keys(fold(d.watchCurrent(r.binary)))), " ")
	if got != vertices || total != weight {
		d.t.Errorf("the graph has vertices %q and weight %v, want %q and %v", got, total, vertices, weight)
	}
	for _, record := range d.read(".rejected") {
		d.t.Errorf("rejected: %s %s", record.Value, record.Headers)
	}
}

func (r release) testExpiry(t *testing.T) {
	add := func(id, u, v string, weight, daysAgo int) *kgo.Record {
		record := kgo.KeyStringRecord(id, fmt.Sprintf(`{"op":"add","id":%q,"u":%q,"v":%q,"weight":%d}`, id, u, v, weight))
		record.Timestamp = time.Now().AddDate(0, 0, -daysAgo)
		return record
	}
	d := newDeployment(t, "--edge-ttl", "30d")
	d.start(r.binary)
	d.send(
		add("old", "a", "b", 1, 20), add("recent", "a", "b", 2, 1), add("old alone", "c", "d", 4, 20),
		add("renewed", "e", "f", 8, 20), add("removed", "g", "h", 16, 1), add("moved", "i", "j", 32, 1),
		add("tombstoned", "a", "b", 64, 1))
	r.requireGraph(d, "a b c d e f g h i j", 127)

	d.upgrade()
	d.send(
		add("renewed", "e", "f", 8, 0), add("moved", "i", "k", 32, 0), add("too late", "x", "y", 128, 40),
		kgo.KeyStringRecord("removed", `{"op":"remove","id":"removed"}`), &kgo.Record{Key: []byte("tombstoned")})
	r.requireGraph(d, "a b c d e f i k", 1+2+4+8+32)

	// A shorter TTL shows that each edge has kept its own time.
	d.stop()
	d.start(current, "--edge-ttl", "10d")
	d.send(kgo.StringRecord("+ loop loop"))
	r.requireGraph(d, "a b e f i k", 2+8+32)
}

// A row is one of a table of payments.
type row struct {
	ID     int    `json:"id"`
	Payer  string `json:"payer"`
	Payee  string `json:"payee"`
	Amount int    `json:"amount"`
}

// change returns Debezium's records for a change of a row: an envelope, and after a delete a tombstone.
func change(op string, before, after *row) []*kgo.Record {
	source := map[string]string{"connector": "postgresql", "name": "shop", "db": "shop", "schema": "public", "table": "payments"}
	value, _ := json.Marshal(map[string]any{"op": op, "before": before, "after": after, "source": source})
	key := func(r *row) []byte { return fmt.Appendf(nil, `{"id":%d}`, r.ID) }
	switch op {
	case "t":
		return []*kgo.Record{{Value: value}}
	case "d":
		return []*kgo.Record{{Key: key(before), Value: value}, {Key: key(before)}}
	default:
		return []*kgo.Record{{Key: key(after), Value: value}}
	}
}

// upgradeFeed lets the release store the rows, and upgrades.
func (r release) upgradeFeed(t *testing.T, rows []row, flags ...string) *deployment {
	d := newDeployment(t, append(flags, "--u-field", "payer", "--v-field", "payee", "--weight-field", "amount")...)
	d.start(r.binary)
	var snapshot []*kgo.Record
	for _, row := range rows {
		snapshot = append(snapshot, change("r", nil, &row)...)
	}
	d.send(snapshot...)
	d.upgrade()
	return d
}

// With an id field, PostgreSQL need not send a row's old ends.
func (r release) testRowsWithIDs(t *testing.T) {
	d := r.upgradeFeed(t, []row{{1, "a", "b", 1}, {2, "b", "a", 2}, {3, "c", "d", 4}, {4, "e", "f", 8}, {5, "g", "h", 16}}, "--id-field", "id")
	r.requireGraph(d, "a b c d e f g h", 31)
	d.send(slices.Concat(
		change("d", &row{ID: 2}, nil),
		change("u", nil, &row{3, "c", "d", 32}),
		change("u", nil, &row{4, "e", "x", 8}),
		change("d", &row{ID: 5}, nil),
		change("c", nil, &row{6, "a", "b", 64}))...)
	r.requireGraph(d, "a b c d e x", 1+32+8+64)
	d.send(change("t", nil, nil)...)
	r.requireGraph(d, "", 0)
}

// Without an id field the release stored each row as a pair, and needed its old ends.
func (r release) testRowsWithoutIDs(t *testing.T) {
	rows := []row{{1, "a", "b", 1}, {2, "c", "d", 2}, {3, "e", "f", 4}, {4, "g", "h", 8}}
	d := r.upgradeFeed(t, rows)
	r.requireGraph(d, "a b c d e f g h", 15)
	dearer, moved := row{2, "c", "d", 16}, row{3, "e", "x", 4}
	d.send(slices.Concat(
		change("u", &rows[1], &dearer),
		change("u", &rows[2], &moved),
		change("d", &rows[3], nil),
		change("c", nil, &row{5, "y", "z", 32}))...)
	r.requireGraph(d, "a b c d e x y z", 1+16+4+32)
	d.send(slices.Concat(change("d", &dearer, nil), change("d", &moved, nil))...)
	r.requireGraph(d, "a b y z", 1+32)
}
