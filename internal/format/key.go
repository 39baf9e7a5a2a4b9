package format

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format/registry"
)

// tableColumn is what Debezium adds to keys when it routes several tables to one topic.
const tableColumn = "__dbz__physicalTableIdentifier"

// A recordKey is a record's key, decoded.
type recordKey struct {
	*node         // nil if there is none; a string if it is not JSON
	source string // its JSON, if it is that
	table  string // if it names one
}

// parseKey returns the key as it was written. It is valid until the next call.
func (d *Decoder) parseKey() (recordKey, error) {
	if len(d.in.Key) > MaxMessageBytes {
		return recordKey{}, refuse(TooLarge, "it has %d bytes; the limit is 1 MiB", len(d.in.Key))
	}
	if len(d.in.Key) == 0 {
		return recordKey{}, nil
	}
	body, _, err := d.resolve(d.in.Key, registry.KeyHeader)
	if err != nil || body == "" {
		return recordKey{}, err
	}
	root, err := d.keys.parse(body)
	if err != nil {
		return recordKey{node: d.keys.newText("key", alias(d.in.Key))}, nil //nolint:nilerr // it is text
	}
	root, _ = unwrap(root)
	return recordKey{node: root, source: body}, nil
}

// key is parseKey, with the columns of a Kafka Connect struct apart from the name of their table.
func (d *Decoder) key() (recordKey, error) {
	key, err := d.parseKey()
	if key.node == nil {
		return key, err
	}
	if key.source == "" {
		d.keys.parseStruct(key.node)
	}
	decodeVariableScales(key.node)
	key.table = key.remove(tableColumn).word()
	return key, nil
}

var structColumn = regexp.MustCompile(`(?:^|,)([\pL_][\pL\pN_$]*)=`)

// parseStruct makes an object of a string such as Struct{id=1,line=2}, as StringConverter writes a key.
func (p *parser) parseStruct(n *node) {
	body, ok := strings.CutPrefix(n.text, "Struct{")
	if !ok || !strings.HasSuffix(body, "}") {
		return
	}
	body = body[:len(body)-1]
	for _, at := range slices.Backward(structColumn.FindAllStringSubmatchIndex(body, -1)) {
		column := p.newText(body[at[2]:at[3]], body[at[1]:])
		column.next = n.child
		n.kind, n.child, body = object, column, body[:at[0]]
	}
}

// rowID is the id of the row that has this key. Stores hold these ids, so they may never change.
//
// A lone column called "id" gives its value, as --id-field id would. Other columns give a JSON
// array of their values, in the order of their names, which no plain id is likely to equal.
func (k recordKey) rowID() string {
	id := k.text
	switch {
	case k.kind == array:
		id = k.source
	case k.kind != object:
	case k.child.next == nil && roleOf(k.child.key) == idRole && k.child.kind < array:
		id = k.child.text
		if exact, err := k.child.id(); err == nil {
			id = exact
		}
	default:
		id = string(appendValues(nil, k.node))
	}
	if checkID("key", id) != nil {
		return fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(id)))
	}
	return id
}

func appendValues(b []byte, n *node) []byte {
	if n.kind < array {
		return appendString(b, n.text)
	}
	members := slices.Collect(n.members())
	slices.SortStableFunc(members, func(a, b *node) int { return strings.Compare(a.key, b.key) })
	b = append(b, '[')
	for i, m := range members {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendValues(b, m)
	}
	return append(b, ']')
}
