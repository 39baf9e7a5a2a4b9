package edgefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/edgefile/parquetfile"
	"github.com/starling-graph/starling/snapshot"
)

// The files in testdata, other than those in cases, are written by testdata/generate.py.
func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func fixtures(t testing.TB, pattern string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("testdata", pattern))
	if len(paths) == 0 {
		t.Fatalf("no file is like %s", pattern)
	}
	for i, path := range paths {
		paths[i], _ = filepath.Rel("testdata", path)
	}
	return paths
}

// graphOf returns the graph that a file leaves behind, as sorted edges.
func graphOf(path string, o Options) (string, error) {
	r, err := Open(path, o)
	if err != nil {
		return "", err
	}
	events, err := readRest(r)
	g := snapshot.NewGraph(snapshot.Options{})
	g.Apply(events)
	var edges []snapshot.Event
	for u := range int32(g.Slots()) {
		neighbors, weights := g.Neighbors(u)
		for i, v := range neighbors {
			e := snapshot.Event{U: g.Name(u), V: g.Name(v)}
			if weights != nil {
				e.Weight = weights[i]
			}
			if e.U < e.V {
				edges = append(edges, e)
			}
		}
	}
	slices.SortFunc(edges, func(a, b snapshot.Event) int { return cmp.Or(cmp.Compare(a.U, b.U), cmp.Compare(a.V, b.V)) })
	return show(edges), err
}

func TestEveryWritersFileGivesTheSameGraph(t *testing.T) {
	const want = `007~Ann Lee=0.5 007~東京=4 Ann Lee~R&D "x" <y>=1250.75 Ann Lee~Zoë=2.5 R&D "x" <y>~Zoë`
	for _, name := range fixtures(t, "read/*") {
		content := fixture(t, name)
		check := func(how, path string, o Options) {
			if got, err := graphOf(path, o); got != want || err != nil {
				t.Errorf("%s %s: %s, %v", name, how, got, err)
			}
		}
		check("as a file", filepath.Join("testdata", name), Options{})
		check("under --map", filepath.Join("testdata", name), fields(format.Options{Map: `{u: .source, v: .target, weight: (.weight * 1)}`}))
		check("by the byte", "-", Options{Stdin: iotest.OneByteReader(strings.NewReader(content))})
		if !strings.HasSuffix(name, "z") {
			check("gzipped", "-", Options{Stdin: strings.NewReader(gzipped(content))})
		}
	}
}

func TestAFileThatIsCutShortIsRefused(t *testing.T) {
	for _, name := range []string{"read/igraph.graphml", "read/networkx.gexf", "read/networkx.gml", "read/polars.parquet"} {
		content := strings.TrimSpace(fixture(t, name))
		for length := 10; length < len(content); length += 13 {
			if events, err := readAll(Options{Stdin: strings.NewReader(content[:length])}); err == nil {
				t.Errorf("%d bytes of %s gave %s", length, name, show(events))
			}
		}
	}
}

// A changed byte may give other values, but no panic. Within a page that has a checksum, it gives an error.
func TestDamagedParquet(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for name, checksummed := range map[string]bool{"read/pyarrow-v2.parquet": true, "read/duckdb.parquet": false, "nested.parquet": false} {
		content, refused := fixture(t, name), 0
		file, _ := parquetfile.Open(strings.NewReader(content), int64(len(content)))
		want := parquetRows(file)
		for at := range len(content) {
			damaged := []byte(content)
			damaged[at] ^= byte(1 + random.IntN(255))
			file, err := parquetfile.Open(bytes.NewReader(damaged), int64(len(damaged)))
			if err != nil {
				continue
			}
			got := parquetRows(file)
			if got == "" {
				refused++
			} else if checksummed && at < strings.Index(content, "schema") && got != want {
				t.Errorf("%s with byte %d changed gives %s", name, at, got)
			}
		}
		if refused == 0 || want == "" {
			t.Errorf("%s: no damaged page was refused, or the whole file was", name)
		}
	}
}

// parquetRows returns "" for an error.
func parquetRows(file *parquetfile.File) string {
	for rows := []byte{}; ; {
		more, err := file.JSON(rows)
		if errors.Is(err, io.EOF) {
			return string(rows)
		} else if err != nil {
			return ""
		}
		rows = more
	}
}

