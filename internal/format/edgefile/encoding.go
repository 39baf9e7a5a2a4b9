package edgefile

import (
	"bufio"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/starling-graph/starling/internal/format"
)

const byteOrderMark = "\ufeff"

// A charset is what is known of a file's encoding.
type charset uint8

const (
	ascii       charset = iota // so far
	seemsUTF8                  // its first line beyond ASCII was valid UTF-8
	seems1252                  // that line was not
	statedUTF8                 // by a mark or a flag
	transcoding                // from a stated encoding
)

// lookupEncoding returns nil for the empty name.
func lookupEncoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	found, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("--encoding is %q; it must be a name such as utf-8, utf-16le, windows-1251 or shift_jis", name)
	}
	return found, nil
}

// markedEncoding reads a byte-order mark, or the zeros that UTF-16 has in every other byte of ASCII.
func markedEncoding(start string) encoding.Encoding {
	switch {
	case strings.HasPrefix(start, byteOrderMark):
		return unicode.UTF8
	case strings.HasPrefix(start, "\xff\xfe\x00\x00"), strings.HasPrefix(start, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case strings.HasPrefix(start, "\xff\xfe"), len(start) >= 4 && start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(start, "\xfe\xff"), len(start) >= 4 && start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// transcode returns source in UTF-8 if its encoding is stated, and as it is otherwise.
func transcode(source *bufio.Reader, start, name string) (*bufio.Reader, charset) {
	stated := markedEncoding(start)
	if stated == nil {
		stated, _ = lookupEncoding(name) // Open has checked it
	}
	switch stated {
	case nil:
		return source, ascii
	case unicode.UTF8:
		return source, statedUTF8
	}
	return bufio.NewReaderSize(stated.NewDecoder().Reader(source), blockSize), transcoding
}

// decode returns a line that is not plain ASCII in UTF-8.
func (l *lines) decode(text string) (string, error) {
	text = strings.TrimSuffix(text, "\x1a") // DOS ends a file with Ctrl-Z
	if strings.ContainsFunc(text, isControl) {
		return "", fmt.Errorf("%s has control characters, so this is not text; if it is, name its --encoding", format.Quote(text))
	}
	if isPlain(text) {
		return text, nil
	}
	valid := utf8.ValidString(text)
	if l.charset == ascii {
		l.charset = seemsUTF8
		if !valid && !hasUTF8(text) {
			l.charset = seems1252
			l.notes.add("line %d is not UTF-8, so the file is read as Windows-1252; --encoding names another", l.count)
		}
	}
	switch {
	case l.charset == seemsUTF8 && !valid, l.charset == seems1252 && valid:
		return "", errors.New("the file mixes UTF-8 with another encoding; save it as UTF-8, or name its --encoding")
	case l.charset == seems1252:
		text, _ = charmap.Windows1252.NewDecoder().String(text) // it replaces what it cannot decode
	}
	if (l.charset == seems1252 || l.charset == transcoding) && strings.ContainsRune(text, utf8.RuneError) {
		return "", fmt.Errorf("%s is not valid in the file's encoding; name the right one with --encoding", format.Quote(text))
	}
	// Files that were joined have a mark at each seam.
	return strings.TrimLeft(text, byteOrderMark), nil
}

// hasUTF8 reports whether text has more characters in UTF-8 than another encoding gives by chance.
func hasUTF8(text string) bool {
	valid := strings.ToValidUTF8(text, "?")
	return len(valid)-utf8.RuneCountInString(valid) > 2
}

// isControl leaves out the separators and the escape that ids and tables may hold.
func isControl(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') && r != '\x01' && r < '\x1b' }

// isPlain reports whether s is printable ASCII, tabs and line ends.
func isPlain(s string) bool {
	for _, c := range []byte(s) {
		if (c < ' ' || c > '~') && c != '\n' && c != '\t' && c != '\r' {
			return false
		}
	}
	return true
}
