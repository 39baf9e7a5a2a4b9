package format

import (
	"cmp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// neo4jEvent returns the event of a Neo4j change, which may also stand alone, or nil.
func neo4jEvent(n *node) *node {
	for _, event := range [...]*node{n.member("event"), n} {
		if event.member("eventType") != nil && event.member("elementId") != nil {
			return event
		}
	}
	return nil
}

func (d *Decoder) neo4j(dst []snapshot.Event, change *node) ([]snapshot.Event, error) {
	event := neo4jEvent(change)
	d.sawOp = true
	d.checkNeo4jKey()
	operation, kind := event.member("operation"), event.member("eventType")
	op := strings.ToLower(operation.word())
	switch op {
	case "c", "create", "u", "update", "d", "delete":
	default:
		return nil, refuse(UnknownOp, "Neo4j's operation is %s, not c, u or d", operation.describe())
	}
	switch strings.ToLower(kind.word()) {
	case "r", "relationship":
		return d.relationship(dst, change, op[0])
	case "n", "node":
		// Nodes of different labels may share a key's value. Going by keys, rely on
		// the events that Neo4j writes for each relationship of a deleted node.
		if op[0] != 'd' || d.fields.u != "" || d.fields.v != "" {
			return dst, nil
		}
		u, err := event.member("elementId").id()
		if err != nil {
			return nil, err
		}
		return d.removeNode(dst, u)
	}
	return nil, refuse(Unsupported, "Neo4j's eventType is %s, not r or n", kind.describe())
}

// checkNeo4jKey warns of keys that let the changes of one relationship go to different partitions.
func (d *Decoder) checkNeo4jKey() {
	const topic = "Neo4j's key"
	if d.in.Topic == "" || !d.notes.wanted(topic) {
		return
	}
	if key, err := d.key(); err == nil && (key.node == nil || neo4jEvent(key.node) != nil) {
		d.notes.add(topic, "Neo4j's records are not keyed by their element, so on a topic with several partitions a delete can overtake "+
			"its create, and the edge stays; set the connector's neo4j.cdc.topic.%s.key-strategy to ELEMENT_ID", d.in.Topic)
	}
}

// removeNode removes a node under each prefix, since it may be at either end of its relationships.
func (d *Decoder) removeNode(dst []snapshot.Event, id string) (_ []snapshot.Event, err error) {
	for _, prefix := range slices.Compact([]string{d.rules.uPrefix, d.rules.vPrefix}) {
		if dst, err = d.emit(dst, snapshot.Event{Op: snapshot.RemoveVertex, U: prefix + id}, marks{verbatim: true}); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

func (d *Decoder) relationship(dst []snapshot.Event, change *node, op byte) ([]snapshot.Event, error) {
	event := neo4jEvent(change)
	id, err := event.member("elementId").id()
	if err != nil {
		return nil, err
	}
	if op == 'd' {
		return d.emit(dst, snapshot.Event{Op: snapshot.Remove, ID: id}, marks{})
	}
	e := snapshot.Event{Op: snapshot.Add, ID: id, Weight: 1}
	if e.U, err = neo4jVertex(change, event.member("start"), d.fields.u); err != nil {
		return nil, err
	}
	endField := d.fields.v
	if endField == "" && !strings.Contains(d.fields.u, ".") {
		endField = d.fields.u // one key property names both ends
	}
	if e.V, err = neo4jVertex(change, event.member("end"), endField); err != nil {
		return nil, err
	}
	if d.fields.noWeight {
		return d.emit(dst, e, marks{})
	}
	name := cmp.Or(d.fields.weight, "weight")
	name = name[strings.LastIndexByte(name, '.')+1:]
	weight, old := property(event, "after", name), property(event, "before", name)
	switch {
	case !weight.blank():
		e.Weight, err = d.rows.edgeWeight(weight)
	case op == 'u' && old.blank() && !listsAllProperties(change): // the weight did not change
		return dst, nil
	case d.fields.weight != "" && old.blank():
		err = refuse(MissingField, "the relationship has no property %s", Quote(name)).hint("check --weight-field")
	}
	if err != nil {
		return nil, err
	}
	if e.Weight <= 0 {
		e = snapshot.Event{Op: snapshot.Remove, ID: id}
	}
	return d.emit(dst, e, marks{})
}

// listsAllProperties reports whether an update is known to be in the capture mode FULL. Under the
// value strategy ENTITY_EVENT the mode is not sent, and only a property that did not change shows it.
func listsAllProperties(change *node) bool {
	if mode := change.member("metadata").member("captureMode"); mode != nil {
		return mode.word() != "DIFF"
	}
	event := neo4jEvent(change)
	for old := range event.member("state").member("before").member("properties").members() {
		if now := property(event, "after", old.key); !now.blank() && same(untyped(old), now) {
			return true
		}
	}
	return false
}

func property(event *node, state, name string) *node {
	found, _ := event.member("state").member(state).member("properties").named(name)
	return untyped(found)
}

// neo4jVertex names a node: by its elementId, by a key property, or by a path in the event.
func neo4jVertex(change, entity *node, path string) (string, error) {
	found := entity.member("elementId")
	if path != "" {
		var err error
		if found, err = keyProperty(entity, path); err != nil {
			return "", err
		}
		if found == nil && strings.Contains(path, ".") {
			if found, err = neo4jEvent(change).find(strings.TrimPrefix(strings.TrimPrefix(path, "payload."), "event.")); err != nil {
				return "", err
			}
		}
	}
	found = untyped(found)
	if found == nil {
		return "", refuse(MissingField, "a node of the relationship has no %s", Quote(cmp.Or(path, "elementId"))).
			hint("give --u-field and --v-field properties that are under a node key constraint, or leave them out to go by elementId")
	}
	return found.id()
}

// keyProperty looks in a node's keys, which hold for each label a list of keys, or in older versions one.
func keyProperty(entity *node, name string) (found *node, err error) {
	for label := range entity.member("keys").members() {
		keys := label.members()
		if label.kind == object {
			keys = func(yield func(*node) bool) { yield(label) }
		}
		for key := range keys {
			if value := untyped(key.member(name)); !value.blank() {
				if err := choose(&found, value); err != nil {
					return nil, err
				}
			}
		}
	}
	return found, nil
}

// untyped takes a value out of the struct of all types that the connector's EXTENDED mode wraps it in.
func untyped(n *node) *node {
	for _, slot := range [...]string{"S", "I64", "F64", "TZDT", "TLDT", "TLD"} {
		if value := n.member(slot); !value.blank() {
			value.key = n.key
			return value
		}
	}
	return n
}
