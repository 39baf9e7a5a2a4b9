package dataflow

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
)

// Rows cross a pipe in batches, as the buffers of Arrow's columns, so that the other side copies none
// one by one. In little-endian order, a batch of n rows is
//
//	n int32, channels [n]int32, parts [n]int64, ends of keys [n]int32, keys, ends of data [n]int32, data
//
// A batch of no rows ends the stream, and tells its end from the death of its writer.
const batchBytes = 1 << 20

// Serve is an executor's side: it reads a line of JSON with a Stage and the number of its task,
// and then the task's rows, and writes the rows that the step makes.
func Serve(ctx context.Context, stdin io.Reader, stdout io.Writer, build string) error {
	return Catch(func() {
		in, out := &batchReader{in: bufio.NewReader(stdin)}, &batchWriter{out: stdout}
		line, err := in.in.ReadBytes('\n')
		checkRead(err)
		var header struct {
			Stage
			Task int `json:"task"`
		}
		Check(json.Unmarshal(line, &header))
		if header.Build != build {
			Check(fmt.Errorf("an executor has starling %s, where the driver has %s: install the same binary on each", build, header.Build))
		}
		work(ctx, &header.Stage, header.Task, in, out.add)
		if len(out.channels) > 0 {
			out.flush()
		}
		out.flush()
	})
}

func checkRead(err error) {
	if err != nil {
		Check(fmt.Errorf("the input broke off: %w", err))
	}
}

type batchReader struct {
	in    *bufio.Reader
	rows  []Row
	ended bool
}

func (r *batchReader) advance() { r.rows = r.rows[1:] }

func (r *batchReader) peek() *Row {
	if len(r.rows) == 0 && !r.ended {
		r.readBatch()
	}
	if r.ended {
		return nil
	}
	return &r.rows[0]
}

func (r *batchReader) readBatch() {
	n := int(readArray[uint32](r.in, 1)[0])
	if n == 0 {
		r.ended = true
		return
	}
	channels, parts := readArray[int32](r.in, n), readArray[int64](r.in, n)
	r.rows = make([]Row, n)
	for i := range r.rows {
		r.rows[i].Channel, r.rows[i].Part = channels[i], parts[i]
	}
	r.readColumn(func(i int, value []byte) { r.rows[i].Key = value })
	r.readColumn(func(i int, value []byte) { r.rows[i].Data = value })
}

func (r *batchReader) readColumn(set func(row int, value []byte)) {
	ends := readArray[uint32](r.in, len(r.rows))
	data, start := readArray[byte](r.in, int(ends[len(ends)-1])), uint32(0)
	for i, end := range ends {
		set(i, data[start:end:end])
		start = end
	}
}

func readArray[T any](in io.Reader, n int) []T {
	array := make([]T, n)
	_, err := io.ReadFull(in, bytesOf(array))
	checkRead(err)
	return array
}

type batchWriter struct {
	out               io.Writer
	channels          []int32
	parts             []int64
	keyEnds, dataEnds []int32
	keys, data        []byte
}

func (w *batchWriter) add(row Row) {
	w.channels, w.parts = append(w.channels, row.Channel), append(w.parts, row.Part)
	w.keys, w.data = append(w.keys, row.Key...), append(w.data, row.Data...)
	w.keyEnds, w.dataEnds = append(w.keyEnds, int32(len(w.keys))), append(w.dataEnds, int32(len(w.data)))
	if len(w.keys)+len(w.data) >= batchBytes {
		w.flush()
	}
}

func (w *batchWriter) flush() {
	count := binary.LittleEndian.AppendUint32(nil, uint32(len(w.channels)))
	for _, buffer := range [][]byte{count, bytesOf(w.channels), bytesOf(w.parts), bytesOf(w.keyEnds), w.keys, bytesOf(w.dataEnds), w.data} {
		if len(buffer) > 0 {
			_, err := w.out.Write(buffer)
			Check(err)
		}
	}
	*w = batchWriter{w.out, w.channels[:0], w.parts[:0], w.keyEnds[:0], w.dataEnds[:0], w.keys[:0], w.data[:0]}
}
