// Package edgefile reads a file of edges or events, in whatever form its author saved it.
//
// It works out the format, compression, encoding, separator and header from the file's start.
// What it skips or assumes it reports in a note. What can be read in two ways is an error that
// names the line and the flag that settles it.
package edgefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// A source reads the rows of one kind of file.
type source interface {
	// next appends the events of the next row. The error is io.EOF after the last row,
	// errNoRow for a header or a comment, and a rowError if only this row is at fault.
	next(dst []snapshot.Event) ([]snapshot.Event, error)
	// ready reports whether next would return without waiting for input.
	ready() bool
	// last describes the row that next has read.
	last() (where, text string)
	traits() traits
}

// traits are what is known of a file's rows so far.
type traits struct {
	ops        bool // they say what to do, so their order matters
	onlyAdds   bool // no row can do anything else
	weighted   bool
	undirected bool // the file says so
}

var errNoRow = errors.New("no row")

type rowError struct{ error }

func (e rowError) Unwrap() error { return e.error }

// refuseRow returns nil for nil.
func refuseRow(err error) error {
	if err == nil || errors.Is(err, errNoRow) {
		return err
	}
	return rowError{err}
}

// A Reader streams the events of one file. One goroutine uses it.
type Reader struct {
	options    format.Options
	source     source
	notes      *notes
	repeats    repeats
	times      serialDates
	gave       bool // any event, or a refusal
	lastChunk  int  // its length
	rowWeights map[int]float64
	closers    []func() error
	done       func()
	err        error
}

// Open opens path, or standard input for "-", and reads enough of it to know its form.
func Open(path string, o Options) (*Reader, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: o.Options, notes: &notes{name: path, send: o.Note, sent: map[string]bool{}}, done: o.Done}
	r.repeats, r.times = newRepeats(o.Options, r.notes), serialDates{settled: o.TimeUnit != ""}
	o.Options.Note = r.notes.forward
	stream := o.Stdin
	if path == "-" {
		r.notes.name = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		stream, r.closers = file, []func() error{file.Close}
	}
	var err error
	r.source, err = r.detect(stream, o)
	if err == nil && o.MinWeight != nil && !r.source.traits().weighted {
		r.notes.add("--min-weight is set, but no column is the weight, so each edge weighs 1; name one with --weight-field")
	}
	if err != nil {
		_ = r.Close()
		return nil, fmt.Errorf("%s: %w", r.notes.name, err)
	}
	return r, nil
}

// Read returns the next events, which the caller may keep, or io.EOF after the last.
// It waits for a slow source only while it has none to return.
func (r *Reader) Read() ([]snapshot.Event, error) {
	const chunk = 4096
	if r.err != nil {
		return nil, r.err
	}
	events := make([]snapshot.Event, 0, r.lastChunk)
	r.rowWeights = map[int]float64{}
	for r.err == nil && len(events) < chunk && (len(events) == 0 || r.source.ready()) {
		events, r.err = r.step(events)
		if errors.Is(r.err, errNoRow) {
			r.err = nil
		}
	}
	if r.err != nil && !errors.Is(r.err, io.EOF) {
		r.err = r.locate(r.err)
		return nil, r.err
	}
	if len(events) == 0 {
		return nil, r.err
	}
	r.lastChunk = len(events)
	return events, nil
}

// RowWeights returns the rows' own weights for those events of the last Read
// that took their pair's largest instead, by the event's index.
func (r *Reader) RowWeights() map[int]float64 { return r.rowWeights }

// Chunks yields what Read returns, up to the end of the file or the first error.
func (r *Reader) Chunks() iter.Seq2[[]snapshot.Event, error] {
	return func(yield func([]snapshot.Event, error) bool) {
		for {
			events, err := r.Read()
			if errors.Is(err, io.EOF) || !yield(events, err) || err != nil {
				return
			}
		}
	}
}

// A Row is a line, a record or an edge of a file, with what became of it.
type Row struct {
	Where  string // such as "line 7"
	Text   string // as written, or for a format without lines, as JSON
	Events []snapshot.Event
	Err    error // why it was refused
}

// Rows yields the rows, and goes on after one that is refused. It ends with an error if the rest cannot be read.
func (r *Reader) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for {
			events, err := r.step(nil)
			refusal, isRefusal := errors.AsType[rowError](err)
			switch {
			case errors.Is(err, errNoRow):
				continue
			case errors.Is(err, io.EOF):
				return
			case err != nil && !isRefusal:
				yield(Row{}, r.locate(err))
				return
			}
			where, text := r.source.last()
			if !yield(Row{where, text, events, refusal.error}, nil) {
				return
			}
		}
	}
}

// step appends the events of one row, or none if it fails.
func (r *Reader) step(dst []snapshot.Event) ([]snapshot.Event, error) {
	events, err := r.source.next(dst)
	if errors.Is(err, io.EOF) {
		if !r.gave {
			r.notes.add("it holds no edges")
		}
		return dst, cmp.Or(r.times.check(), err)
	}
	if err != nil {
		r.gave = r.gave || !errors.Is(err, errNoRow)
		return dst, err
	}
	for i := len(dst); i < len(events); i++ {
		r.gave = true
		own := events[i].Weight
		r.repeats.fold(&events[i], r.source.traits())
		if r.rowWeights != nil && events[i].Weight != own {
			r.rowWeights[i] = own
		}
		err = cmp.Or(err, r.times.add(events[i].Time))
	}
	return events, err
}

func (r *Reader) locate(err error) error {
	if _, ok := errors.AsType[rowError](err); ok {
		where, _ := r.source.last()
		return fmt.Errorf("%s: %s: %w", r.notes.name, where, err)
	}
	return fmt.Errorf("%s: %w", r.notes.name, err)
}

// Close closes the file.
func (r *Reader) Close() (err error) {
	if r.done != nil {
		r.done()
	}
	for _, closer := range r.closers {
		err = errors.Join(err, closer())
	}
	return err
}
