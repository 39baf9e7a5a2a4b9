package edgefile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	content, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestEncodings(t *testing.T) {
	const text, want = "from,to\r\nZoë,€uro\r\n", "Zoë~€uro"
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		check(t, Options{}, []file{{encoded(t, e, text), want, ""}})
	}
	check(t, Options{}, []file{
		{encoded(t, charmap.Windows1252, text), want, "Windows-1252"},
		{"Zoë a\nZo\xeb b\n", "error: line 2: the file mixes", ""},
		{"Zo\xeb b\nZoë a\n", "error: line 2: the file mixes", ""},
		{"Lië Mävü\x92s b\n", "error: line 1: the file mixes", ""},
		{"a\x81 b\n", "error: --encoding", ""},
		{"\ufeffa \xeb\n", "error: not valid Unicode", ""},
		{"\xff\xfea\x00 \x00\x00\xd8\n\x00", "error: line 1: ", ""}, // half of a surrogate pair
	})
	check(t, Options{Encoding: "shift_jis"}, []file{{encoded(t, japanese.ShiftJIS, "東京,大阪\n"), "東京~大阪", ""}})
}

func gzipped(text string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

func TestCompression(t *testing.T) {
	const text = "1 2\n2 3\n"
	whole := gzipped(text)
	flipped := []byte(whole)
	flipped[len(flipped)-6] ^= 1 // in the checksum
	check(t, Options{}, []file{
		{whole, "1~2 2~3", ""},
		{whole + gzipped("3 4\n"), "1~2 2~3 3~4", ""},
		{string(zstd.EncodeTo(nil, []byte(text))), "1~2 2~3", ""},
		{"BZh\x39\x31\x41\x59\x26\x53\x59\x3b\x17\xf9\xf0\x00\x00\x02\x58\x00\x00\x10\x40\x00\x38\x00\x20\x00\x22\x1e\x8d\x06\x68\x15\x2a\x18\x5d\xc9\x14\xe1\x42\x40\xec\x5f\xe7\xc0", "1~2 2~3", ""},
		{string(flipped), "error: damaged", ""},
		{gzipped(whole), "error: unpack", ""},
	})
	for _, whole := range []string{whole, string(zstd.EncodeTo(nil, []byte(text))), gzipped(strings.Repeat(text, 1000))} {
		for length := 4; length < len(whole); length++ {
			check(t, Options{}, []file{{whole[:length], "error: cut short", ""}})
		}
	}
}

// endless repeats a text, and counts what was taken.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.read+i)%len(e.text)]
	}
	e.read += len(p)
	return len(p), nil
}

func TestEndlessInputIsRefusedEarly(t *testing.T) {
	for _, c := range []struct{ start, repeated, want string }{
		{"a b\n", "x", "line 2: it is longer than 1 MiB"},
		{"u,v\na,\"", "x\n", "line 2: the quote"},
		{"u,v\na,\"", "\n", "line 2: the quote"},
		{"[\n", "{\"u\":1,\"v\":2},\n", "line 1: it is longer than 1 MiB"},
	} {
		rest := &endless{text: c.repeated}
		_, err := readAll(Options{Stdin: io.MultiReader(strings.NewReader(c.start), rest)})
		if err == nil || !strings.Contains(err.Error(), c.want) || rest.read > 8*format.MaxMessageBytes {
			t.Errorf("%q: %v after %d bytes", c.start, err, rest.read)
		}
	}
}

func TestManyCommentsDoNotHideTheHeader(t *testing.T) {
	events, err := readAll(Options{Stdin: strings.NewReader(strings.Repeat("# a comment\n", 100_000) + "from,to\na,b\n")})
	if show(events) != "a~b" || err != nil {
		t.Errorf("got %.40s, %v", show(events), err)
	}
}

func TestEventsFromASlowPipeAreNotHeldBack(t *testing.T) {
	source, sink := io.Pipe()
	defer sink.Close()
	go func() { _, _ = io.WriteString(sink, "+ a b\n") }()
	r, err := Open("-", Options{Stdin: source})
	if err != nil {
		t.Fatal(err)
	}
	if events, err := r.Read(); show(events) != "a~b" || err != nil {
		t.Errorf("got %s, %v", show(events), err)
	}
}

