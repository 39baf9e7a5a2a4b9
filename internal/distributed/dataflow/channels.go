package dataflow

import (
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"
)

// A channel's number is above 0, and tells it from the others that its round writes.
// Reading a channel takes the task's next input.

// Records is a channel of values without pointers or padding, which travel as they lie in memory.
// They arrive in the order of the parts that sent them, and then of their sending.
type Records[T any] int32

func (c Records[T]) number() int32 { return int32(c) }

func bytesOf[T any](records []T) []byte {
	var record T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(records))), len(records)*int(unsafe.Sizeof(record)))
}

// appendRecords copies, since a row's data need not be aligned.
func appendRecords[T any](records []T, data []byte) []T {
	var record T
	from, n := len(records), len(data)/int(unsafe.Sizeof(record))
	records = slices.Grow(records, n)[:from+n]
	copy(bytesOf(records[from:]), data)
	return records
}

func (c Records[T]) Send(t *Task, part int, records ...T) {
	const perPut = 4096
	for len(records) > 0 {
		n := min(len(records), perPut)
		t.put(int32(c), part, n, bytesOf(records[:n]))
		records = records[n:]
	}
}

// Each yields the records, and holds one block of them at a time.
func (c Records[T]) Each(t *Task) iter.Seq[T] {
	rows := t.next(int32(c))
	return func(yield func(T) bool) {
		var records []T
		for row := range rows {
			records = appendRecords(records[:0], row.Data)
			for _, record := range records {
				if !yield(record) {
					return
				}
			}
		}
	}
}

func (c Records[T]) All(t *Task) (records []T) {
	for row := range t.next(int32(c)) {
		records = appendRecords(records, row.Data)
	}
	return records
}

// Named is a channel like Records, in which each value goes with a name.
type Named[T any] int32

func (c Named[T]) number() int32 { return int32(c) }

func (c Named[T]) Send(t *Task, part int, name string, value T) {
	var length [binary.MaxVarintLen64]byte
	text := unsafe.Slice(unsafe.StringData(name), len(name))
	t.put(int32(c), part, 1, binary.AppendUvarint(length[:0], uint64(len(name))), text, bytesOf([]T{value}))
}

func (c Named[T]) Each(t *Task) iter.Seq2[string, T] {
	rows := t.next(int32(c))
	return func(yield func(string, T) bool) {
		value := make([]T, 1)
		for row := range rows {
			for data := row.Data; len(data) > 0; {
				length, n := binary.Uvarint(data)
				name, rest := data[n:n+int(length)], data[n+int(length):]
				data = rest[copy(bytesOf(value), rest):]
				if !yield(string(name), value[0]) {
					return
				}
			}
		}
	}
}

// Value is a channel on which a part gets at most one value, of any type.
type Value[T any] int32

func (c Value[T]) number() int32 { return int32(c) }

func (c Value[T]) Send(t *Task, part int, value T) { Records[byte](c).Send(t, part, encode(value)...) }

// Get returns the zero value if none was sent.
func (c Value[T]) Get(t *Task) (value T) {
	data := Records[byte](c).All(t)
	if len(data) == 0 {
		return value
	}
	return decode[T](data)
}

// Sorted is a channel of single rows, which the Runner sorts by their keys. That costs more than
// blocks do, but a step can read any number of them in order without holding them.
type Sorted int32

func (c Sorted) number() int32 { return int32(c) }

// Send addresses a row by any number that is not negative, or to Everyone. All count as for part 0.
func (c Sorted) Send(t *Task, number int64, key, data []byte) {
	t.count(int32(c), 0, 1)
	t.send(Row{int32(c), number, key, data})
}

func (c Sorted) Each(t *Task) iter.Seq[*Row] { return t.next(int32(c)) }
