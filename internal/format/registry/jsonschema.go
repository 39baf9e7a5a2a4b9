package registry

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"
)

// A jsonSchema passes JSON on without validating it against the schema. It only turns
// Kafka Connect's decimals, which are in base64 by default, into numbers.
type jsonSchema struct {
	root map[string]any // nil unless it has such decimals
}

func newJSONSchema(d document, _ []document) (schema, error) {
	var s jsonSchema
	if !strings.Contains(d.Text, connectDecimal) {
		return s, nil
	}
	err := json.Unmarshal([]byte(d.Text), &s.root)
	return s, err
}

func (s jsonSchema) json(payload []byte) ([]byte, error) {
	if !json.Valid(payload) {
		return nil, errors.New("it is not JSON")
	}
	if s.root == nil {
		return payload, nil
	}
	w := newWriter(payload)
	s.rewrite(w, bytes.TrimSpace(payload), s.root)
	return w.result()
}

// rewrite copies a valid value, which node describes.
func (s jsonSchema) rewrite(w *writer, value json.RawMessage, node any) {
	described := s.resolve(node)
	var unscaled string
	scale, hasScale := connectScale(described)
	switch {
	case value[0] == '{' && described["properties"] != nil:
		properties, _ := described["properties"].(map[string]any)
		names, values := members(value)
		w.object(len(names), func(i int) {
			w.name(names[i])
			s.rewrite(w, values[i], properties[names[i]])
		})
		return
	case value[0] == '[' && described["items"] != nil:
		var items []json.RawMessage
		_ = json.Unmarshal(value, &items) // it is a valid array
		w.array(len(items), func(i int) { s.rewrite(w, items[i], described["items"]) })
		return
	case value[0] == '"' && described["title"] == connectDecimal && hasScale && json.Unmarshal(value, &unscaled) == nil:
		if b, err := base64.StdEncoding.DecodeString(unscaled); err == nil {
			w.value(decimal(b, scale))
			return
		}
	}
	w.text = append(w.text, value...)
}

// resolve looks through the two wrappers that Connect puts around a schema: a reference to
// a definition, and for an optional value a choice between it and null.
func (s jsonSchema) resolve(node any) map[string]any {
	described, _ := node.(map[string]any)
	if choices, ok := described["oneOf"].([]any); ok && len(choices) == 2 {
		null := slices.IndexFunc(choices, func(choice any) bool {
			m, _ := choice.(map[string]any)
			return m["type"] == "null"
		})
		if null >= 0 {
			described, _ = choices[1-null].(map[string]any)
		}
	}
	if ref, ok := described["$ref"].(string); ok {
		definitions, _ := s.root["definitions"].(map[string]any)
		described, _ = definitions[strings.TrimPrefix(ref, "#/definitions/")].(map[string]any)
	}
	return described
}

// members splits a valid object, and keeps its order.
func members(object []byte) (names []string, values []json.RawMessage) {
	tokens := json.NewDecoder(bytes.NewReader(object))
	_, _ = tokens.Token()
	for tokens.More() {
		name, _ := tokens.Token()
		var value json.RawMessage
		_ = tokens.Decode(&value)
		names, values = append(names, name.(string)), append(values, value)
	}
	return names, values
}
