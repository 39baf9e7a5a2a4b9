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
	token := nameToken(awkward)
	for path, want := range map[string][]string{
		"out.gexf": {"007", "007", "cluster", "1", awkward, awkward, "cluster", "1", "42", "42", "cluster", "2",
			"0", "007", awkward, "3", "1", awkward, "42", "2"},
		"out.graphml": {"007", "label", "007", "cluster", "1", token, "label", awkward, "cluster", "1", "42", "label", "42", "cluster", "2",
			"007", token, "weight", "3", token, "42", "weight", "2"},
	} {
		if got := xmlValues(t, written(t, path, "42", awkward, "007")); !slices.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", path, got, want)
		}
	}
}

func TestGraphMLIDsAreNameTokens(t *testing.T) {
	for id, want := range map[string]string{
		"account:7-a.b_c": "account:7-a.b_c", "Zoë東京": "Zoë東京", "Ann Lee": "Ann_x0020_Lee", "a@b": "a_x0040_b", "😀€": "_x1F600__x20AC_",
		"Ann_x0020_Lee": "Ann_x005F_x0020_Lee", "_x0020 ": "_x005F_x0020_x0020_",
	} {
		if got := nameToken(id); got != want {
			t.Errorf("%q became %q, not %q", id, got, want)
		}
	}
}

func TestEachLevelIsAColumnWithNumbersOfItsOwn(t *testing.T) {
	g := snapshot.NewGraph(snapshot.Options{})
	for _, pair := range []string{"ab", "cd", "de"} {
		g.Apply([]snapshot.Event{{Op: snapshot.Add, U: pair[:1], V: pair[1:], Weight: 1}})
	}
	c := New(g, []int32{0, 0, 1, 1, 1}, 2, []int32{2, 2, 0, 1, 1}, []int32{0, 1, 2, 4, 3})
	for name, want := range map[string]string{
		"tsv":     "vertex\tcluster\tlevel1\tlevel2\nd\t1\t4\t9\ne\t1\t4\t10\nc\t1\t5\t8\na\t2\t3\t6\nb\t2\t3\t7\n",
		"csv":     "vertex,cluster,level1,level2\nd,1,4,9\n",
		"jsonl":   `{"vertex":"d","cluster":1,"level1":4,"level2":9}`,
		"gexf":    `<attvalue for="cluster" value="1"/><attvalue for="level1" value="4"/><attvalue for="level2" value="9"/>`,
		"graphml": `<data key="cluster">1</data><data key="level1">4</data><data key="level2">9</data>`,
	} {
		format, _ := ParseFormat(name)
		var out strings.Builder
		if err := c.Write(&out, format); err != nil || !strings.Contains(out.String(), want) {
			t.Errorf("%s: %v\n%s", name, err, &out)
		}
	}
}
