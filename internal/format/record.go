package format

import (
	"cmp"

	"github.com/starling-graph/starling/snapshot"
)

// A record is an object or a table's row, with the members that make up its event.
type record struct {
	*node
	fields                 *fields
	u, v, weight, id, time *node
	op, verb, deleted      *node
}

// bind finds the members by name alone, so that a table needs it only once.
func (r *record) bind(n *node, f *fields) error {
	*r = record{node: n, fields: f}
	var ends [2 * endPairs]*node
	for m := range n.members() {
		if slot := r.slot(roleOf(m.key), &ends); slot != nil {
			if err := choose(slot, m); err != nil {
				return err
			}
		}
	}
	if err := r.bindNamed(); err != nil {
		return err
	}
	return r.bindEnds(&ends)
}

// slot returns where a member of this role belongs, unless the user has named that field.
func (r *record) slot(role role, ends *[2 * endPairs]*node) **node {
	f := r.fields
	usualOp := f.op == "" && !f.noOp
	switch {
	case role >= firstEnd && (f.u == "" || f.v == ""):
		return &ends[role-firstEnd]
	case role == weightRole && f.weight == "" && !f.noWeight:
		return &r.weight
	case role == idRole && f.id == nil && !f.noID:
		return &r.id
	case role == opRole && usualOp:
		return &r.op
	case role == verbRole && usualOp:
		return &r.verb
	case role == deletedRole && usualOp:
		return &r.deleted
	}
	return nil
}

func (r *record) bindNamed() error {
	f := r.fields
	slots := [...]**node{&r.u, &r.v, &r.op, &r.weight, &r.time}
	for i, path := range [...]string{f.u, f.v, f.op, f.weight, f.time} {
		if path == "" {
			continue
		}
		found, err := r.find(path)
		if err != nil {
			return err
		}
		*slots[i] = found
		if found == r.id {
			r.id = nil // as in --u-field id --v-field parent_id
		}
	}
	return nil
}

// bindEnds takes the one pair of usual names that is whole, or else a lone first end.
func (r *record) bindEnds(ends *[2 * endPairs]*node) error {
	var u, v, lone *node
	for i := 0; i < len(ends); i += 2 {
		a, b := ends[i], ends[i+1]
		if r.fields.u != "" {
			a = r.u
		}
		if r.fields.v != "" {
			b = r.v
		}
		switch {
		case a == nil || b == nil || a == b:
			lone = cmp.Or(lone, a)
		case u != nil && (u != a && !same(u, a) || v != b && !same(v, b)):
			return refuse(Ambiguous, "both %s/%s and %s/%s could be the edge's ends", Quote(u.key), Quote(v.key), Quote(a.key), Quote(b.key)).
				hint("choose with --u-field and --v-field")
		default:
			u, v = a, b
		}
	}
	r.u, r.v = cmp.Or(u, lone), v
	return nil
}

// event reads the record as it now stands, and says whether it stated its op.
func (r *record) event() (e snapshot.Event, stated bool, err error) {
	op, stated, err := r.readOp()
	if err == nil {
		e, err = r.eventOf(op)
	}
	return e, stated, err
}

func (r *record) eventOf(op snapshot.Op) (e snapshot.Event, err error) {
	e.Op = op
	switch op {
	case snapshot.Add:
		err = r.readAdd(&e)
	case snapshot.Remove:
		// The ends are of no use beside an id, and change feeds fill them with blanks.
		e.ID, err = r.readID()
		if err == nil && e.ID == "" {
			e.U, e.V, err = r.readEnds()
		}
	case snapshot.Clear:
		if !r.u.blank() || !r.id.blank() {
			err = refuse(Ambiguous, "the op truncate removes every edge, but the event names one")
		}
	default:
		err = r.readVertex(&e)
	}
	return e, err
}

func (r *record) readAdd(e *snapshot.Event) (err error) {
	if e.U, e.V, err = r.readEnds(); err != nil {
		return err
	}
	if e.ID, err = r.readID(); err != nil {
		return err
	}
	if e.ID == "" && r.fields.id != nil {
		return r.lacks("--id-field", r.fields.id[0])
	}
	e.Weight = 1
	if r.weight == nil && r.fields.weight != "" {
		return r.lacks("--weight-field", r.fields.weight)
	}
	if !r.weight.blank() {
		e.Weight, err = r.fields.edgeWeight(r.weight)
	}
	r.fields.overlap.observe(e.U, e.V)
	return err
}

func (r *record) readVertex(e *snapshot.Event) (err error) {
	switch {
	case r.u == nil:
		return r.lacks("--u-field", cmp.Or(r.fields.u, "u"))
	case !r.v.blank():
		return refuse(Ambiguous, "the op is for one vertex, but the event has both %s and %s", Quote(r.u.key), Quote(r.v.key))
	}
	e.U, err = r.u.id()
	if err != nil || e.Op == snapshot.RemoveVertex {
		return err
	}
	weight := r.weight
	if r.fields.noWeight { // that setting is about edges
		weight = r.member("weight")
	}
	if weight.blank() {
		return r.lacks("--weight-field", cmp.Or(r.fields.weight, "weight"))
	}
	e.Weight, err = weight.weight()
	return err
}

func (r *record) readEnds() (u, v string, err error) {
	if r.u == nil || r.v == nil {
		return "", "", r.lacksEnds()
	}
	u, err = r.u.id()
	if err == nil {
		v, err = r.v.id()
	}
	return u, v, err
}

// readID returns "" if there is none. An id of several fields is their values as a JSON array.
func (r *record) readID() (string, error) {
	if r.fields.id == nil {
		if r.id.blank() {
			return "", nil
		}
		return r.id.id()
	}
	var parts []string
	for _, path := range r.fields.id {
		n, err := r.find(path)
		if err != nil || n.blank() {
			return "", err
		}
		part, err := n.id()
		if err != nil || len(r.fields.id) == 1 {
			return part, err
		}
		parts = append(parts, part)
	}
	id := string(appendArray(nil, parts...))
	return id, checkID("--id-field", id)
}

func (r *record) lacksEnds() error {
	switch f := r.fields; {
	case f.u != "" && r.u == nil:
		return r.lacks("--u-field", f.u)
	case f.v != "" && r.v == nil && r.u != nil:
		return r.lacks("--v-field", f.v)
	case r.u != nil && r.v == nil:
		return refuse(MissingField, "found one end of the edge, %s, but not the other among %s", Quote(r.u.key), r.names()).
			hint("add the other end, or name both with --u-field and --v-field")
	}
	return refuse(MissingField, "found no u/v, source/target, src/dst or from/to among %s", r.names()).
		hint("name the edge's ends with --u-field and --v-field, or use --map")
}

func (r *record) lacks(flag, path string) error {
	return refuse(MissingField, "found no value for %s among %s", Quote(path), r.names()).hint("check %s", flag)
}
