package registry

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"github.com/twmb/avro"
)

// An avroSchema lends each caller a reader of its own, since a reader has state.
type avroSchema struct {
	texts   []string // each after those that it refers to
	readers sync.Pool
}

type avroReader struct {
	schema *avro.Schema
	raw    *avro.SchemaNode              // the schema, if it is just bytes: Confluent's serializers then write no length
	fields map[string][]avro.SchemaField // of each record type, by its full name

	// Nulls and records take no bytes, so a short message can hold any number of them.
	values, records int
}

func newAvroSchema(root document, referenced []document) (schema, error) {
	s := new(avroSchema)
	for _, d := range append(referenced, root) {
		s.texts = append(s.texts, lenient(d.Text))
	}
	r, err := s.newReader()
	if err != nil {
		return nil, err
	}
	s.readers.Put(r)
	return s, nil
}

// logicalType is the property under which lenient hides a logical type from the library.
const logicalType = "starling.logicalType"

// lenient keeps from the parser what it might refuse in a schema that Java's accepts: defaults, which
// reading does not need, and logical types, which convert treats together with Connect's.
func lenient(text string) string {
	var edit func(node any)
	edit = func(node any) {
		switch node := node.(type) {
		case []any:
			for _, item := range node {
				edit(item)
			}
		case map[string]any:
			if name, ok := node["logicalType"]; ok {
				node[logicalType] = name
			}
			delete(node, "logicalType")
			delete(node, "default")
			for _, value := range node {
				edit(value)
			}
		}
	}
	var root any
	if json.Unmarshal([]byte(text), &root) != nil {
		return text // the parser will say what is wrong
	}
	edit(root)
	edited, _ := json.Marshal(root) // it has just been JSON
	return string(edited)
}

func (s *avroSchema) newReader() (*avroReader, error) {
	r := &avroReader{fields: map[string][]avro.SchemaField{}}
	var named avro.SchemaCache
	for _, text := range s.texts {
		parsed, err := named.Parse(text, avro.WithLaxNames(nil), avro.CustomType{Decode: r.convert})
		if err != nil {
			return nil, err
		}
		r.schema = parsed
	}
	root := r.schema.Root()
	if root.Type == "bytes" {
		r.raw = root
	}
	r.noteFields(root)
	return r, nil
}

func (r *avroReader) noteFields(node *avro.SchemaNode) {
	if node == nil {
		return
	}
	if node.Fields != nil {
		name := node.Name
		if node.Namespace != "" && !strings.Contains(name, ".") {
			name = node.Namespace + "." + name
		}
		r.fields[name] = node.Fields
	}
	for i := range node.Fields {
		r.noteFields(&node.Fields[i].Type)
	}
	for i := range node.Branches {
		r.noteFields(&node.Branches[i])
	}
	r.noteFields(node.Items)
	r.noteFields(node.Values)
}

func (s *avroSchema) json(payload []byte) (text []byte, err error) {
	r, ok := s.readers.Get().(*avroReader)
	if !ok {
		if r, err = s.newReader(); err != nil {
			return nil, err
		}
	}
	defer s.readers.Put(r)
	value, err := r.read(payload)
	if err != nil {
		return nil, err
	}
	w := newWriter(payload)
	w.value(value)
	return w.result()
}

func (r *avroReader) read(payload []byte) (value any, err error) {
	if r.raw != nil {
		return avroBytes(payload, r.raw), nil
	}
	r.values, r.records = 0, 0
	rest, err := r.schema.Decode(payload, &value)
	if err == nil && len(rest) > 0 {
		err = fmt.Errorf("%d bytes are left over", len(rest))
	}
	return value, err
}

// convert is called for each value that is read, and gives logical types their meaning.
func (r *avroReader) convert(value any, node *avro.SchemaNode) (any, error) {
	switch v := value.(type) {
	case int32:
		return avroTime(value, int64(v), node), nil
	case int64:
		return avroTime(value, v, node), nil
	case []byte:
		return avroBytes(v, node), nil
	case []any:
		return value, r.count(len(v), 0)
	case map[string]any:
		return r.record(v, node), r.count(len(v), 1)
	default:
		return value, nil
	}
}

func (r *avroReader) count(values, records int) error {
	r.values += values
	r.records += records
	switch {
	case r.values > maxSize/2: // a digit and a comma
		return errTooLarge
	case r.records > maxRecords:
		return errTooManyRecords
	default:
		return nil
	}
}

// meaning returns a node's logical type, or else the name that Kafka Connect has given it.
func meaning(node *avro.SchemaNode) string {
	logical, _ := node.Props[logicalType].(string)
	connect, _ := node.Props["connect.name"].(string)
	return cmp.Or(logical, connect)
}

func avroTime(value any, count int64, node *avro.SchemaNode) any {
	if t, ok := timeTypes[meaning(node)]; ok {
		return t.format(count)
	}
	return value
}

func avroBytes(b []byte, node *avro.SchemaNode) any {
	switch meaning(node) {
	case "uuid":
		if len(b) == 16 {
			return uuid(b)
		}
	case "decimal":
		if scale, ok := integer(cmp.Or(node.Props["scale"], any(0))); ok {
			return decimal(b, scale)
		}
	case connectDecimal:
		if scale, ok := connectScale(node.Props); ok {
			return decimal(b, scale)
		}
	case "big-decimal":
		var d struct {
			Unscaled []byte `avro:"unscaled"`
			Scale    int64  `avro:"scale"`
		}
		if _, err := bigDecimal.Decode(b, &d); err == nil {
			return decimal(d.Unscaled, d.Scale)
		}
	}
	return b
}

// bigDecimal is what the bytes of a big-decimal hold.
var bigDecimal = avro.MustParse(`{"type":"record","name":"d","fields":[{"name":"unscaled","type":"bytes"},{"name":"scale","type":"int"}]}`)

// record puts the fields in the order of the schema, as a JSON producer would.
func (r *avroReader) record(fields map[string]any, node *avro.SchemaNode) any {
	if meaning(node) == "io.debezium.data.VariableScaleDecimal" {
		unscaled, hasValue := fields["value"].([]byte)
		scale, hasScale := fields["scale"].(int32)
		if hasValue && hasScale {
			return decimal(unscaled, int64(scale))
		}
	}
	declared := r.fields[node.Name]
	if len(declared) != len(fields) {
		return fields // a map
	}
	record := make(object, len(declared))
	for i := range declared {
		record[i] = member{declared[i].Name, fields[declared[i].Name]}
	}
	return record
}