// FuzzRead checks that any file gives an error or sound events, however its bytes arrive
// and whether or not the fast path reads it.
func FuzzRead(f *testing.F) {
	for _, content := range []string{
		"a b\r\nb c 2 # x\r", "sep=;\nTitle\nfrom;to;weight\n\"a;\"\"\";b;1.234,5\n", ",0,1\n0,5,6.0\n", "# u v weight\n1 2 3\n",
		"% bip dynamic\n1 1 -1 5\n", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", "a b {'weight': 2}\n",
		"1 2\n2 3\n", "from,to\na.b,c-d\nfrom,to\n", "+ a b 2\n- a b\n", "[\n{\"u\":1,\"v\":2}\n]", "\xff\xfea\x00 \x00b\x00", "op,id1,id2,note\nadd,Zo\xeb,b,\"x\ny\"\n", "user_a|user_b\n#a|b\n",
		"3 2 11\n1 2 5\n2 1 5 3 1\n1 2 1\n", "# a\nb 1\n# b\nc\n", ",a,b\na,0,1\nb,1,0\n", "1 a\n2 b\n#\n1 2\n", "name,x,weight\na,b,2\n", "a b,c,1.234,5\nd,e,1e-3,-\n",
	} {
		f.Add(content, uint8(0))
	}
	options := []Options{{}, {VertexWeights: true}, {Header: "yes"}, {Header: "no", Comments: "none"}, fields(format.Options{UField: "2", WeightField: "3"}),
		{FileFormat: "metis"}, fields(format.Options{Map: `{u: .[keys[0]], v: .[keys[1]]}`})}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		o := options[int(choice)%len(options)]
		o.Stdin = strings.NewReader(content)
		events, err := readAll(o)
		o.Stdin = iotest.OneByteReader(strings.NewReader(content))
		again, againErr := readWithoutFastPath(o)
		if (err == nil) != (againErr == nil) || !slices.Equal(events, again) {
			t.Fatalf("whole: %s, %v; by the byte: %s, %v", show(events), err, show(again), againErr)
		}
		checkBulk(t, content, o)
		// Below the sample, rows take the path for large files.
		checkBulk(t, numbered("%d 0\n", sampleLines)+content, o)
		checkBulk(t, numbered("a%d,b,0.5,7\n", sampleLines)+content, fields(format.Options{WeightField: "3"}))
		for _, e := range events {
			if e.Op == snapshot.Add && (e.U == "" || e.V == "" || !(e.Weight > 0)) || !utf8.ValidString(e.U) || !utf8.ValidString(e.V) {
				t.Fatalf("%+v is unsound", e)
			}
		}
	})
}

func readWithoutFastPath(o Options) ([]snapshot.Event, error) {
	r, err := Open("-", o)
	if err != nil {
		return nil, err
	}
	if fast := r.plainRows(); fast != nil {
		fast.plain = nil // the table's
	}
	return readRest(r)
}

func BenchmarkRead(b *testing.B) {
	const lines = 200_000
	for _, c := range []struct{ name, header, pattern string }{
		{"edge_list", "", "%d %d\n"},
		{"csv", "source,target\r\n", "user%d,user%d\r\n"},
		{"weighted_csv", "source,target,weight\n", "%d,%d,2.5\n"},
		{"text_events", "", "+ %d %d\n"},
		{"json_lines", "", `{"op":"add","u":%d,"v":%d}` + "\n"},
	} {
		b.Run(c.name, func(b *testing.B) {
			content, random := []byte(c.header), rand.New(rand.NewPCG(1, 1))
			for range lines {
				content = fmt.Appendf(content, c.pattern, random.IntN(1e6), random.IntN(1e6))
			}
			for b.Loop() {
				r, err := Open("-", Options{Stdin: bytes.NewReader(content)})
				for err == nil {
					_, err = r.Read()
				}
				if err != io.EOF { //nolint:errorlint // the end is io.EOF itself
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)*lines/b.Elapsed().Seconds(), "lines/s")
		})
	}
}
