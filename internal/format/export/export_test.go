package export

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

// written puts the ids on a path, with weights 2, 3, ..., and the first one in a cluster of its own.
func written(t *testing.T, path string, ids ...string) string {
	t.Helper()
	format, err := FormatOf(path)
	if err != nil {
		t.Fatal(err)
	}
	g := snapshot.NewGraph(snapshot.Options{})
	for i := range len(ids) - 1 {
		g.Apply([]snapshot.Event{{Op: snapshot.Add, U: ids[i], V: ids[i+1], Weight: float64(i + 2)}})
	}
	cluster := slices.Repeat([]int32{1}, g.Slots())
	first, _ := g.Lookup(ids[0])
	cluster[first] = 0
	var out strings.Builder
	if err := New(g, cluster, 2).Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTSVIsSortedAndKeepsItsShape(t *testing.T) {
	got := written(t, "", "0", "b", "10", "9", "a\tb\n", "\x1b[2J\u009b", `C:\x "y"`)
	want := "vertex\tcluster\n9\t1\n10\t1\n" + `"\u001b[2J\u009b"` + "\t1\n" + `C:\x "y"` + "\t1\n" + `"a\tb\n"` + "\t1\nb\t1\n0\t2\n"
	if got != want {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func TestCSVKeepsIDsFromSpreadsheets(t *testing.T) {
	guarded := []string{"=1+1", " =A1", "+1", "-1", "@x", "\tx", "'x", "007", "123456789012", "1e5", "1.10", "1-2", "3/4", "12:30", "5%", "$5",
		"SEPT2", "1-Mar", "TRUE", "#N/A"}
	plain := []string{"0", "42", "alice", "Zoë", "a,\"b\"", "a=b", "May", "4f9c", "#go"}
	content, marked := strings.CutPrefix(written(t, "out.CSV", slices.Concat(guarded, plain)...), "\ufeff")
	rows, err := csv.NewReader(strings.NewReader(content)).ReadAll()
	if err != nil || !marked {
		t.Fatalf("byte-order mark %v, error %v", marked, err)
	}
	for _, id := range guarded {
		plain = append(plain, "'"+id)
	}
	for _, want := range plain {
		if !slices.ContainsFunc(rows, func(row []string) bool { return row[0] == want }) {
			t.Errorf("no cell is %q", want)
		}
	}
}

const awkward = "<a href=\"x\">&amp;'\t\r\n]]>é😀"

func TestJSONLinesHoldStrings(t *testing.T) {
	decoder := json.NewDecoder(strings.NewReader(written(t, "out.jsonl", "42", awkward, "007")))
	type assignment struct {
		Vertex  string
		Cluster int
	}
	for _, want := range []assignment{{"007", 1}, {awkward, 1}, {"42", 2}} {
		var got assignment
		if err := decoder.Decode(&got); err != nil || got != want {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

// xmlValues lists the attribute values and texts from the first node on.
func xmlValues(t *testing.T, content string) []string {
	t.Helper()
	if err := xml.Unmarshal([]byte(content), new(struct{})); err != nil {
		t.Fatal(err)
	}
	var values []string
	_, nodes, _ := strings.Cut(content, "<node ")
	decoder := xml.NewDecoder(strings.NewReader("<node " + nodes))
	for token, err := decoder.RawToken(); err == nil; token, err = decoder.RawToken() {
		switch token := token.(type) {
		case xml.StartElement:
			for _, attribute := range token.Attr {
				values = append(values, attribute.Value)
			}
		case xml.CharData:
			if string(token) != "\n" {
				values = append(values, string(token))
			}
		}
	}
	return values
}

func TestXMLHoldsTheWholeGraph(t *testing.T) {
	for path, want := range map[string][]string{
		"out.gexf": {"007", "007", "cluster", "1", awkward, awkward, "cluster", "1", "42", "42", "cluster", "2",
			"0", "007", awkward, "3", "1", awkward, "42", "2"},
		"out.graphml": {"007", "label", "007", "cluster", "1", awkward, "label", awkward, "cluster", "1", "42", "label", "42", "cluster", "2",
			"007", awkward, "weight", "3", awkward, "42", "weight", "2"},
	} {
		if got := xmlValues(t, written(t, path, "42", awkward, "007")); !slices.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", path, got, want)
		}
	}
}