func TestOtherWritersFilesAreRefusedByName(t *testing.T) {
	for _, name := range fixtures(t, "refused/*") {
		word, _, _ := strings.Cut(filepath.Base(name), ".")
		got, err := graphOf("-", Options{Stdin: strings.NewReader(fixture(t, name))})
		if err == nil || !strings.Contains(err.Error(), word) || !strings.Contains(err.Error(), "does not read") {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
	if _, err := Open("testdata", Options{}); err == nil || !strings.Contains(err.Error(), "this is a directory") {
		t.Errorf("a directory: %v", err)
	}
}

func TestParallelAndOppositeEdges(t *testing.T) {
	for _, name := range fixtures(t, "directed.*") {
		for _, c := range []struct {
			options    format.Options
			want, note string
		}{
			{format.Options{}, "a~b=4 b~c=8", "repeated, and each counts once, with its largest weight; --repeats sum"},
			{format.Options{}, "a~b=4 b~c=8", "both directions"},
			{format.Options{Directed: true}, "a~b=6.5 b~c=8", "repeated"},
			{format.Options{Repeats: "sum"}, "a~b=7.5 b~c=8", "were left out: 1"},
			{format.Options{WeightField: "none"}, "a~b b~c", `"action"`},
		} {
			var notes string
			got, err := graphOf(filepath.Join("testdata", name), Options{Options: c.options, Note: func(note string) { notes += note }})
			if got != c.want || err != nil || !strings.Contains(notes, c.note) || strings.Count(notes, "--repeats sum") > 1 {
				t.Errorf("%s with %+v: %s, %v, notes %q", name, c.options, got, err, notes)
			}
		}
	}
	check(t, fields(format.Options{Repeats: "last"}), []file{{"u,v,weight\na,b,5\na,b,2\n", "a~b=5 a~b=2", ""}})
	check(t, fields(format.Options{MinWeight: new(1.0)}), []file{{"u,v,weight\na,b,5\na,b,0\na,b,2\n", "a~b=5 -a~b a~b=2", "removed"}})
}

func graphML(keys, graph string) string {
	return `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + keys + "\n<graph>" + graph + "</graph></graphml>"
}

func TestGraphML(t *testing.T) {
	const (
		ab     = `<edge source="a" target="b"/>`
		names  = `<key id="k" for="node" attr.name="name"/>`
		n0     = `<node id="n0"><data key="k">a</data></node>`
		n0n1   = `<edge source="n0" target="n1"/>`
		weight = `<key id="k" for="edge" attr.name="Weight" attr.type="double"><default>3</default></key>`
	)
	check(t, Options{}, []file{
		{graphML("", ""), "", "holds no edges"},
		{graphML(weight, ab+`<edge source="b" target="c"><data key="k"> 2 </data></edge>`), "a~b=3 b~c=2", ""},
		{graphML(`<key id="k" attr.name="source"/>`, `<edge source="a" target="b"><data key="k">web</data></edge>`), "a~b", `"data.source"`},
		{graphML(names, n0n1+n0+`<node id="n1"><data key="k">b</data></node>`), "a~b", "--name-field id"},
		{graphML(names, n0n1+n0+`<node id="n1"><data key="k">a</data></node>`), "n0~n1", `are both "a"`},
		{graphML(names, n0n1+n0), `error: line 2: the edge's target is "n1", but no node`, ""},
		{graphML("", `<node id="n0"><data key="d"><y:S><y:NodeLabel>a<y:M/></y:NodeLabel></y:S></data>`+
			`<graph><node id="n0::n0"><data key="d"><y:NodeLabel>b</y:NodeLabel></data></node></graph></node><edge source="n0" target="n0::n0"/>`), "a~b", "named by"},
		{graphML("", `<edge source="a"/>`), "error: line 2: the edge has no target", ""},
		{graphML("", `<hyperedge/>`), "error: hyperedges", ""},
		{graphML("", `<locator href="other.graphml"/>`), "error: another file", ""},
		{graphML("", ab+"</graph><graph>"), "error: a second graph", ""},
		{graphML("", ab) + graphML("", ab), "error: a second graph", ""},
		{graphML("", "<edge source='Zo\xeb' target='b'/>"), "error: --encoding", ""},
		{graphML("", strings.Repeat("<a>", 100)), "error: 64 levels", ""},
		{graphML("", numbered(`<edge><data key="k%d">1</data></edge>`, 1001)), "error: 1000 different attributes", ""},
	})
	check(t, Options{NameField: "id"}, []file{{graphML(names, n0n1+n0), "n0~n1", ""}})
	check(t, Options{NameField: "nom"}, []file{{graphML(names, n0n1+n0), "error: --name-field", ""}})
	check(t, fields(format.Options{WeightField: "cost"}), []file{{graphML("", ab), "error: --weight-field", ""}})
}

