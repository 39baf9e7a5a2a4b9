// Package edgefile reads a file of edges or events, in whatever form its author saved it.
//
// It works out the compression, encoding, separator and header from the file's start. What it
// skips or assumes it reports in a note. What can be read in two ways is an error that names the
// line and the flag that settles it.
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

// Options say how to read. The zero value works everything out.
type Options struct {
	format.Options
	Separator string // tab, space, comma, semicolon, pipe, or one character
	Header    string // yes or no
	Comments  string // the characters that start a comment line, or none
	Decimal   string // point or comma
	Encoding  string // a name such as utf-8, windows-1251 or shift_jis

	// VertexWeights says that each row is a vertex and its weight.
	VertexWeights bool

	Stdin io.Reader // what the path "-" stands for
	// Note receives what was skipped or assumed, as a sentence.
	Note func(string)
	// Progress receives the bytes read so far, and the file's size or -1.
	Progress func(read, size int64)
	// Done is called when the Reader is closed.
	Done func()
}

// Validate says which option is wrong.
func (o Options) Validate() error {
	_, separatorErr := parseSeparator(o.Separator)
	_, encodingErr := lookupEncoding(o.Encoding)
	_, formatErr := format.NewDecoder(o.Options)
	switch {
	case o.Header != "" && o.Header != "yes" && o.Header != "no":
		return fmt.Errorf("--header is %q; it must be yes or no", o.Header)
	case o.Decimal != "" && o.Decimal != "point" && o.Decimal != "comma":
		return fmt.Errorf("--decimal is %q; it must be point or comma", o.Decimal)
	}
	return errors.Join(separatorErr, encodingErr, formatErr)
}

// A parser reads the lines of one kind of file.
type parser interface {
	// parse appends the events of a line that is not blank.
	parse(dst []snapshot.Event, l line) ([]snapshot.Event, error)
	// finish checks that the file was whole.
	finish() error
}

// A Reader streams the events of one file. One goroutine uses it.
type Reader struct {
	name   string
	lines  *lines
	parser parser
	close  func() error
	done   func()
	err    error
}

// Open opens path, or standard input for "-", and reads enough of it to know its form.
func Open(path string, o Options) (*Reader, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{name: path, close: func() error { return nil }}
	source, size := o.Stdin, int64(-1)
	if path == "-" {
		r.name = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		source, r.close = file, file.Close
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	if o.Progress != nil {
		source = &progressReader{source: source, size: size, report: o.Progress}
	}
	r.done = o.Done
	if err := r.start(source, o); err != nil {
		_ = r.Close()
		return nil, fmt.Errorf("%s: %w", r.name, err)
	}
	return r, nil
}

func (r *Reader) start(source io.Reader, o Options) (err error) {
	notes := &notes{name: r.name, send: o.Note, sent: map[string]bool{}}
	if source, err = decompress(source); err != nil {
		return err
	}
	if r.lines, err = newLines(source, o.Encoding, notes); err != nil {
		return err
	}
	r.parser, err = detect(r.lines, o, notes)
	return err
}

// Read returns the next events, which the caller may keep, or io.EOF after the last.
// It waits for a slow source only while it has none to return.
func (r *Reader) Read() ([]snapshot.Event, error) {
	const chunk = 4096
	if r.err != nil {
		return nil, r.err
	}
	events := make([]snapshot.Event, 0, chunk)
	for r.err == nil && len(events) < chunk && (len(events) == 0 || r.lines.ready()) {
		events, r.err = r.step(events)
	}
	if r.err != nil && !errors.Is(r.err, io.EOF) {
		r.err = fmt.Errorf("%s: %w", r.name, r.err)
		return nil, r.err
	}
	if len(events) == 0 {
		return nil, r.err
	}
	return events, nil
}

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

func (r *Reader) step(events []snapshot.Event) ([]snapshot.Event, error) {
	line, err := r.lines.next()
	if errors.Is(err, io.EOF) {
		return events, cmp.Or(r.parser.finish(), err)
	}
	if err != nil || isBlank(line.text) {
		return events, err
	}
	if events, err = r.parser.parse(events, line); err != nil {
		return nil, line.wrap(err)
	}
	return events, nil
}

// Close closes the file.
func (r *Reader) Close() error {
	if r.done != nil {
		r.done()
	}
	return r.close()
}

type progressReader struct {
	source     io.Reader
	read, size int64
	report     func(read, size int64)
}

func (m *progressReader) Read(p []byte) (int, error) {
	n, err := m.source.Read(p)
	m.read += int64(n)
	m.report(m.read, m.size)
	return n, err
}

// notes tells the user what was skipped or assumed, each kind of thing once.
type notes struct {
	name string
	send func(string)
	sent map[string]bool
}

func (n *notes) add(pattern string, a ...any) {
	if n.send == nil || n.sent[pattern] {
		return
	}
	n.sent[pattern] = true
	n.send(n.name + ": " + fmt.Sprintf(pattern, a...))
}
