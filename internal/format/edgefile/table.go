package edgefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// table parses edge lists and CSV: an edge or event in each row.
type table struct {
	lines   *lines
	options Options
	notes   *notes

	separator     byte
	header, names []string // as written, if at all, and as the columns are called
	width, needed int      // cells in a row, and up to the last one that is read
	skip          []int    // the lines of the title and header

	// A row is read by the program of --map or as a vertex's weight, if either is set, and else by its columns.
	columns *format.Table
	program *format.Decoder
	weights *weightColumns

	konect      konect
	plain       *plainRows    // nil if there is no fast path
	rules       *format.Rules // for that path
	networkx    bool          // attributes follow each edge
	numbered    bool          // the sample's ids are numbers
	thirdIsText bool          // it may be the rest of an id
	markedIDs   bool          // some ids start like a comment
	uneven      bool          // the rows may be those of an adjacency list
	floats      int           // the end whose ids carry a needless ".0", or -1

	numbers      numbers
	opCandidates []opCandidate
	suspicions   suspicions
	rows         int
	cells        []string
}

func (t *table) parse(dst []snapshot.Event, l line) ([]snapshot.Event, error) {
	if slices.Contains(t.skip, l.number) || isBlank(l.text) {
		return nil, errNoRow
	}
	if t.plain.applies() {
		u, v, weight, length := t.plain.row(l.text)
		e := snapshot.Event{Op: snapshot.Add, U: u, V: v, Weight: weight}
		if length > 0 && t.rules.Apply(&e) == nil {
			t.rows++
			return append(dst, e), nil
		}
	}
	if t.options.isComment(l.text) {
		return nil, cmp.Or(t.suspicions.checkComment(l, t.rows), t.checkComment(l.text), errNoRow)
	}
	if err := t.split(l); err != nil {
		return nil, err
	}
	filled := trimEmpty(t.cells)
	if len(filled) == 0 || slices.Equal(filled, t.header) { // joined files repeat the header
		return nil, errNoRow
	}
	t.rows++
	if err := cmp.Or(t.checkWidth(l), t.refuseIgnoredOps(), t.clean(l)); err != nil {
		return nil, err
	}
	if t.program != nil {
		return t.program.DecodeRow(dst, t.names, t.cells)
	}
	event := t.columns.Event
	if t.weights != nil {
		event = t.weights.event
	}
	e, err := event(t.cells)
	return append(dst, e), err
}

func (t *table) finish() error {
	t.suspicions.finish(t.rows, t.notes)
	return nil
}

func (t *table) traits() traits {
	if t.weights != nil {
		return traits{ops: true}
	}
	found := traitsOf(t.columns, t.program)
	found.undirected = t.konect.undirected
	return found
}

// split fills t.cells, reading on while a quoted cell is open.
func (t *table) split(l line) (err error) {
	t.cells, err = t.splitText(l.text)
	if _, open := errors.AsType[format.OpenQuoteError](err); open {
		err = t.splitLines(l, err)
	}
	if t.networkx && len(t.cells) == 2 {
		t.cells = append(t.cells, networkxWeight(l.text))
	}
	return err
}

func (t *table) splitText(text string) ([]string, error) {
	if t.header != nil && t.separator != format.Space { // NetworkX writes no header
		return format.Split(t.cells[:0], text, t.separator)
	}
	return split(t.cells[:0], text, t.separator)
}

func (t *table) splitLines(l line, unclosed error) (err error) {
	var whole strings.Builder
	whole.WriteString(l.text)
	for open := true; open; {
		next, err := t.lines.next()
		if errors.Is(err, io.EOF) || whole.Len() > format.MaxMessageBytes {
			return unclosed
		} else if err != nil {
			return err
		}
		whole.WriteString("\n" + next.text)
		open = strings.Count(next.text, `"`)%2 == 0
	}
	if t.cells, err = t.splitText(whole.String()); err != nil {
		return unclosed
	}
	// Only a column of free text may span lines. In an id, an unmatched quote has swallowed rows.
	for i, cell := range t.cells {
		switch {
		case !strings.Contains(cell, "\n"), slices.Contains(t.columns.Unused, i):
		case t.program != nil:
			t.notes.add("line %d has a cell with a line break between its quotes, %s; so may others", l.number, format.Quote(cell))
		default:
			return fmt.Errorf("the quotes around %s hold a line break, which only an ignored column may; take it out, or mend the quote if it was left open", format.Quote(cell))
		}
	}
	return nil
}

// isMarkedID reports whether a cell that starts like a comment could be an id, such as #go or %C3%89cole.
func isMarkedID(cell string) bool {
	return len(cell) > 1 && (cell[0] == '#' || cell[0] == '%') && cell[1] != ' ' && cell[1] != cell[0]
}

var urlEncoded = regexp.MustCompile(`^%[0-9A-F]{2}`)