func TestXMLKnowsNoEntitiesButItsOwn(t *testing.T) {
	other := filepath.Join(t.TempDir(), "other.txt")
	if err := os.WriteFile(other, []byte("7"), 0o600); err != nil {
		t.Fatal(err)
	}
	edge := graphML("", `<edge source="a" target="b"><data key="weight">&e;</data></edge>`)
	check(t, Options{}, []file{
		{`<!DOCTYPE graphml [<!ENTITY e SYSTEM "file://` + other + `">]>` + edge, `error: unknown entity, "&e;"`, ""},
		{`<!DOCTYPE graphml [<!ENTITY e "7">]>` + edge, "error: unknown entity", ""},
		{`<!DOCTYPE graphml SYSTEM "graphml.dtd">` + strings.Replace(edge, "&e;", "&#55;", 1), "a~b=7", ""},
	})
}

func TestGEXF(t *testing.T) {
	const nodes = `<nodes><node id="0" label="a"/><node id="1" label="b"/></nodes>`
	gexf := func(graph string) string {
		return `<gexf xmlns="http://gexf.net/1.3"><graph` + graph + `</graph></gexf>`
	}
	labelled := gexf(`>` + nodes + `<edges><edge id="0" source="0" target="1" weight="2.0"><viz:color r="1"/></edge></edges>`)
	check(t, Options{}, []file{
		{labelled, "0~1=2", "--name-field label"},
		{gexf(` mode="dynamic"><attributes class="edge"><attribute id="w" title="Weight" type="float"/></attributes><edges><edge source="a" target="b" weight="1">` +
			`<attvalues><attvalue for="w" value="2" end="5"/><attvalue for="w" value="3" start="5"/></attvalues></edge></edges>`), "a~b=3", "changes with time"},
	})
	check(t, Options{NameField: "label"}, []file{{labelled, "a~b=2", ""}})
	check(t, fields(format.Options{TimeField: "start"}), []file{{gexf(`><edges><edge source="a" target="b" start="1970-01-02"/></edges>`), "a~b@86400000", ""}})
}

