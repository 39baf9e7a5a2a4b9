package registry

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"
)

// maxProtobufDepth allows for a map's entry and a Struct's value, which are no levels in JSON.
const maxProtobufDepth = 4 * maxDepth

// A protobufSchema is a file of message types. Each payload begins by saying which is its own.
type protobufSchema struct {
	file protoreflect.FileDescriptor
}

func newProtobufSchema(root document, referenced []document) (schema, error) {
	file, err := compileProtoFile(root, referenced)
	if err != nil {
		return nil, err
	}
	return protobufSchema{file}, nil
}

func (s protobufSchema) json(payload []byte) ([]byte, error) {
	descriptor, payload, err := s.messageType(payload)
	if err != nil {
		return nil, err
	}
	if countMessages(descriptor, payload, 0) > maxRecords {
		return nil, errTooManyRecords
	}
	m := dynamicpb.NewMessage(descriptor)
	if err := (proto.UnmarshalOptions{RecursionLimit: maxProtobufDepth}).Unmarshal(payload, m); err != nil {
		return nil, err
	}
	w := protobufWriter{newWriter(payload)}
	w.message(m)
	return w.result()
}

var errBadIndexes = errors.New("its message indexes name no message type of that schema")

// messageType reads the message indexes: a count, then the type's place at each level of nesting.
// A count of 0 stands for the file's first type.
func (s protobufSchema) messageType(payload []byte) (found protoreflect.MessageDescriptor, rest []byte, err error) {
	next := func() int64 {
		value, size := binary.Varint(payload)
		if size <= 0 {
			return -1
		}
		payload = payload[size:]
		return value
	}
	count, types := next(), s.file.Messages()
	if count == 0 && types.Len() > 0 {
		return types.Get(0), payload, nil
	}
	for range count {
		index := next()
		if index < 0 || index >= int64(types.Len()) {
			return nil, nil, errBadIndexes
		}
		found = types.Get(int(index))
		types = found.Messages()
	}
	if found == nil || found.IsMapEntry() {
		return nil, nil, errBadIndexes
	}
	return found, payload, nil
}

// countMessages says how many messages the library would build, before it does. It leaves damage for the library to name.
func countMessages(descriptor protoreflect.MessageDescriptor, payload []byte, depth int) int {
	count := 1
	for len(payload) > 0 && depth <= maxProtobufDepth {
		number, kind, size := protowire.ConsumeField(payload)
		if size < 0 {
			break
		}
		if field := descriptor.Fields().ByNumber(number); field != nil && field.Message() != nil {
			_, _, tagSize := protowire.ConsumeTag(payload)
			nested := payload[tagSize:size]
			if kind == protowire.BytesType {
				nested, _ = protowire.ConsumeBytes(nested)
			}
			count += countMessages(field.Message(), nested, depth+1)
		}
		payload = payload[size:]
	}
	return count
}

// A protobufWriter differs from protojson in writing 64-bit integers and decimals as numbers.
type protobufWriter struct{ *writer }

func (w protobufWriter) message(m protoreflect.Message) {
	w.checkUnknownFields(m)
	if w.wellKnown(m) {
		return
	}
	fields := m.Descriptor().Fields()
	w.object(fields.Len(), func(i int) {
		w.name(string(fields.Get(i).Name()))
		w.field(m, fields.Get(i))
	})
}

// checkUnknownFields refuses a declared field of the wrong wire type. The library takes it
// for an unknown one, and it would be read as its zero value.
func (w protobufWriter) checkUnknownFields(m protoreflect.Message) {
	for unknown := m.GetUnknown(); len(unknown) > 0; {
		number, _, size := protowire.ConsumeField(unknown)
		if size < 0 {
			w.err = protowire.ParseError(size)
			return
		}
		if field := m.Descriptor().Fields().ByNumber(number); field != nil {
			w.err = fmt.Errorf("the field %s does not hold a value of its type", field.FullName())
		}
		unknown = unknown[size:]
	}
}

func (w protobufWriter) field(m protoreflect.Message, field protoreflect.FieldDescriptor) {
	switch {
	case field.IsMap():
		entries := m.Get(field).Map()
		var keys []protoreflect.MapKey
		for key := range entries.Range {
			keys = append(keys, key)
		}
		slices.SortFunc(keys, func(a, b protoreflect.MapKey) int { return cmp.Compare(a.String(), b.String()) })
		w.object(len(keys), func(i int) {
			w.name(keys[i].String())
			w.single(field.MapValue(), entries.Get(keys[i]))
		})
	case field.IsList():
		items := m.Get(field).List()
		w.array(items.Len(), func(i int) { w.single(field, items.Get(i)) })
	case field.HasPresence() && !m.Has(field) && !field.HasDefault():
		w.value(nil)
	default:
		w.single(field, m.Get(field))
	}
}

func (w protobufWriter) single(field protoreflect.FieldDescriptor, value protoreflect.Value) {
	switch {
	case field.Message() != nil:
		w.message(value.Message())
	case field.Enum() == nil:
		w.value(value.Interface())
	case field.Enum().FullName() == "google.protobuf.NullValue":
		w.value(nil)
	case field.Enum().Values().ByNumber(value.Enum()) == nil:
		w.value(int32(value.Enum()))
	default:
		w.string(string(field.Enum().Values().ByNumber(value.Enum()).Name()))
	}
}

// wellKnown writes a message that stands for a plain value as that value, and reports whether m is one.
func (w protobufWriter) wellKnown(m protoreflect.Message) bool {
	switch m.Descriptor().FullName() {
	case "google.protobuf.Timestamp":
		w.string(time.Unix(get[int64](m, "seconds"), int64(get[int32](m, "nanos"))).UTC().Format(time.RFC3339Nano))
	case "google.protobuf.Duration":
		w.value(float64(get[int64](m, "seconds")) + float64(get[int32](m, "nanos"))/1e9)
	case "google.type.Date":
		w.string(fmt.Sprintf("%04d-%02d-%02d", get[int32](m, "year"), get[int32](m, "month"), get[int32](m, "day")))
	case "confluent.type.Decimal":
		w.value(decimal(get[[]byte](m, "value"), int64(get[int32](m, "scale"))))
	case "google.protobuf.BoolValue", "google.protobuf.BytesValue", "google.protobuf.StringValue",
		"google.protobuf.DoubleValue", "google.protobuf.FloatValue", "google.protobuf.Int32Value", "google.protobuf.Int64Value",
		"google.protobuf.UInt32Value", "google.protobuf.UInt64Value", "google.type.Decimal",
		"google.protobuf.Struct", "google.protobuf.ListValue", "google.protobuf.Value":
		w.unwrap(m)
	default:
		return false
	}
	return true
}

// unwrap writes a message's only field, or the one of several that is set.
func (w protobufWriter) unwrap(m protoreflect.Message) {
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		if fields.Len() == 1 || m.Has(fields.Get(i)) {
			w.field(m, fields.Get(i))
			return
		}
	}
	w.value(nil)
}

// get returns a field's value. A schema may declare a well-known name with other fields, so there may be none.
func get[T any](m protoreflect.Message, name protoreflect.Name) (value T) {
	if field := m.Descriptor().Fields().ByName(name); field != nil {
		value, _ = m.Get(field).Interface().(T)
	}
	return value
}
