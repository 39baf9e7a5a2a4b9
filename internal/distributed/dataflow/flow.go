// Package dataflow runs steps in rounds over the parts of a data set that no process holds whole.
//
// A step is a function of its parameters and of the records that earlier rounds addressed to its
// part. It is deterministic, so that a lost part can be made again. The driver sees only each part's
// summary. A [Runner], such as Spark, moves the records between rounds without looking into them.
package dataflow

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"maps"
	"slices"
)

// A Stage is one round, as its Runner sees it.
type Stage struct {
	// Dataset is the number under which the Runner keeps the rows that the stage writes.
	Dataset int    `json:"dataset"`
	Step    string `json:"step"`
	Params  []byte `json:"params"`
	// A stage reads either Inputs, shuffled into Parts, or a Table of the user's in the parts that it has.
	Parts  int     `json:"parts"`
	Inputs []Input `json:"inputs"`
	Table  string  `json:"table"`
	// Build names the driver's binary. Records are raw memory, which another might read differently.
	Build string `json:"build"`
	// Bytes is the size of the inputs.
	Bytes int64 `json:"bytes"`
	// Release lists the datasets that no later stage reads.
	Release []int `json:"release"`
}

// An Input is one channel of some datasets. Its zero Datasets make an empty one.
type Input struct {
	Channel  int32 `json:"channel"`
	Datasets []int `json:"datasets"`
}

// And joins two inputs of one channel.
func (in Input) And(other Input) Input {
	return Input{in.Channel, slices.Concat(in.Datasets, other.Datasets)}
}

// A Runner runs a stage, and returns the data of its rows on channel 0, in any order.
//
// Each part gets a row on channel 0, and then its rows of each input in turn, by rising key, with the
// input's position from 1 as their channel. A row belongs to its Part modulo the stage's, or to Everyone.
type Runner interface {
	Run(ctx context.Context, stage Stage) (reports [][]byte, err error)
}

// A Flow is the driver's side of a computation. Its steps are run within [Catch].
type Flow struct {
	ctx      context.Context
	runner   Runner
	bytes    map[int]map[int32]int64 // of each live dataset, by channel
	pinned   map[int]bool
	released []int

	Rounds int
	// Held is the most edges that a step has held at once.
	Held int
}

func NewFlow(ctx context.Context, runner Runner) *Flow {
	return &Flow{ctx: ctx, runner: runner, bytes: map[int]map[int32]int64{}, pinned: map[int]bool{}}
}

// Pin exempts the datasets of some inputs from KeepOnly.
func (f *Flow) Pin(inputs ...Input) {
	for _, in := range inputs {
		for _, dataset := range in.Datasets {
			f.pinned[dataset] = true
		}
	}
}

// KeepOnly releases each dataset that is neither pinned nor among the inputs.
func (f *Flow) KeepOnly(inputs ...Input) {
	for _, dataset := range slices.Sorted(maps.Keys(f.bytes)) {
		kept := slices.ContainsFunc(inputs, func(in Input) bool { return slices.Contains(in.Datasets, dataset) })
		if !kept && !f.pinned[dataset] {
			f.released = append(f.released, dataset)
			delete(f.bytes, dataset)
		}
	}
}

// A Step makes a summary S of each part from the parameters P.
type Step[P, S any] struct{ name string }

// steps lets an executor find a step by its name.
var steps = map[string]func(t *Task, params []byte) (summary []byte){}

// Define makes a step, in the initialiser of a package's variable.
func Define[P, S any](name string, run func(*Task, P) S) Step[P, S] {
	steps[name] = func(t *Task, params []byte) []byte { return encode(run(t, decode[P](params))) }
	return Step[P, S]{name}
}

// A report is what the driver learns of one part.
type report struct {
	Part    int
	Summary []byte
	Held    int
	Bytes   map[int32]int64
	Records map[int32]map[int]int // by channel and by the part that they are for
}

// An Output is a finished round.
type Output[S any] struct {
	Summaries []S // by part
	dataset   int
	records   map[int32]map[int]int
}

// Run runs the step on each part. The step reads the inputs in this order.
func (s Step[P, S]) Run(f *Flow, parts int, params P, inputs ...Input) Output[S] {
	stage := Stage{Parts: parts, Inputs: inputs}
	for _, in := range inputs {
		for _, dataset := range in.Datasets {
			stage.Bytes += f.bytes[dataset][in.Channel]
		}
	}
	return s.run(f, stage, params)
}

// RunOnTable runs the step on each part of a table, whose rows it reads from [Task.Table].
func (s Step[P, S]) RunOnTable(f *Flow, table string, params P) Output[S] {
	return s.run(f, Stage{Table: table}, params)
}

func (s Step[P, S]) run(f *Flow, stage Stage, params P) Output[S] {
	f.Rounds++
	stage.Dataset, stage.Step, stage.Params = f.Rounds, s.name, encode(params)
	stage.Release, f.released = f.released, nil
	encoded, err := f.runner.Run(f.ctx, stage)
	Check(err)
	if stage.Table == "" && len(encoded) != stage.Parts {
		Check(fmt.Errorf("%d of the %d parts of step %q have reported", len(encoded), stage.Parts, s.name))
	}
	out := Output[S]{make([]S, len(encoded)), stage.Dataset, map[int32]map[int]int{}}
	f.bytes[stage.Dataset] = map[int32]int64{}
	for _, data := range encoded {
		r := decode[report](data)
		out.Summaries[r.Part], f.Held = decode[S](r.Summary), max(f.Held, r.Held)
		for channel, n := range r.Bytes {
			f.bytes[stage.Dataset][channel] += n
		}
		for channel, counts := range r.Records {
			if out.records[channel] == nil {
				out.records[channel] = map[int]int{}
			}
			for part, n := range counts {
				out.records[channel][part] += n
			}
		}
	}
	return out
}

type channel interface{ number() int32 }

// Of returns what the round wrote to a channel.
func (o Output[S]) Of(c channel) Input { return Input{c.number(), []int{o.dataset}} }

// None returns an input without records.
func None(c channel) Input { return Input{Channel: c.number()} }

// Count returns how many records of a channel the round wrote for a part.
func (o Output[S]) Count(c channel, part int) int { return o.records[c.number()][part] }

// Total returns how many records the round wrote to a channel.
func (o Output[S]) Total(c channel) (n int) {
	for _, count := range o.records[c.number()] {
		n += count
	}
	return n
}

// Most returns the most records that the round wrote for one part, on the channels together.
func (o Output[S]) Most(channels ...channel) (most int) {
	counts := map[int]int{}
	for _, c := range channels {
		for part, n := range o.records[c.number()] {
			counts[part] += n
			most = max(most, counts[part])
		}
	}
	return most
}

// A failure unwinds a step or a driver, in which any read or round may fail and none can be mended.
type failure struct{ err error }

// Check ends the enclosing Catch with err, unless that is nil.
func Check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// Catch runs work, and returns the error that it gave to Check.
func Catch(work func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	work()
	return nil
}

// A box lets gob encode any value, such as one without fields.
type box[T any] struct {
	Value  T
	Filled bool
}

func encode[T any](value T) []byte {
	var b bytes.Buffer
	Check(gob.NewEncoder(&b).Encode(box[T]{value, true}))
	return b.Bytes()
}

func decode[T any](data []byte) T {
	var b box[T]
	Check(gob.NewDecoder(bytes.NewReader(data)).Decode(&b))
	return b.Value
}