// checkComment fails if a line that starts like a comment may be an edge, as "#go,#rust" is.
func (t *table) checkComment(text string) error {
	cells, err := split(nil, text, t.separator)
	if t.options.Comments != "" || err != nil || len(cells) != t.width || !isMarkedID(cells[0]) {
		return nil
	}
	if t.numbered && (t.separator == format.Space || isDigits(cells[0][1:]) || !isNumeric(cells[1])) {
		return nil
	}
	skip, read := "'#'", "none"
	if cells[0][0] == '%' {
		skip, read = "'#%'", "'#'"
	}
	if t.separator == format.Space && !t.markedIDs && !isMarkedID(cells[1]) && !urlEncoded.MatchString(cells[0]) {
		t.notes.add("%s was skipped as a comment; --comments %s reads it as an edge", format.Quote(text), read)
		return nil
	}
	return fmt.Errorf("%s may be a comment or an edge; give --comments %s to skip it, or --comments %s to read it", format.Quote(text), skip, read)
}

// checkWidth refuses a row whose cells may have shifted, as they do when an id holds the separator.
func (t *table) checkWidth(l line) error {
	text, count := l.text, len(t.cells)
	if count > t.width {
		count = max(len(trimEmpty(t.cells)), t.width)
	}
	bare := t.header == nil && !t.options.VertexWeights
	switch {
	case count == t.width:
	case bare && t.width == 2 && count == 3 && isNumeric(t.cells[2]) && !isOpWord(t.cells[0]) && (t.numbered || !isNumeric(t.cells[1])):
		t.notes.add("ignored column 3, which some lines have; --weight-field 3 reads it as the weight")
	case bare && t.width == 3 && count == 2 && !t.thirdIsText, !bare && count < t.width && count >= t.needed:
		if count >= t.needed { // a missing weight has its own note
			t.notes.add("line %d has %d of %d columns; it and others like it were read as lacking the last ones", l.number, count, t.width)
		}
	case t.options.VertexWeights:
		return fmt.Errorf("%s has %d of %d columns; %s", format.Quote(text), count, t.width, vertexWeightsHint)
	case t.uneven:
		return fmt.Errorf("%s has %d of %d columns, and other rows differ too; if this is an adjacency list, save it with one edge a line, and if it is METIS, --file-format metis says what is wrong",
			format.Quote(text), count, t.width)
	case count == 1 && t.separator == format.Space:
		return fmt.Errorf("%s is one value, where an edge needs two; if it holds both, give the --separator", format.Quote(text))
	default:
		return fmt.Errorf("%s has %d of %d columns; mend it, put ids that hold the separator in quotes, or give the --separator",
			format.Quote(text), count, t.width)
	}
	return nil
}

// clean undoes what spreadsheets and exporters do to cells.
func (t *table) clean(l line) (err error) {
	for _, end := range [...]int{t.columns.U, t.columns.V} {
		if cellAt(t.cells, end) == "" {
			continue
		}
		t.cells[end] = t.cleanID(t.cells[end], end)
		if err := t.checkID(t.cells[end], l); err != nil {
			return err
		}
	}
	if t.konect.bipartite && len(t.cells) > 1 {
		t.cells[0], t.cells[1] = "left:"+t.cells[0], "right:"+t.cells[1]
	}
	op, w := t.columns.Op, t.columns.Weight
	if t.konect.dynamic && cellAt(t.cells, op) != "" {
		t.cells[op] = cmp.Or(signOps[t.cells[op]], t.cells[op])
	}
	if cellAt(t.cells, w) != "" {
		t.cells[w], err = t.numbers.normalize(t.cells[w])
	} else if w >= 0 && op < 0 && !t.networkx && t.weights == nil {
		t.notes.add("line %d has no weight; it and others like it weigh 1", l.number)
	}
	return err
}

func (t *table) cleanID(id string, column int) string {
	switch {
	case column == t.floats:
		return strings.TrimSuffix(id, ".0")
	case id[0] >= 0x80 || id[len(id)-1] >= 0x80:
		return strings.Trim(id, "\u00a0\u200b"+byteOrderMark)
	case id[0] == '=' && len(id) > 3 && id[1] == '"' && id[len(id)-1] == '"': // a spreadsheet's way to keep zeros
		return id[2 : len(id)-1]
	}
	return id
}

func meansMissing(id string) bool {
	switch id {
	case "NULL", "null", "NaN", "nan", "None", "NA", "#N/A", `\N`:
		return true
	}
	return false
}

// checkID speaks up about an id that looks like an accident.
func (t *table) checkID(id string, l line) error {
	switch {
	case id == "" || isDigits(id):
	case len(id) > 5 && id[len(id)-4:len(id)-2] == "E+" && isNumeric(id):
		return fmt.Errorf("the id %s is a number that a spreadsheet has rounded; export the column as text", format.Quote(id))
	case t.numbered, meansMissing(id):
		t.notes.add("line %d has the id %s, which is unlike the others but was read as a vertex", l.number, format.Quote(id))
	}
	return nil
}
