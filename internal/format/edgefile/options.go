package edgefile

import (
	"errors"
	"fmt"
	"io"

	"github.com/starling-graph/starling/internal/format"
)

// The values of Options.FileFormat.
const (
	asEdges = "edges"
	asMETIS = "metis"
)

// Options say how to read. The zero value works everything out.
type Options struct {
	format.Options
	FileFormat string // edges or metis, which no mark tells apart from other rows of numbers
	Separator  string // tab, space, comma, semicolon, pipe, or one character
	Header     string // yes or no
	Comments   string // the characters that start a comment line, or none
	Decimal    string // point or comma
	Encoding   string // a name such as utf-8, windows-1251 or shift_jis
	NameField  string // the attribute that names the nodes of GraphML, GEXF or GML, or id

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
	return errors.Join(separatorErr, encodingErr, formatErr,
		checkChoice("--header", o.Header, "yes", "no"),
		checkChoice("--decimal", o.Decimal, "point", "comma"),
		checkChoice("--file-format", o.FileFormat, asEdges, asMETIS))
}

func checkChoice(flag, value, a, b string) error {
	if value != "" && value != a && value != b {
		return fmt.Errorf("%s is %q; it must be %s or %s", flag, value, a, b)
	}
	return nil
}

func (o *Options) namesColumns() bool {
	return o.UField != "" || o.VField != "" || o.TimeField != "" || o.OpField != "" || o.KeyField != "" ||
		o.WeightField != "" && o.WeightField != format.None || o.IDField != "" && o.IDField != format.None
}

// knowsItsRows reports whether the user has said what a row holds, so that none is taken for another format's.
func (o *Options) knowsItsRows() bool {
	return o.FileFormat == asEdges || o.UField != "" || o.VField != "" || o.Map != "" || o.VertexWeights
}

// notes tells the user what was skipped or assumed, each kind of thing once.
type notes struct {
	name string
	send func(string)
	sent map[string]bool
}

func (n *notes) add(pattern string, a ...any) {
	if !n.sent[pattern] {
		n.sent[pattern] = true
		n.forward(fmt.Sprintf(pattern, a...))
	}
}

func (n *notes) forward(text string) {
	if n.send != nil {
		n.send(n.name + ": " + text)
	}
}
