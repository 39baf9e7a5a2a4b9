package edgefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unsafe"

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
	plain   bool   // all of block is
	checked bool   // plain has been worked out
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
	if !l.checked {
		l.plain, l.checked = isPlain(l.block), true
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

// lend offers take the next whole lines as they stand, each ending in LF, and passes over as many as it takes.
// If it has to read, it fills buffer, which the lines then share and which must be left alone while they are in use.
func (l *lines) lend(buffer []byte, take func(block string) (length, count int)) {
	if len(l.ahead) > 0 {
		return
	}
	shared := l.block == "" && l.err == nil && len(l.pending) < len(buffer)
	if shared {
		n := copy(buffer, l.pending)
		for n < len(buffer) && l.err == nil {
			var read int
			read, l.err = l.source.Read(buffer[n:])
			n += read
		}
		whole := l.keepWhole(buffer[:n], 0)
		l.setBlock(unsafe.String(unsafe.SliceData(whole), len(whole))) //nolint:gosec // it spares a copy of the whole file
		l.pending = append(l.pending[:0], buffer[min(len(whole), n):n]...)
	}
	length, count := take(l.block)
	l.block, l.count = l.block[length:], l.count+count
	if shared {
		l.block = strings.Clone(l.block)
	}
}

// fill reads once, and moves the lines that are now whole to the block.
func (l *lines) fill() {
	old := len(l.pending)
	l.pending = slices.Grow(l.pending, blockSize)
	n, err := l.source.Read(l.pending[old : old+blockSize])
	l.pending, l.err = l.pending[:old+n], err
	if whole := l.keepWhole(l.pending, old); len(whole) > 0 {
		l.setBlock(string(whole))
		l.pending = append(l.pending[:0], l.pending[min(len(whole), old+n):]...)
	}
}

// keepWhole returns the whole lines of text, in which none ends before from. At the end of the file that is all.
func (l *lines) keepWhole(text []byte, from int) []byte {
	if errors.Is(l.err, io.EOF) && len(text) > 0 && !isLineEnd(text[len(text)-1]) {
		return append(text, '\n')
	}
	last := bytes.LastIndexAny(text[from:], "\r\n")
	if last >= 0 {
		return text[:from+last+1]
	}
	if len(text) > format.MaxMessageBytes {
		l.err = line{number: l.count + 1}.wrap(errLongLine)
	}
	return nil
}

func (l *lines) setBlock(block string) {
	if l.afterCR {
		block = strings.TrimPrefix(block, "\n")
	}
	l.afterCR = strings.HasSuffix(block, "\r")
	l.block, l.checked = block, false
	if strings.Contains(block, "\r") {
		l.block = strings.ReplaceAll(strings.ReplaceAll(block, "\r\n", "\n"), "\r", "\n")
	}
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

func isBlank(text string) bool { return strings.TrimSpace(text) == "" }
