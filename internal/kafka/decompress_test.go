package kafka

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/twmb/franz-go/pkg/kmsg"
)

type codec struct {
	name     string
	number   int16
	compress func([]byte) []byte
}

func codecs() []codec {
	streamed := func(open func(io.Writer) io.WriteCloser) func([]byte) []byte {
		return func(plain []byte) []byte {
			var packed bytes.Buffer
			w := open(&packed)
			if _, err := w.Write(plain); errors.Join(err, w.Close()) != nil {
				panic("compressing in memory failed")
			}
			return packed.Bytes()
		}
	}
	return []codec{
		{"gzip", codecGzip, streamed(func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })},
		{"snappy", codecSnappy, func(plain []byte) []byte { return snappy.Encode(nil, plain) }},
		{"xerial", codecSnappy, func(plain []byte) []byte { return xerial.Encode(nil, plain) }},
		{"lz4", codecLZ4, streamed(func(w io.Writer) io.WriteCloser { return lz4.NewWriter(w) })},
		{"zstd", codecZstd, streamed(func(w io.Writer) io.WriteCloser {
			encoder, _ := zstd.NewWriter(w, zstd.WithWindowSize(1<<20))
			return encoder
		})},
	}
}

func (c codec) apply(b kmsg.RecordBatch) kmsg.RecordBatch {
	b.Attributes |= c.number
	b.Records = c.compress(b.Records)
	return b
}

func TestDecompress(t *testing.T) {
	const limit = scratchBytes + 100
	text := bytes.Repeat([]byte("0123456789abcdefg"), limit/16)
	d := decompressor{limit: limit}
	for _, codec := range codecs() {
		var earlier []byte
		for _, size := range []int{100_000, 1, scratchBytes, limit} {
			plain, err := d.decompress(codec.number, codec.compress(text[size%7:][:size]))
			if err != nil || !bytes.Equal(plain, text[size%7:][:size]) {
				t.Errorf("%s of %d bytes: got %d bytes, %v", codec.name, size, len(plain), err)
			}
			if earlier == nil {
				earlier = plain
			}
		}
		if !bytes.Equal(earlier, text[100_000%7:][:100_000]) {
			t.Errorf("%s: the memory of an earlier batch was used again", codec.name)
		}
		if _, err := d.decompress(codec.number, codec.compress(text[:limit+1])); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s over the limit: %v", codec.name, err)
		}
		packed := codec.compress(text[:1000])
		if _, err := d.decompress(codec.number, packed[:len(packed)/2]); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s cut short: %v", codec.name, err)
		}
	}
}

// Not parallel, since it counts the allocations of the whole process.
func TestRefusingAGiantTakesLittleMemory(t *testing.T) {
	encoder, err := zstd.NewWriter(nil)
	must(t, err)
	giant := bytes.Repeat(encoder.EncodeAll(make([]byte, 1<<20), nil), 4096) // 4 GiB

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	d := decompressor{limit: MaxBatchBytes}
	_, err = d.decompress(codecZstd, giant)
	runtime.ReadMemStats(&after)
	// The race detector makes a growing buffer allocate twice as much.
	if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrTooLarge) || allocated > MaxBatchBytes/4 {
		t.Fatalf("allocated %d bytes, with error %v", allocated, err)
	}
}

func TestCursorsShareOneBudget(t *testing.T) {
	large := wire(codecs()[1].apply(makeBatch(0, strings.Repeat("a", 600<<10))))
	s := streamOver(0, nil, large, large, large)
	atHand := func(c *Cursor) bool {
		record, err := c.Peek()
		must(t, err)
		return record != nil
	}
	if !atHand(s.cursors[0]) || !atHand(s.cursors[1]) {
		t.Fatal("a batch within the budget stayed closed")
	}
	if atHand(s.cursors[2]) || s.cursors[2].Behind() {
		t.Fatal("the third batch must stay closed, and hold nothing up")
	}
	s.cursors[0].Advance()
	if atHand(s.cursors[0]) || !atHand(s.cursors[2]) {
		t.Fatal("the third batch stayed closed after the first was read")
	}
}