func TestGML(t *testing.T) {
	const edge = " edge [ source 1 target 2 ] "
	check(t, Options{}, []file{
		{"graph [" + edge + "]", "1~2", ""},
		{"# note\r\nCreator \"me\"\rgraph\r[\redge[source 1 target 2 value 3 graphics[x 1]]]", "1~2", `reads "value" as the weight`},
		{"graph [" + edge + "node [ id 1 label \"Zo\xeb\" ] node [ id 2 label \"R&D &copy &#233;\" ] ]", "Zoë~R&D &copy é", "named by"},
		{`graph [ node [ id 1 label "a" ] node [ id 2 ]` + edge + "]", "1~2", "has no"},
		{"graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "error: line 3: a second node", ""},
		{"graph [\nedge [ source 1 target 2 target 3 ] ]", "error: line 2: the edge has a second target", ""},
		{"graph [ edge [ source 1 target 2 weight NAN ] ]", "error: not a finite number", ""},
		{"graph [ edge [ source 1 2 3 ] ]", "error: where GML has a key", ""},
		{"graph [\nlabel \"open\n]", "error: line 2: a quote", ""},
		{"graph [ ] graph [ ]", "error: a second graph", ""},
		{"graph [" + strings.Repeat(" a [", 100), "error: 64 levels", ""},
	})
}

func TestAnEndlessValueIsRefused(t *testing.T) {
	for _, start := range []string{`<graphml><graph id="`, `graph [ label "`} {
		_, err := readAll(Options{Stdin: io.MultiReader(strings.NewReader(start), &endless{text: "x"})})
		if err == nil || !strings.Contains(err.Error(), "16 MiB") {
			t.Errorf("%s: %v", start, err)
		}
	}
}

func TestMETIS(t *testing.T) {
	check(t, Options{}, []file{
		{fixture(t, "networkit.metis"), "1~2=2.5 1~3=1250.75 1~4=0.5 2~3 4~5=4", "METIS"},
		{"% note\n4 1\n\n% between\n3\n2\n\n\n", "2~3", "METIS"},
		{"3 1\n2\n1", "1~2", "METIS"},
		{"3 3\n2 3\n1 3\n1 2\n", "1~2 1~3 2~3", "METIS"},
		{"2 1 011\n4 2 7\n5 1 7\n", "1=4 1~2=7 2=5", "--vertex-weight given"},
		{"2 1 110 2\n9 4 4 2\n9 5 5 1\n", "1~2", "ignored the weights"},
		{"5 4\n2 3 4 5\n1\n1\n", "error: ends after 3 of the 5 vertices", ""},
		{"5 5\n2 3 4 5\n1\n1\n1\n1\n", "error: has 4 edges, but announces 5", ""},
		{"2 1 1\n2 5\n1 6\n", "error: two different weights", ""},
	})
	check(t, Options{FileFormat: "metis"}, []file{
		{"3 1\n2\n3\n\n", "error: only one of its ends", ""},
		{"2 1\n1\n0\n", "error: line 2: vertex 1 is its own neighbour", ""},
		{"2 1\n3\n", "error: line 2: the neighbour", ""},
		{"2 1\n2\n1\n1\n", "error: line 4: the METIS graph has more", ""},
		{"2 1 1\n2\n", "error: line 2: \"2\" lacks a weight", ""},
		{"a b\n", "error: line 1: ", ""},
	})
}

// Graphs of all densities, larger and smaller than the sample, are written in both forms.
func TestMETISAndEdgeListsAreToldApart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 4 + random.IntN(1<<random.IntN(11))
		neighbors := make([][]int, n+1)
		var list []byte
		for range 1 + random.IntN(4*n) {
			u, v := 1+random.IntN(n), 1+random.IntN(n)
			if u != v && !slices.Contains(neighbors[u], v) {
				neighbors[u], neighbors[v] = append(neighbors[u], v), append(neighbors[v], u)
				list = fmt.Appendln(list, u, v)
			}
		}
		metis := fmt.Appendln(nil, n, bytes.Count(list, []byte("\n")))
		for _, of := range neighbors[1:] {
			metis = fmt.Appendln(metis, strings.Trim(fmt.Sprint(of), "[]"))
		}
		want, listErr := graphOf("-", Options{Stdin: bytes.NewReader(list)})
		if got, err := graphOf("-", Options{Stdin: bytes.NewReader(metis)}); got != want || err != nil || listErr != nil {
			t.Fatalf("%.100q: %v, %v\n got %.100s\nwant %.100s", metis, err, listErr, got, want)
		}
	}
}

func TestParquetTypes(t *testing.T) {
	types := fixture(t, "types.parquet")
	for _, c := range []struct {
		options format.Options
		want    string
	}{
		{format.Options{UField: "int8", VField: "uint32", WeightField: "float32", TimeField: "date"}, "-7~4294967295=0.1@1706659200000 1~1@1706659200000"},
		{format.Options{UField: "uint64", VField: "int8", WeightField: "float16", TimeField: "ms"}, "18446744073709551615~-7=2.5@1706693400000 1~1@1706693400000"},
		{format.Options{UField: "int8", VField: "uuid", TimeField: "us", WeightField: "decimal", MinWeight: new(0.0)},
			"-7~00000000-0000-0000-0000-0000000000ff=19.9@1706693400000 -1~00000000-0000-0000-0000-000000000001@1706693400000"},
		{format.Options{UField: "int8", VField: "whole", TimeField: "ns"}, `error: row 2: "whole" is 9.007199254740992e+15`},
		{format.Options{UField: "int8", VField: "uuid", WeightField: "decimal"}, `error: row 2: "decimal" is "-3036.89"`},
		{format.Options{}, "error: --u-field"},
	} {
		check(t, fields(c.options), []file{{types, c.want, "ignored"}})
	}
	check(t, fields(format.Options{WeightField: "amount", TimeField: "at"}), []file{{fixture(t, "int96.parquet"), "1~2=19.9@1706693400000", ""}})
	check(t, Options{VertexWeights: true}, []file{{fixture(t, "vertex-weights.parquet"), "a=2.5 b=3", ""}})
}

