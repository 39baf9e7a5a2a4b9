package registry

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"
)

// A fixture is a registry on loopback, and a Decoder that uses it.
type fixture struct {
	*srfake.Registry
	tb       testing.TB
	decoder  *Decoder
	requests atomic.Int64
	subjects int
}

func newFixture(tb testing.TB) *fixture {
	f := &fixture{Registry: srfake.New(), tb: tb}
	tb.Cleanup(f.Close)
	f.Intercept(func(http.ResponseWriter, *http.Request) bool {
		f.requests.Add(1)
		return false
	})
	f.decoder = newDecoder(tb, Options{URL: f.URL()})
	return f
}

func newDecoder(tb testing.TB, opts Options) *Decoder {
	tb.Helper()
	d, err := New(opts)
	check(tb, err)
	return d
}

// register adds a schema under a subject of its own, without judging it. It returns the schema's id.
func (f *fixture) register(kind sr.SchemaType, text string, references ...sr.SchemaReference) int {
	f.subjects++
	f.SeedSchema(subject(f.subjects), 1, f.subjects, sr.Schema{Type: kind, Schema: text, References: references})
	return f.subjects
}

func subject(id int) string { return fmt.Sprintf("types/subject %d", id) }

func refer(name string, id int) sr.SchemaReference {
	return sr.SchemaReference{Name: name, Subject: subject(id), Version: 1}
}

func frame(id int, payload ...[]byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)), slices.Concat(payload...)...)
}

// varints encodes integers as Avro does, and as Protobuf's message indexes are.
func varints(values ...int64) (b []byte) {
	for _, v := range values {
		b = binary.AppendVarint(b, v)
	}
	return b
}

func (f *fixture) requireJSON(framed []byte, want string) {
	f.tb.Helper()
	got, err := f.decoder.JSON(f.tb.Context(), framed)
	if err != nil || string(got) != want {
		f.tb.Errorf("got  %s, %v\nwant %s", got, err, want)
	}
}

func (f *fixture) requireRejected(framed []byte, want string) {
	f.tb.Helper()
	got, err := f.decoder.JSON(f.tb.Context(), framed)
	if !errors.Is(err, ErrBadMessage) || !strings.Contains(err.Error(), want) {
		f.tb.Errorf("got %.100s, %v; want a bad message with %q", got, err, want)
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
