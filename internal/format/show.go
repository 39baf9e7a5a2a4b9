package format

import (
	"context"
	"strconv"

	"github.com/starling-graph/starling/internal/format/registry"
)

// Show returns a record's key and value as JSON, decoded as they are for --map.
// What is not JSON is a quoted string, and what is absent is null.
func (d *Decoder) Show(ctx context.Context, r Record) (key, value string) {
	d.in = input{Record: r, ctx: ctx}
	return d.show(r.Key, registry.KeyHeader), d.show(r.Value, registry.ValueHeader)
}

func (d *Decoder) show(data []byte, idHeader string) string {
	if data == nil {
		return "null"
	}
	if body, _, err := d.resolve(data, idHeader); err == nil {
		if root, err := d.values.parse(body); err == nil {
			root, _ = unwrap(root)
			return string(root.appendJSON(nil))
		}
	}
	return strconv.Quote(string(data))
}

func (n *node) appendJSON(b []byte) []byte {
	if n.kind == str {
		return appendString(b, n.text)
	}
	if n.kind < str {
		return append(b, n.text...)
	}
	brackets := "[]"
	if n.kind == object {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for m := range n.members() {
		if n.kind == object {
			b = append(appendString(b, m.key), ':')
		}
		b = m.appendJSON(b)
		if m.next != nil {
			b = append(b, ',')
		}
	}
	return append(b, brackets[1])
}
