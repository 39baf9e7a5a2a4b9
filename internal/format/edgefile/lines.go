package edgefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

const blockSize = 64 << 10

var errLongLine = errors.New("it is longer than 1 MiB, the limit; write one edge or event a line (for a JSON array: jq -c '.[]')")

// A line has no line end. Its number counts from 1.
type line struct {
	number int
	text   string
}

func (l line) wrap(err error) error { return fmt.Errorf("line %d: %w", l.number, err) }

// lines splits a source at LF, CRLF or CR. A block of lines is one string, so a line costs no allocation.
type lines struct {
	source  io.Reader
	charset charset
	notes   *notes

	ahead   []line // read, then put back
	block   string // whole lines, each ending in LF
	plain   bool   // of block
	pending []byte // read, but without its line end yet
	afterCR bool   // the last block ended in CR, which an LF may complete
	count   int
	err     error
}

// ready reports whether next would return without reading.
func (l *lines) ready() bool { return len(l.ahead) > 0 || l.block != "" }

// putBack makes next return these lines first.
func (l *lines) putBack(read []line) { l.ahead = slices.Concat(read, l.ahead) }

func (l *lines) next() (line, error) {
	if len(l.ahead) > 0 {
		first := l.ahead[0]
		l.ahead = l.ahead[1:]
		return first, nil
	}
	for l.block == "" {
		if l.err != nil {
			return line{}, l.err
		}
		l.fill()
	}
	end := strings.IndexByte(l.block, '\n')
	l.count++
	next := line{l.count, l.block[:end]}
	l.block = l.block[end+1:]
	var err error
	if end > format.MaxMessageBytes {
		err = errLongLine
	} else if !l.plain {
		next.text, err = l.decode(next.text)
	}
	if err != nil {
		return line{}, next.wrap(err)
	}
	return next, nil
}

// fill reads once, and moves the lines that are now whole to the block.
func (l *lines) fill() {
	old := len(l.pending)
	l.pending = slices.Grow(l.pending, blockSize)
	n, err := l.source.Read(l.pending[old : old+blockSize])
	l.pending, l.err = l.pending[:old+n], err
	if errors.Is(err, io.EOF) && len(l.pending) > 0 && !isLineEnd(l.pending[len(l.pending)-1]) {
		l.pending = append(l.pending, '\n')
	}
	last := bytes.LastIndexAny(l.pending[old:], "\r\n")
	if last < 0 {
		if len(l.pending) > format.MaxMessageBytes {
			l.err = line{number: l.count + 1}.wrap(errLongLine)
		}
		return
	}
	end := old + last + 1
	block := string(l.pending[:end])
	l.pending = l.pending[:copy(l.pending, l.pending[end:])]
	if l.afterCR {
		block = strings.TrimPrefix(block, "\n")
	}
	l.afterCR = strings.HasSuffix(block, "\r")
	l.block = strings.ReplaceAll(strings.ReplaceAll(block, "\r\n", "\n"), "\r", "\n")
	l.plain = isPlain(l.block)
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

func isBlank(text string) bool { return strings.TrimSpace(text) == "" }
