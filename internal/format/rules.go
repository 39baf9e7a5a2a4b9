package format

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/starling-graph/starling/snapshot"
)

// Rules are the settings that hold for an event however it was read: the prefixes,
// the least weight, and the scope. One goroutine uses them.
type Rules struct {
	uPrefix, vPrefix string
	minWeight        *float64
	base             snapshot.Scope
	repeatsSet       bool
	identity         bool

	scopes map[snapshot.Scope]*snapshot.Scope // so that events share theirs
	last   *snapshot.Scope
}

// NewRules returns the Rules of o, or says which option is wrong.
func NewRules(o Options) (*Rules, error) {
	if o.Repeats != "" && o.Repeats != "last" && o.Repeats != Sum {
		return nil, fmt.Errorf("--repeats is %q; it must be last or sum", o.Repeats)
	}
	if o.MinWeight != nil && (math.IsNaN(*o.MinWeight) || math.IsInf(*o.MinWeight, 0)) {
		return nil, fmt.Errorf("--min-weight is %v; it must be a finite number", *o.MinWeight)
	}
	for _, prefix := range [...]string{o.UPrefix, o.VPrefix} {
		if len(prefix) >= MaxIDBytes || !utf8.ValidString(prefix) {
			return nil, fmt.Errorf("the prefix %s must be UTF-8, and shorter than an id's 1,024 bytes", Quote(prefix))
		}
	}
	base := snapshot.Scope{Source: o.Source, Directed: o.Directed, Sum: o.Repeats == Sum}
	return &Rules{
		uPrefix: o.UPrefix, vPrefix: o.VPrefix, minWeight: o.MinWeight, base: base, repeatsSet: o.Repeats != "",
		identity: o.UPrefix == "" && o.VPrefix == "" && o.MinWeight == nil && o.KeyField == "" && base == snapshot.Scope{},
	}, nil
}

// Identity reports whether Apply changes no event.
func (r *Rules) Identity() bool { return r.identity }

// Apply changes an event as read into the one that is meant. With a least weight,
// an Add may have any finite weight. The error is an *Error.
func (r *Rules) Apply(e *snapshot.Event) error {
	if r.identity {
		return nil
	}
	return r.apply(e, marks{})
}

func (r *Rules) apply(e *snapshot.Event, m marks) (err error) {
	if e.Op == snapshot.Add && r.minWeight != nil && isBelow(e.Weight, *r.minWeight) {
		e.Op, e.Weight = snapshot.Remove, 0
		if e.ID != "" && !e.Existing {
			e.U, e.V = "", ""
		}
	}
	e.Scope = r.share(snapshot.Scope{Source: r.base.Source, Table: m.table, Directed: r.base.Directed || m.directed, Sum: r.base.Sum || m.sum})
	if e.U, err = m.prefix(r.uPrefix, e.U); err != nil {
		return err
	}
	e.V, err = m.prefix(r.vPrefix, e.V)
	return err
}

// restoreRowWeight gives a message of `send` its row's own weight back, in place of its
// pair's largest, if these rules do not fold the rows of a pair as `send` did.
func (r *Rules) restoreRowWeight(n *node, m marks) {
	row, weight := n.member(marksMember).member(rowWeightMark), n.member("weight")
	if row == nil || weight == nil {
		return
	}
	own, _ := ParseNumber(row.text)
	splitsPairs := r.base.Directed && !m.directed || r.uPrefix != r.vPrefix && !m.prefixed
	if r.repeatsSet || splitsPairs || r.minWeight != nil && isBelow(own, *r.minWeight) {
		weight.kind, weight.text = row.kind, row.text
	}
}

func isBelow(weight, least float64) bool { return weight <= 0 || weight < least }

// prefix puts a prefix before an id, unless `send` has done so.
func (m marks) prefix(prefix, id string) (string, error) {
	switch {
	case id == "" || m.verbatim || m.prefixed && strings.HasPrefix(id, prefix):
		return id, nil
	case len(prefix)+len(id) > MaxIDBytes:
		return "", refuse(TooLarge, "%s has %d bytes with its prefix; the limit for an id is 1,024", Quote(id), len(prefix)+len(id))
	}
	return prefix + id, nil
}

// setKey makes the value of --key-field the event's source.
func (r *Rules) setKey(e *snapshot.Event, key *node) (err error) {
	s := *cmp.Or(e.Scope, &r.base)
	if s.Source, err = key.id(); err != nil {
		return within(err, "--key-field")
	}
	e.Scope = r.share(s)
	return nil
}

func (r *Rules) share(s snapshot.Scope) *snapshot.Scope {
	if s == (snapshot.Scope{}) {
		return nil
	}
	if r.last == nil || *r.last != s {
		r.last = r.scopes[s]
	}
	if r.last == nil {
		if r.scopes == nil || len(r.scopes) == maxTables {
			r.scopes = map[snapshot.Scope]*snapshot.Scope{}
		}
		r.last = new(s)
		r.last.Source, r.last.Table = strings.Clone(s.Source), strings.Clone(s.Table)
		r.scopes[*r.last] = r.last
	}
	return r.last
}

// marksMember holds the marks in Starling's own JSON. Under a name of its own, it cannot
// be taken for a producer's field that happens to be called "table" or "directed".
const marksMember = "starling"

const rowWeightMark = "row_weight"

// marks are what a message says of its events beyond their own fields.
type marks struct {
	table            string
	directed, sum    bool    // as in snapshot.Scope
	prefixed, mapped bool    // what `send` has applied already
	rowWeight        float64 // as in Encoder
	verbatim         bool    // the ids are to get no prefix
}

func (m *marks) flags() [4]flag {
	return [...]flag{{"directed", &m.directed}, {"sum", &m.sum}, {"prefixed", &m.prefixed}, {"mapped", &m.mapped}}
}

type flag struct {
	name string
	set  *bool
}

// with adds the marks in n, which may be nil.
func (m marks) with(n *node) marks {
	if n == nil {
		return m
	}
	if table := n.member("table").word(); table != "" {
		m.table = table
	}
	for _, f := range m.flags() {
		set, _ := n.member(f.name).truth()
		*f.set = *f.set || set
	}
	return m
}

// append adds the marks, if there are any, to an object that has members.
func (m marks) append(b []byte) []byte {
	if m == (marks{}) {
		return b
	}
	b = append(b, `,"`+marksMember+`":{`...)
	if m.table != "" {
		b = append(appendString(append(b, `"table":`...), m.table), ',')
	}
	if m.rowWeight > 0 {
		b = append(strconv.AppendFloat(append(b, `"`+rowWeightMark+`":`...), m.rowWeight, 'g', -1, 64), ',')
	}
	for _, f := range m.flags() {
		if *f.set {
			b = append(appendString(b, f.name), `:true,`...)
		}
	}
	return append(b[:len(b)-1], '}')
}
