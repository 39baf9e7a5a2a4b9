package format

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/starling-graph/starling/internal/format/jq"
)

// toJQ returns n as gojq takes it. Numbers stay as written, so that any integer is exact.
func (n *node) toJQ() (any, error) {
	switch {
	case n.blank():
		return nil, nil
	case n.kind == boolean:
		return n.text == "true", nil
	case n.kind == number && len(n.text) > jq.MaxDigits:
		return nil, refuse(TooLarge, "%s has %d digits; the limit is 4,096", Quote(n.key), len(n.text))
	case n.kind == number:
		return json.Number(n.text), nil
	case n.kind == str:
		return n.text, nil
	}
	size := 0
	for range n.members() {
		size++
	}
	var items []any
	var members map[string]any
	if n.kind == array {
		items = make([]any, 0, size)
	} else {
		members = make(map[string]any, size)
	}
	for m := range n.members() {
		value, err := m.toJQ()
		if err != nil {
			return nil, err
		}
		if n.kind == array {
			items = append(items, value)
			continue
		}
		if _, twice := members[m.key]; twice && !same(n.member(m.key), m) {
			return nil, refuse(Ambiguous, "%s is given twice, with different values", Quote(m.key))
		}
		members[m.key] = value
	}
	if n.kind == array {
		return items, nil
	}
	return members, nil
}

// fromJQ returns an output of gojq as a node.
func (p *parser) fromJQ(value any) *node {
	n := p.newNode()
	link := &n.child
	add := func(key string, value any) {
		member := p.fromJQ(value)
		member.key = key
		*link, link = member, &member.next
	}
	switch v := value.(type) {
	case nil:
		n.kind, n.text = null, "null"
	case bool:
		n.kind, n.text = boolean, strconv.FormatBool(v)
	case string:
		n.kind, n.text = str, v
	case json.Number:
		n.kind, n.text = number, string(v)
	case float64:
		n.kind, n.text = number, formatFloat(v)
	case []any:
		n.kind = array
		for _, item := range v {
			add("", item)
		}
	case map[string]any:
		n.kind = object
		for _, key := range slices.Sorted(maps.Keys(v)) {
			add(key, v[key])
		}
	default: // an int or a *big.Int
		n.kind, n.text = number, fmt.Sprint(v)
	}
	return n
}

// formatFloat writes an integer as one only if no rounding can have made it so. The others are no ids.
func formatFloat(x float64) string {
	switch {
	case x == 0:
		return "0"
	case x == math.Trunc(x) && math.Abs(x) < 1<<53:
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(max(x, -math.MaxFloat64), 'e', -1, 64) // the log of 0 is below any least weight
}
