package dataflow

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"slices"
)

// A Row is what a Runner moves. Most hold a block of records in Data, so that they are few.
type Row struct {
	Channel   int32
	Part      int64
	Key, Data []byte
}

// Everyone addresses each part of the stage that reads the record.
const Everyone = -1

// blockBytes is the size at which a block is sent.
const blockBytes = 256 << 10

// rows are read one ahead. A row's memory is never used again.
type rows interface {
	peek() *Row // nil at the end
	advance()
}

// A Task is a step at work on one part.
type Task struct {
	Context context.Context
	Part    int

	stage  *Stage
	in     rows
	read   int // inputs so far
	emit   func(Row)
	blocks map[int32]map[int]*block
	sent   uint32
	report report
}

type block struct {
	data    []byte
	records int
}

// work runs a stage's step on each part that the rows hold. A table's rows are all of the given part.
func work(ctx context.Context, stage *Stage, tablePart int, in rows, emit func(Row)) {
	step := steps[stage.Step]
	if step == nil {
		Check(fmt.Errorf("this starling has no step %q: give the driver and the executors the same version", stage.Step))
	}
	run := func(part int) {
		t := &Task{Context: ctx, Part: part, stage: stage, in: in, emit: emit, blocks: map[int32]map[int]*block{}}
		t.report = report{Part: part, Bytes: map[int32]int64{}, Records: map[int32]map[int]int{}}
		t.finish(step(t, stage.Params))
	}
	if stage.Table != "" {
		run(tablePart)
		return
	}
	for first := in.peek(); first != nil; first = in.peek() {
		in.advance()
		run(int(first.Part))
	}
}

func (t *Task) finish(summary []byte) {
	for row := t.in.peek(); row != nil && (row.Channel != 0 || t.stage.Table != ""); row = t.in.peek() {
		t.in.advance()
	}
	for _, channel := range slices.Sorted(maps.Keys(t.blocks)) {
		for _, part := range slices.Sorted(maps.Keys(t.blocks[channel])) {
			t.flush(channel, part, t.blocks[channel][part])
		}
	}
	t.report.Summary = summary
	t.emit(Row{Part: int64(t.Part), Data: encode(t.report)})
}

// Hold notes that the step has so many edges in memory.
func (t *Task) Hold(edges int) { t.report.Held = max(t.report.Held, edges) }

// Table yields the rows of the stage's table.
func (t *Task) Table() iter.Seq[*Row] {
	return func(yield func(*Row) bool) {
		for row := t.in.peek(); row != nil && yield(row); row = t.in.peek() {
			t.in.advance()
		}
	}
}

// next yields the rows of the next input, which must be of this channel.
func (t *Task) next(channel int32) iter.Seq[*Row] {
	if t.read == len(t.stage.Inputs) || t.stage.Inputs[t.read].Channel != channel {
		panic(fmt.Sprintf("step %q reads channel %d as input %d of %v", t.stage.Step, channel, t.read, t.stage.Inputs))
	}
	t.read++
	position := int32(t.read)
	return func(yield func(*Row) bool) {
		for row := t.in.peek(); row != nil && row.Channel != 0 && row.Channel <= position; row = t.in.peek() {
			Check(t.Context.Err())
			t.in.advance()
			if row.Channel == position && !yield(row) {
				return
			}
		}
	}
}

func (t *Task) blocksOf(channel int32) map[int]*block {
	if t.blocks[channel] == nil {
		t.blocks[channel] = map[int]*block{}
	}
	return t.blocks[channel]
}

// put adds whole records to the block for a part.
func (t *Task) put(channel int32, part, records int, pieces ...[]byte) {
	blocks := t.blocksOf(channel)
	b := blocks[part]
	if b == nil {
		b = &block{}
		blocks[part] = b
	}
	for _, piece := range pieces {
		b.data = append(b.data, piece...)
	}
	b.records += records
	if len(b.data) >= blockBytes {
		t.flush(channel, part, b)
	}
}

// flush keys a block so that it arrives in the order of its sender, and then of its sending.
func (t *Task) flush(channel int32, part int, b *block) {
	if len(b.data) == 0 {
		return
	}
	t.sent++
	t.count(channel, part, b.records)
	t.send(Row{channel, int64(part), binary.BigEndian.AppendUint64(nil, uint64(t.Part)<<32|uint64(t.sent)), b.data})
	b.data, b.records = b.data[:0], 0
}

func (t *Task) count(channel int32, part, records int) {
	if t.report.Records[channel] == nil {
		t.report.Records[channel] = map[int]int{}
	}
	t.report.Records[channel][part] += records
}

func (t *Task) send(row Row) {
	t.report.Bytes[row.Channel] += int64(len(row.Key) + len(row.Data))
	t.emit(row)
}
