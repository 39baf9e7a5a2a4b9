package edgefile

import (
	"regexp"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// konect is what the first line of a KONECT file says, as in "% bip posweighted".
type konect struct {
	undirected bool
	bipartite  bool // each side numbers its vertices from 1
	weighted   bool
	dynamic    bool // the third column is +1 or -1 for an edge that comes or goes
}

func readKonect(comments []line) (k konect, ok bool) {
	if len(comments) == 0 {
		return k, false
	}
	words := strings.Fields(strings.TrimPrefix(comments[0].text, "%"))
	if len(words) < 2 || words[0] != "sym" && words[0] != "asym" && words[0] != "bip" {
		return k, false
	}
	return konect{undirected: words[0] == "sym", bipartite: words[0] == "bip", weighted: words[1] != "unweighted" && words[1] != "dynamic", dynamic: words[1] == "dynamic"}, true
}

// apply makes the third column what the file says it is, unless the user has said otherwise.
func (k konect) apply(o *format.Options, width int) {
	switch {
	case width < 3 || o.TimeField == "3" || o.KeyField == "3":
	case k.dynamic && o.OpField == "":
		o.OpField = "3"
	case k.weighted && o.WeightField == "":
		o.WeightField = "3"
	}
}

// signOps are the ops that KONECT's signs stand for.
var signOps = map[string]string{"1": "+", "+1": "+", "-1": "-"}

// hasAttributes reports whether split has cut a dictionary off the row.
func hasAttributes(r row) bool {
	return len(r.cells) == 2 && endsInBrace(r.text) && !endsInBrace(r.cells[1])
}

func endsInBrace(text string) bool {
	return strings.HasSuffix(strings.TrimRight(text, separators+`"`), "}")
}

var weightAttribute = regexp.MustCompile(`['"]weight['"]+:[\s\x{a0}]*(?:np\.\w+\()?([^,)}]*)`)

// networkxWeight returns the weight in a line such as "a b {'weight': 2.5}", or "".
func networkxWeight(text string) string { return cellAt(weightAttribute.FindStringSubmatch(text), 1) }

// statedSeparator reads the "sep=;" line by which Excel is told the separator, or returns 0.
func statedSeparator(text string) byte {
	text = strings.TrimLeft(text, `"`)
	if len(text) > len("sep=") && strings.EqualFold(text[:len("sep=")], "sep=") {
		return text[len("sep=")]
	}
	return 0
}

// commentHeader returns the last comment above the data if it names the columns, as SNAP's and NumPy's do.
func commentHeader(comments []line, l layout, o format.Options) *row {
	if len(comments) == 0 || len(l.rows) == 0 {
		return nil
	}
	last := comments[len(comments)-1]
	width, _ := usualWidth(l.rows)
	for _, separator := range []byte{l.separator, format.Space} {
		names, err := format.Split(nil, strings.TrimLeft(last.text, "#% \t"), separator)
		if err != nil || len(names) != width {
			continue
		}
		if _, err := format.NewTable(names, o); err == nil && !isDigits(o.UField) {
			return &row{last, names}
		}
	}
	return nil
}
