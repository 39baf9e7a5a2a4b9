package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// maxNotes bounds the notes of a feed whose tables or fields have ever new names.
const maxNotes = 100

// notes warn of input that is read, but perhaps not as it is meant. Each topic is noted once.
type notes struct {
	note func(text string)
	seen map[string]bool
}

func (n *notes) wanted(topic string) bool {
	return n.note != nil && !n.seen[topic] && len(n.seen) < maxNotes
}

func (n *notes) add(topic, format string, a ...any) {
	if !n.wanted(topic) {
		return
	}
	if n.seen == nil {
		n.seen = map[string]bool{}
	}
	n.seen[strings.Clone(topic)] = true
	n.note(fmt.Sprintf(format, a...))
}

// opInHeader notes a header that speaks of a removal, on a record that added an edge.
func (n *notes) opInHeader(headers []message.Header, events []snapshot.Event) {
	const topic = "op in header"
	if len(headers) == 0 || len(events) != 1 || events[0].Op != snapshot.Add || !n.wanted(topic) {
		return
	}
	for _, h := range headers {
		name := h.Key[strings.LastIndexAny(h.Key, "_-.:")+1:] // as in ce_type, X-Event-Type and __op
		if hintsAtRemoval(&node{kind: str, key: name, text: alias(h.Value)}) {
			n.add(topic, "the header %s is %s, but the message was read as an add; if it holds the op, read it as $headers[%[1]s] in --map",
				Quote(h.Key), Quote(alias(h.Value)))
			return
		}
	}
}

// opInColumn notes a value that speaks of a removal, in a row whose message has no op.
func (n *notes) opInColumn(r *record) {
	const topic = "op in column"
	if r.fields.op != "" || r.fields.noOp || !n.wanted(topic) {
		return
	}
	if suspect, path := r.removalHint(r.node); suspect != nil {
		n.add(topic, "the column %s is %s, and is read as data; name it with --op-field if it is the op, or set --op-field none",
			Quote(path), suspect.describe())
	}
}

// unorderedTruncate notes a truncate that lies in one partition, and removes the edges of all.
func (n *notes) unorderedTruncate(partitions int, events []snapshot.Event) {
	if partitions > 1 && slices.ContainsFunc(events, func(e snapshot.Event) bool { return e.Op == snapshot.Clear }) {
		n.add("unordered truncate", "a truncate has no fixed order across the topic's %d partitions, so edges written just before it may stay, "+
			"and ones just after it may be lost; give a topic with truncates one partition", partitions)
	}
}

// An arrayRead is an array from which the paths of the ends read some items by their position.
type arrayRead struct {
	path  string
	items []string
}

func arraysRead(paths ...string) (arrays []arrayRead) {
	for _, path := range paths {
		steps := strings.Split(path, ".")
		i := slices.IndexFunc(steps, isInteger)
		if i < 1 {
			continue
		}
		parent := strings.Join(steps[:i], ".")
		if len(arrays) == 0 || arrays[0].path != parent {
			arrays = append(arrays, arrayRead{path: parent})
		}
		last := &arrays[len(arrays)-1]
		last.items = slices.Compact(append(last.items, steps[i]))
	}
	return arrays
}

// unreadRows notes an array with more items than the paths read.
func (n *notes) unreadRows(event *node, f *fields) {
	for _, read := range f.arrays {
		if !n.wanted(read.path) {
			continue
		}
		if found, _ := event.find(read.path); found.is(array) && found.item(strconv.Itoa(len(read.items))) != nil {
			n.add(read.path, "%s has more items than --u-field and --v-field read; if each is an edge, read them all with --map '.%s[] | ...'",
				Quote(read.path), read.path)
		}
	}
}

// An overlap watches two columns whose names suggest two kinds of vertex for a number that is in both.
type overlap struct {
	columns [2]string
	numbers map[int64]int // the column in which each was seen; nil once the watch is over
	note    func(text string)
}

// watchedNumbers is enough to find an overlap among a hundred million ids in random order.
const watchedNumbers = 1 << 16

func newOverlap(o Options, u, v string) *overlap {
	if o.Note == nil || o.UPrefix != "" || o.VPrefix != "" || !mayBeTwoKinds(u, v) {
		return nil
	}
	return &overlap{columns: [2]string{u, v}, numbers: map[int64]int{}, note: o.Note}
}

func (o *overlap) observe(u, v string) {
	for column, id := range [...]string{u, v} {
		if o == nil || o.numbers == nil {
			return
		}
		number, err := strconv.ParseInt(id, 10, 64)
		other, seen := o.numbers[number]
		switch {
		case err != nil || len(o.numbers) == watchedNumbers:
			o.numbers = nil
		case seen && other != column:
			o.numbers = nil
			o.note(fmt.Sprintf("the numbers in %s and %s overlap, so %s in one and %[3]s in the other are one vertex; "+
				"if they are of two kinds, set --u-prefix and --v-prefix", Quote(o.columns[0]), Quote(o.columns[1]), id))
		default:
			o.numbers[number] = column
		}
	}
}

// mayBeTwoKinds is true of account_id and device_id, and false of payer and payee, or from_user and to_user.
func mayBeTwoKinds(uField, vField string) bool {
	roles := strings.Fields(`source target src dst dest destination from start end left right parent child
		sender receiver recipient friend manager buyer seller other`)
	u, v := kindWords(uField), kindWords(vField)
	for _, a := range u {
		for _, b := range v {
			if a[:3] == b[:3] || slices.Contains(roles, a) || slices.Contains(roles, b) {
				return false
			}
		}
	}
	return len(u) > 0 && len(v) > 0
}

// kindWords returns the words of a path's last name, but for "id" and others that tell no kind.
func kindWords(path string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range strings.TrimSuffix(path, ".id") {
		if r == '.' {
			spaced.Reset()
		} else if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	words := strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.DeleteFunc(words, func(w string) bool { return len(w) < 3 || w == "key" || w == "num" || w == "number" })
}
