package format

import (
	"errors"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format/registry"
	"github.com/starling-graph/starling/internal/message"
)

const byteOrderMark = "\ufeff"

const useRegistry = "name its schema registry with --registry-url, or produce JSON"

// resolve returns a key or a value as JSON or text, and whether it was Avro or Protobuf.
// Its schema's id may stand before it, or in the header of this name.
func (d *Decoder) resolve(data []byte, idHeader string) (body string, binary bool, err error) {
	body, err = unframe(alias(data))
	readable := err == nil && isJSON(body)
	if id := header(d.in.Headers, idHeader); id != nil {
		data = slices.Concat(id, data)
	} else if !registry.Framed(data) && (d.registry == nil || !hasGUIDFrame(data)) {
		return body, false, err
	}
	if d.registry == nil {
		if err == nil && !readable {
			err = refuse(Unsupported, "the message is Avro or Protobuf, with its schema's id in a header").hint(useRegistry)
		}
		return body, false, err
	}
	// Even what looks like JSON goes to the registry, since Avro can look like anything.
	decoded, err := d.registry.JSON(d.in.ctx, data)
	switch {
	case err == nil:
		return trimSpace(alias(decoded)), !readable, nil
	case !errors.Is(err, registry.ErrBadMessage):
		return "", false, err
	case readable:
		return body, false, nil
	}
	return "", false, refuse(Malformed, "%v", err)
}

// hasGUIDFrame reports whether data may begin with a 1 and a schema's GUID.
func hasGUIDFrame(data []byte) bool { return len(data) > 16 && data[0] == 1 }

// header returns the value of the last header of this name, as Kafka's clients do.
func header(headers []message.Header, name string) []byte {
	for _, h := range slices.Backward(headers) {
		if h.Key == name {
			return h.Value
		}
	}
	return nil
}

// unframe takes off Confluent's frame, a byte-order mark and surrounding space,
// and names the binary formats that it recognises.
func unframe(s string) (string, error) {
	const frame = 5 // a zero, then the schema's id
	switch {
	case len(s) >= frame && s[0] == 0:
		// An Avro string's length can look like a brace or a space, so look at both ends.
		body := trimSpace(s[frame:])
		if !isJSON(body) || !strings.ContainsAny(body[len(body)-1:], "}]") {
			return "", refuse(Unsupported, "the message is Avro or Protobuf in Confluent's frame").hint(useRegistry)
		}
		return body, nil
	case strings.HasPrefix(s, "Obj\x01"), strings.HasPrefix(s, "\xc3\x01"):
		return "", refuse(Unsupported, "the message is Avro without Confluent's frame").
			hint("produce it through a schema registry and set --registry-url, or produce JSON")
	case strings.HasPrefix(s, "\xff\xfe"), strings.HasPrefix(s, "\xfe\xff"):
		return "", refuse(Unsupported, "the message is UTF-16").hint("produce UTF-8")
	}
	return trimSpace(strings.TrimPrefix(s, byteOrderMark)), nil
}

func isJSON(s string) bool { return s != "" && (s[0] == '{' || s[0] == '[') }

func trimSpace(s string) string {
	if s != "" && s[0] > ' ' && s[len(s)-1] > ' ' {
		return s
	}
	return strings.Trim(s, " \t\r\n")
}
