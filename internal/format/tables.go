package format

import (
	"cmp"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// maxTables bounds what is remembered of a feed's tables.
const maxTables = 1024

// unnamedTable is the table of a row whose message names none, and whose key may hold both ends.
// The graph then spares the pair's other rows when the key's tombstone comes.
const unnamedTable = "?"

// tables follows the tables of a change feed, to warn of a second snapshot.
type tables struct {
	resumed bool
	byName  map[string]*table
	name    []byte
}

type table struct {
	name                     string
	changed, snapshotStarted bool
}

// of returns the table of an envelope or a flattened row. Its name is that of the topic that Debezium
// would give it by default, which is also how a key names it. Stores hold these names.
func (t *tables) of(n *node) *table {
	part := func(name, flattened, prefixed string) string {
		return cmp.Or(n.member("source").member(name), n.member(flattened), n.member(prefixed)).word()
	}
	server, database := part("name", "__name", "__source_name"), part("db", "__db", "__source_db")
	schema, last := part("schema", "__schema", "__source_schema"), part("table", "__table", "__source_table")
	switch n.member("source").member("connector").word() {
	case "postgresql", "oracle", "db2": // a connector reads one database
		if server != "" {
			database = ""
		}
	}
	t.name = t.name[:0]
	if last != "" {
		for _, s := range [...]string{server, cmp.Or(n.member("source").member("keyspace").word(), database), schema} {
			if s != "" {
				t.name = append(append(t.name, s...), '.')
			}
		}
		t.name = append(t.name, last...)
	}
	if known := t.byName[string(t.name)]; known != nil {
		return known
	}
	if t.byName == nil || len(t.byName) == maxTables {
		t.byName = map[string]*table{}
	}
	added := &table{name: string(t.name)}
	t.byName[added.name] = added
	return added
}

// checkSnapshot warns when a table is read anew, which says nothing of the rows deleted meanwhile.
// Removing those that it lacks would be unsound: a snapshot may be of some rows only, and across
// partitions its first and last records need not come first and last.
func (d *Decoder) checkSnapshot(t *table, op string, n *node) {
	position := cmp.Or(n.member("source").member("snapshot"), n.member("__snapshot")).word()
	first := strings.HasPrefix(position, "first")
	switch {
	case op == "t":
		*t = table{name: t.name}
	case op == "u" || op == "d" || op == "c":
		t.changed = true
	case op != "r" || position == "incremental":
	case t.changed || first && (t.snapshotStarted || d.tables.resumed):
		if !d.notes.wanted(t.name) {
			break
		}
		_, truncate := Encoder{Mapped: d.program != nil}.Encode(snapshot.Event{Op: snapshot.Clear, Scope: &snapshot.Scope{Table: t.name}})
		d.notes.add(t.name, "Debezium has begun a new snapshot of %s; if it had stopped following the table, the edges of rows deleted meanwhile stay. "+
			"To remove them, produce %s to the topic, then have Debezium take the snapshot again", cmp.Or(t.name, "its table"), truncate)
	default:
		t.snapshotStarted = t.snapshotStarted || first
	}
}