// rowsOf returns each row as "where: text: events or error".
func rowsOf(t *testing.T, content string, o format.Options) (rows []string) {
	t.Helper()
	r, err := Open("-", Options{Options: o, Stdin: strings.NewReader(content)})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for row, err := range r.Rows() {
		if err != nil {
			return append(rows, err.Error())
		}
		outcome := show(row.Events)
		if row.Err != nil {
			outcome += row.Err.Error()
		}
		rows = append(rows, row.Where+": "+row.Text+": "+outcome)
	}
	return rows
}

func TestNestedParquet(t *testing.T) {
	nested := fixture(t, "nested.parquet")
	got := rowsOf(t, nested, format.Options{Map: `{u: .payer.id, v: .items[]?.sku}`})
	want := []string{
		`row 1: {"payer":{"id":17,"tags":["x",null]},"shop":"s1","items":[{"sku":"a","sizes":[[1],[2,3]]},{"sku":"b","sizes":null}],"scores":{"1":0.5,"2":null}}: 17~a 17~b`,
		`row 2: {"payer":{"id":18,"tags":[]},"shop":"s2","items":[],"scores":{}}: `,
		`row 3: {"payer":null,"shop":"s3","items":null,"scores":null}: `,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
	check(t, fields(format.Options{UField: "payer.id", VField: "shop"}), []file{{nested, `error: row 3: "payer.id" is empty`, ""}})
	check(t, fields(format.Options{UField: "shop", VField: "items"}), []file{{nested, "error: holds lists", ""}})
}

func TestRowsGoOnAfterARefusal(t *testing.T) {
	got := rowsOf(t, "# note\nu,v\na,b\n\nc,\nd,e\n", format.Options{})
	if want := []string{"line 3: a,b: a~b", `line 5: c,: "v" is empty`, "line 6: d,e: d~e"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestMapOnTables(t *testing.T) {
	check(t, fields(format.Options{Map: `{u: .wer, v: .wen}`}), []file{{"wer,wen\nann,bob\n", "ann~bob", ""}})
	check(t, fields(format.Options{Map: `{u: ."2", v: ."1"}`}), []file{{"1 2\n", "2~1", ""}})
	check(t, fields(format.Options{Map: `select(.p > 0.5)`}), []file{{"u,v,p\na,b,0.1\n", "error: (.p | tonumber)", ""}})
	check(t, fields(format.Options{Map: `select((.p | tonumber) > 0.5) | {u, v}`}), []file{{"u,v,p\na,b,0.1\nc,d,0.9\n", "c~d", ""}})
}

// FuzzFormats checks that any change to a real writer's file gives an error or sound events.
func FuzzFormats(f *testing.F) {
	for _, name := range slices.Concat(fixtures(f, "read/*"), fixtures(f, "*.parquet"), fixtures(f, "directed.*")) {
		f.Add([]byte(fixture(f, name)), strings.HasPrefix(name, "nested") || strings.HasPrefix(name, "types"))
	}
	f.Fuzz(func(t *testing.T, content []byte, mapped bool) {
		o := Options{Stdin: bytes.NewReader(content)}
		if mapped {
			o.Map = `{u: "a", v: (tojson | length)}`
		}
		events, _ := readAll(o)
		for _, e := range events {
			if e.Op == snapshot.Add && (e.U == "" || e.V == "" || !(e.Weight > 0)) || !utf8.ValidString(e.U) || !utf8.ValidString(e.V) {
				t.Fatalf("%+v is unsound", e)
			}
		}
	})
}
