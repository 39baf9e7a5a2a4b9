package format

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// A parser reads JSON into nodes that it reuses for the next message.
//
// encoding/json will not do: it keeps the last of two equal keys, and turns broken
// Unicode into U+FFFD, which would make different ids one vertex.
type parser struct {
	src   string
	at    int
	nodes []node
}

// parse returns src's one value, which is valid until the next call.
func (p *parser) parse(src string) (*node, error) {
	p.reset()
	p.src, p.at = src, 0
	root, err := p.value(0)
	if err == nil && skipSpace(src, p.at) < len(src) {
		return nil, p.expected("the end").hint("put several events in an array")
	}
	return root, err
}

func (p *parser) reset() { p.nodes = p.nodes[:0] }

func (p *parser) newNode() *node {
	if len(p.nodes) == cap(p.nodes) { // a new slab, since nodes point into the old one
		p.nodes = make([]node, 0, min(2*cap(p.nodes)+16, 4096))
	}
	p.nodes = append(p.nodes, node{})
	return &p.nodes[len(p.nodes)-1]
}

func (p *parser) newText(key, text string) *node {
	n := p.newNode()
	n.kind, n.key, n.text = str, key, text
	return n
}

func (p *parser) value(depth int) (*node, error) {
	n := p.newNode()
	var err error
	switch {
	case p.take('"'):
		n.kind = str
		n.text, err = p.quoted()
	case p.take('{'):
		n.kind = object
		err = p.members(n, '}', depth+1)
	case p.take('['):
		n.kind = array
		err = p.members(n, ']', depth+1)
	default:
		err = p.literal(n)
	}
	return n, err
}

// take skips space, then c if it is next.
func (p *parser) take(c byte) bool {
	p.at = skipSpace(p.src, p.at)
	if p.at < len(p.src) && p.src[p.at] == c {
		p.at++
		return true
	}
	return false
}

func (p *parser) members(parent *node, closer byte, depth int) error {
	if depth > MaxDepth {
		return refuse(TooLarge, "the JSON is nested more than %d levels deep", MaxDepth)
	}
	if p.take(closer) {
		return nil
	}
	for link := &parent.child; ; {
		var key string
		var err error
		if parent.kind == object {
			if key, err = p.key(); err != nil {
				return err
			}
		}
		member, err := p.value(depth)
		if err != nil {
			return err
		}
		member.key = key
		*link, link = member, &member.next
		if p.take(closer) {
			return nil
		}
		if !p.take(',') {
			return p.expected("a comma or " + string(closer))
		}
	}
}

func (p *parser) key() (string, error) {
	if !p.take('"') {
		return "", p.expected("a name in double quotes")
	}
	key, err := p.quoted()
	if err == nil && !p.take(':') {
		return "", p.expected("a colon")
	}
	return key, err
}

func (p *parser) literal(n *node) error {
	rest := p.src[p.at:]
	switch length := numberLength(rest); {
	case length > 0:
		n.kind, n.text = number, rest[:length]
	case strings.HasPrefix(rest, "null"):
		n.kind, n.text = null, "null"
	case strings.HasPrefix(rest, "true"):
		n.kind, n.text = boolean, "true"
	case strings.HasPrefix(rest, "false"):
		n.kind, n.text = boolean, "false"
	default:
		return p.expected("a value")
	}
	p.at += len(n.text)
	return nil
}

// quoted reads the rest of a string. Broken Unicode stays broken, to be refused if it is in an id.
func (p *parser) quoted() (string, error) {
	var unescaped []byte
	start := p.at
	p.at = skipPlain(p.src, p.at, ' ')
	for p.at < len(p.src) && p.src[p.at] >= ' ' {
		switch p.src[p.at] {
		case '"':
			tail := p.src[start:p.at]
			p.at++
			if unescaped == nil {
				return tail, nil
			}
			return string(append(unescaped, tail...)), nil
		case '\\':
			var ok bool
			unescaped, ok = p.escape(append(unescaped, p.src[start:p.at]...))
			if !ok {
				return "", p.expected("a valid escape")
			}
			start = p.at
		default:
			p.at++
		}
	}
	return "", p.expected("a closing quote")
}

func (p *parser) escape(dst []byte) ([]byte, bool) {
	if p.at+1 < len(p.src) {
		if i := strings.IndexByte(`"\/bfnrt`, p.src[p.at+1]); i >= 0 {
			p.at += 2
			return append(dst, "\"\\/\b\f\n\r\t"[i]), true
		}
	}
	r, ok := codeUnit(p.src[p.at:])
	if !ok {
		return nil, false
	}
	p.at += len(`\u0000`)
	if utf16.IsSurrogate(r) {
		low, _ := codeUnit(p.src[p.at:])
		r = utf16.DecodeRune(r, low)
		if r == utf8.RuneError {
			return append(dst, 0xff), true // half of a pair has no UTF-8
		}
		p.at += len(`\u0000`)
	}
	return utf8.AppendRune(dst, r), true
}

// codeUnit reads a leading \uXXXX.
func codeUnit(s string) (rune, bool) {
	if len(s) < len(`\u0000`) || s[:2] != `\u` {
		return 0, false
	}
	unit, err := strconv.ParseUint(s[2:6], 16, 16)
	return rune(uint16(unit)), err == nil
}

func (p *parser) expected(what string) *Error {
	p.at = skipSpace(p.src, p.at)
	if p.at == len(p.src) {
		return refuse(Malformed, "the JSON ends where %s should follow", what)
	}
	return refuse(Malformed, "the JSON needs %s at byte %d, before %s", what, p.at+1, Quote(p.src[p.at:]))
}

func skipSpace(s string, i int) int {
	for i < len(s) && s[i] <= ' ' && (s[i] == ' ' || s[i] == '\n' || s[i] == '\t' || s[i] == '\r') {
		i++
	}
	return i
}

func skipDigits(s string, i int) int {
	for i < len(s) && s[i]-'0' <= 9 {
		i++
	}
	return i
}

// numberLength returns the length of the longest JSON number that s starts with.
func numberLength(s string) int {
	start := len(s) - len(strings.TrimPrefix(s, "-"))
	end := skipDigits(s, start)
	if end == start {
		return 0
	}
	if s[start] == '0' {
		end = start + 1
	}
	if end < len(s) && s[end] == '.' {
		if fraction := skipDigits(s, end+1); fraction > end+1 {
			end = fraction
		}
	}
	if end+1 < len(s) && (s[end] == 'e' || s[end] == 'E') {
		digits := end + 1
		if s[digits] == '+' || s[digits] == '-' {
			digits++
		}
		if exponent := skipDigits(s, digits); exponent > digits {
			end = exponent
		}
	}
	return end
}
