package registry

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
)

var (
	errTooLarge       = errors.New("as JSON it is larger than 1 MiB")
	errTooManyRecords = fmt.Errorf("it holds more than %d records", maxRecords)
	errTooDeep        = fmt.Errorf("it is nested more than %d levels deep", maxDepth)
)

// An object keeps its members in the order of the schema's fields.
type object []member

type member struct {
	name  string
	value any
}

// A writer builds JSON within the limits. After its first error it writes no more.
//
// It differs from encoding/json in passing broken Unicode on: replaced, two ids could become one.
type writer struct {
	text  []byte
	depth int
	err   error
}

func newWriter(payload []byte) *writer { return &writer{text: make([]byte, 0, 64+4*len(payload))} }

func (w *writer) ok() bool {
	if w.err == nil && len(w.text) > maxSize {
		w.err = errTooLarge
	}
	return w.err == nil
}

func (w *writer) result() ([]byte, error) {
	if !w.ok() {
		return nil, w.err
	}
	return w.text, nil
}

// array writes n items, each by a call of item.
func (w *writer) array(n int, item func(i int)) { w.sequence('[', ']', n, item) }

// object writes n members, each by a call of member, which begins with name.
func (w *writer) object(n int, member func(i int)) { w.sequence('{', '}', n, member) }

func (w *writer) sequence(opening, closing byte, n int, element func(i int)) {
	w.depth++
	if w.depth > maxDepth {
		w.err = errTooDeep
	}
	w.text = append(w.text, opening)
	for i := 0; i < n && w.ok(); i++ {
		if i > 0 {
			w.text = append(w.text, ',')
		}
		element(i)
	}
	w.text = append(w.text, closing)
	w.depth--
}

func (w *writer) name(name string) {
	w.string(name)
	w.text = append(w.text, ':')
}

func (w *writer) value(value any) {
	switch v := value.(type) {
	case nil:
		w.text = append(w.text, "null"...)
	case bool:
		w.text = strconv.AppendBool(w.text, v)
	case int32:
		w.text = strconv.AppendInt(w.text, int64(v), 10)
	case int64:
		w.text = strconv.AppendInt(w.text, v, 10)
	case uint32:
		w.text = strconv.AppendUint(w.text, uint64(v), 10)
	case uint64:
		w.text = strconv.AppendUint(w.text, v, 10)
	case float32:
		w.float(float64(v), 32)
	case float64:
		w.float(v, 64)
	case json.Number:
		w.text = append(w.text, v...)
	case string:
		w.string(v)
	case []byte:
		w.string(base64.StdEncoding.EncodeToString(v))
	case []any:
		w.array(len(v), func(i int) { w.value(v[i]) })
	case object:
		w.object(len(v), func(i int) {
			w.name(v[i].name)
			w.value(v[i].value)
		})
	case map[string]any:
		names := slices.Sorted(maps.Keys(v))
		w.object(len(v), func(i int) {
			w.name(names[i])
			w.value(v[names[i]])
		})
	default:
		w.err = fmt.Errorf("a value of type %T has no form in JSON", v)
	}
}

func (w *writer) float(f float64, bits int) {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		w.string(strconv.FormatFloat(f, 'g', -1, bits))
	case size != 0 && size < 1e-6 || size >= 1e21:
		w.text = strconv.AppendFloat(w.text, f, 'e', -1, bits)
	default:
		w.text = strconv.AppendFloat(w.text, f, 'f', -1, bits)
	}
}

func (w *writer) string(s string) {
	w.text = append(w.text, '"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			w.text = append(w.text, '\\', c)
		case c < ' ':
			w.text = fmt.Appendf(w.text, `\u%04x`, c)
		default:
			w.text = append(w.text, c)
		}
	}
	w.text = append(w.text, '"')
}
