package jq

import (
	"encoding/json"
	"errors"
	"math/big"
	"time"

	"github.com/itchyny/gojq"
)

// The budget of one run: a fixed part, and a part for each byte of input.
const (
	baseSteps, stepsPerByte = 2_000_000, 8
	baseBytes, bytesPerByte = 32 << 20, 64
)

// MaxDigits bounds a number's length, since arithmetic takes time with the square of it.
const MaxDigits = 4096

const (
	maxDepth  = 256
	slotBytes = 16 // of an array's item or an object's member, without its content
)

// The errors of a run that is over its budget.
var (
	ErrSteps  = errors.New("the program takes too many steps")
	ErrMemory = errors.New("the program builds or reads too much data")
)

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// A budget counts what a run may still spend. It is the run's context: gojq calls Done before
// each instruction, which counts the steps, and no try can catch the end of a context.
// Bytes are charged by the calls that instrument puts before whatever copies or walks a value.
type budget struct {
	steps, bytes int
	largest      int // the most that one charge may be
	err          error
}

func (b *budget) reset(size int) {
	*b = budget{steps: baseSteps + stepsPerByte*size, bytes: baseBytes + bytesPerByte*size}
	b.largest = b.bytes / 4
}

func (b *budget) Done() <-chan struct{} {
	b.steps--
	if b.steps < 0 && b.err == nil {
		b.err = ErrSteps
	}
	if b.err != nil {
		return closed
	}
	return nil
}

func (b *budget) Err() error                { return b.err }
func (*budget) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*budget) Value(any) any               { return nil }

// charge takes a float, so that no product of sizes overflows.
func (b *budget) charge(bytes float64) {
	if bytes > float64(min(b.bytes, b.largest)) {
		b.err = ErrMemory
	} else if bytes > 0 {
		b.bytes -= int(bytes)
	}
}

func (b *budget) chargeDeep(v any) { b.charge(b.deepSize(v)) }

// deepSize is the size of v as a tree, or else something over the budget. Values share their
// parts, so a few steps can build one that is far too large to walk.
func (b *budget) deepSize(v any) float64 { return float64(b.largest - remaining(b.largest, v, 0)) }

func remaining(left int, v any, depth int) int {
	left -= shallowSize(v)
	if left < 0 || depth > maxDepth {
		return -1
	}
	switch v := v.(type) {
	case []any:
		for i := 0; i < len(v) && left >= 0; i++ {
			left = remaining(left, v[i], depth+1)
		}
	case map[string]any:
		for name, member := range v {
			left = remaining(left-len(name), member, depth+1)
			if left < 0 {
				break
			}
		}
	}
	return left
}

// shallowSize is what it takes to copy v without its members' contents.
func shallowSize(v any) int {
	const overAnyBudget = 1 << 30
	digits := 0
	switch v := v.(type) {
	case string:
		return len(v)
	case []any:
		return slotBytes * len(v)
	case map[string]any:
		return 2 * slotBytes * len(v)
	case json.Number:
		digits = len(v)
	case *big.Int:
		digits = v.BitLen() * 3 / 10
	}
	if digits > MaxDigits {
		return overAnyBudget
	}
	return digits
}

// functions are the calls that instrument adds. Each passes its input on, but for costOf,
// which passes on its argument.
func (b *budget) functions() []gojq.CompilerOption {
	charging := func(name string, arity int, cost func(input any, args []any) float64) gojq.CompilerOption {
		return gojq.WithFunction(name, arity, arity, func(input any, args []any) any {
			b.charge(cost(input, args))
			return input
		})
	}
	return []gojq.CompilerOption{
		charging(deep, 0, func(v any, _ []any) float64 { return b.deepSize(v) }),
		charging(shallow, 0, func(v any, _ []any) float64 { return float64(shallowSize(v)) }),
		charging(text, 0, func(v any, _ []any) float64 { return length[string](v) }),
		charging(growth, 1, func(v any, args []any) float64 { return pathGrowth(v, args[0]) }),
		gojq.WithFunction(costOf, 2, 2, func(input any, args []any) any {
			name, _ := args[0].(string)
			b.charge(superlinear[name](b, input, args[1]))
			return args[1]
		}),
	}
}

// superlinear has the cost of each operation that can outgrow its input and its first argument.
var superlinear = map[string]func(b *budget, input, argument any) float64{
	"*": func(_ *budget, l, r any) float64 { return max(repeated(l, r), repeated(r, l)) },
	"-": everyPair, "contains/1": everyPair, "inside/1": everyPair,
	"indices/1": everyPair, "index/1": everyPair, "rindex/1": everyPair,

	"join/1": func(_ *budget, items, separator any) float64 {
		return float64(shallowSize(items)/slotBytes) * length[string](separator)
	},
	"setpath/2": func(_ *budget, v, path any) float64 { return pathGrowth(v, path) },
	"fromstream/1": func(_ *budget, _, event any) float64 {
		if event, ok := event.([]any); ok && len(event) > 0 {
			return pathGrowth(nil, event[0]) / slotBytes // items mostly come in order, so only a far jump counts
		}
		return 0
	},
	"transpose/0": func(_ *budget, table, _ any) (bytes float64) {
		rows, _ := table.([]any)
		for _, row := range rows {
			bytes = max(bytes, slotBytes*float64(len(rows))*length[[]any](row))
		}
		return bytes
	},

	"test/1": oneMatch, "test/2": oneMatch, "match/1": everyMatch, "match/2": everyMatch,
	"capture/1": everyMatch, "capture/2": everyMatch, "scan/1": everyMatch, "scan/2": everyMatch,
	"split/2": everyMatch, "splits/1": everyMatch, "splits/2": everyMatch,
	"sub/2": oneMatch, "sub/3": everyMatch, "gsub/2": everyMatch, "gsub/3": everyMatch,
}

// length is 0 unless v is a T.
func length[T string | []any](v any) float64 {
	t, _ := v.(T)
	return float64(len(t))
}

func repeated(s, times any) float64 {
	n, _ := gojq.ToFloat64(times)
	return length[string](s) * n
}

func everyPair(b *budget, l, r any) float64 {
	if _, ok := l.(string); ok {
		return length[string](l) * length[string](r) / slotBytes
	}
	return b.deepSize(l) * b.deepSize(r) / (16 * slotBytes * slotBytes)
}

func oneMatch(_ *budget, s, pattern any) float64 {
	return length[string](s) * length[string](pattern) / slotBytes
}

// everyMatch allows for gojq's counting the characters before each match.
func everyMatch(b *budget, s, pattern any) float64 {
	return oneMatch(b, s, pattern) + length[string](s)*length[string](s)/64
}

// pathGrowth is the size of the gaps that setting a path of v would fill with null.
func pathGrowth(v, path any) (bytes float64) {
	steps, _ := path.([]any)
	for _, step := range steps {
		items, _ := v.([]any)
		members, _ := v.(map[string]any)
		name, _ := step.(string)
		v = members[name]
		if i, ok := gojq.ToInt(step); ok && i >= len(items) {
			bytes += slotBytes * float64(i-len(items))
		} else if ok && i >= 0 {
			v = items[i]
		}
	}
	return bytes
}
