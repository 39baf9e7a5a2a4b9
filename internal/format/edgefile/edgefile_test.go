package edgefile

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

func readAll(o Options) ([]snapshot.Event, error) {
	r, err := Open("-", o)
	if err != nil {
		return nil, err
	}
	return readRest(r)
}

func readRest(r *Reader) ([]snapshot.Event, error) {
	defer r.Close()
	var all []snapshot.Event
	for {
		events, err := r.Read()
		if errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all = append(all, events...)
	}
}

// show writes events as "a~b=2.5#id@time", a removal with a leading minus.
func show(events []snapshot.Event) string {
	var shown []string
	for _, e := range events {
		s := map[snapshot.Op]string{snapshot.Remove: "-", snapshot.RemoveVertex: "-"}[e.Op] + e.U
		if e.V != "" {
			s += "~" + e.V
		}
		if e.Weight != 0 && e.Weight != 1 {
			s += fmt.Sprint("=", e.Weight)
		}
		if e.ID != "" {
			s += "#" + e.ID
		}
		if e.Time != 0 {
			s += fmt.Sprint("@", e.Time)
		}
		shown = append(shown, s)
	}
	return strings.Join(shown, " ")
}

// A file has its events in want, or "error: " and words of the error. note holds words of the notes, or is empty if there are none.
type file struct{ content, want, note string }

// check reads each file whole, and again a byte at a time.
func check(t *testing.T, o Options, files []file) {
	t.Helper()
	for _, f := range files {
		for _, source := range []io.Reader{strings.NewReader(f.content), iotest.OneByteReader(strings.NewReader(f.content))} {
			var notes string
			o.Stdin, o.Note = source, func(note string) { notes += note + "\n" }
			events, err := readAll(o)
			if words, fails := strings.CutPrefix(f.want, "error: "); fails && err != nil && strings.Contains(err.Error(), words) {
				continue
			}
			if got := show(events); err != nil || got != f.want || !strings.Contains(notes, f.note) || f.note == "" && notes != "" {
				t.Errorf("%.200q\n got %.200s, error %v, notes %q\nwant %.200s, note %q", f.content, got, err, notes, f.want, f.note)
				break
			}
		}
	}
}

func fields(o format.Options) Options { return Options{Options: o} }

func TestEdgeLists(t *testing.T) {
	const path = "a~b b~c"
	check(t, Options{}, []file{
		{"", "", "holds no edges"},
		{"# nothing\n\n", "", "holds no edges"},
		{"a b\nb c", path, ""},
		{"  a \t b  \n\n \nb   c\n", path, ""},
		{"a\tb\t\r\nb\tc\t\r\n\t\t\r\n", path, ""},
		{"a,b\rb, c\r,\r", path, ""},
		{"a;b\nb;c\n\x1a", path, ""},
		{"a|b\nb|c\n", path, ""},
		{"a -> b\nb -> c\n", path, ""},
		{"% note\n# note\na b # why\n# more\n## more\nb c\n", path, ""},
		{"1\t2\n2 3\n3\t4\n", "1~2 2~3 3~4", ""},
		{"007 7\n#1 2\n", "007~7", ""},
		{"Ann Lee,Bob Ray\nBob Ray,Cy\n", "Ann Lee~Bob Ray Bob Ray~Cy", ""},
		{"Lee, Ann\tRay, Bob\n", "Lee, Ann~Ray, Bob", ""},
		{`"Lee, Ann","Bob ""B"" Ray"` + "\n" + `O"Neil,="007"`, `Lee, Ann~Bob "B" Ray O"Neil~007`, ""},
		{`"Ann Lee" bob`, "Ann Lee~bob", ""},
		{"a,b\u00a0\nb,c\n", path, ""},
		{"{6F96},{8B86}\n[x],[y]\n", "{6F96}~{8B86} [x]~[y]", ""},
		{"a b {}\nb c {'color': 'red', 'weight': 2.5}\n", "a~b b~c=2.5", ""},
		{"a,b,{}\nb,c,{'color': 'red', 'weight': np.float32(2.5)}\n", "a~b b~c=2.5", ""},
		{"a\tb\t{'weight': 5}\n", "a~b=5", ""},
		{`"a","b","{'weight': 5}"` + "\n" + `b, c, {"weight":2} ,`, "a~b=5 b~c=2", ""},
		{"1,2.0\n2,3.0\n", "1~2 2~3", "7.0"},
		{"a,NULL\n", "a~NULL", `line 1 has the id "NULL"`},
		{"1 2\n2 3\n3 4\nTotal 9\n", "1~2 2~3 3~4 Total~9", `line 4 has the id "Total"`},
	})
}

func TestBadLinesAreNamed(t *testing.T) {
	late := strings.Repeat("1 2\n", 5000)
	check(t, Options{}, []file{
		{"a b\n\nlonely\nb c\n", "error: line 3: ", ""},
		{"lonely\na b\nb c\n", "error: line 1: ", ""},
		{"a b\r\nAnn Lee bob\r\nb c\r\n", "error: line 2: ", ""},
		{"Ann Lee bob\nCy Roe bob\ndee bob\n", "error: line 3: ", ""},
		{"Ann Lee,Bob\nCy Roe,Bob\nDee Poe\n", "error: line 3: ", ""},
		{"a,b\nb,c\nc,\n", "error: line 3: ", ""},
		{"a b\nb c\n- a b\n", "error: line 3: ", ""},
		{"1 2 3 4\n2 1\n3 1 4\n4 1 3 2 5\n", "error: line ", ""},
		{"u,v,weight\na,b,1,5\n", "error: line 2: ", ""},
		{"u,v,weight\na,b,1\nb,c\n", "error: line 3: ", ""},
		{"u,v\na,\"b\nb,c\nc,d\"\n", `error: line 2: the quotes around "b\nb,c\nc,d" hold a line break`, ""},
		{"u,v\na,\"b\n", "error: line 2: the quote", ""},
		{"u,v,weight\na,b,0\n", "error: line 2: \"weight\" is \"0\"", ""},
		{late + "3\n", "error: line 5001: ", ""},
		{late + "- 1 2\n", "error: line 5001: ", ""},
		{"a " + strings.Repeat("x", format.MaxIDBytes+1), "error: 1,024", ""},
		{"a b\nb c\x00\x00\n", "error: line 2: ", ""},
		{"from,to\n1,2\n3,1.23457E+11\n", "error: line 3: the id", ""},
		{"from,to\n1,2\n#N/A,3\n", "error: line 3: ", ""},
		{"Our report\t\na\tb\nb\tc\n", "error: line 1: ", ""},
		{"#go,#rust\nc,d\n", "error: --comments none", ""},
		{"# titles\nA\tB\n%C3%89cole\tB\n", "error: --comments '#' to read it", ""},
		{"%22Weird_Al%22 B\nA B\n", "error: line 1: ", ""},
		{"%old edge\na b\n", "a~b", "skipped as a comment"},
		{"%1 2\n2 3\n", "2~3", ""},
		{"go #rust\n#rust zig\n", "error: --comments none", ""},
	})
	check(t, Options{Comments: "none"}, []file{{"#go,#rust\n", "#go~#rust", ""}})
	check(t, Options{Comments: "#"}, []file{{"#go,#rust\n%a,b\n", "%a~b", ""}})
	check(t, Options{Separator: ":"}, []file{{"a b:c d\n", "a b~c d", ""}})
}

func TestHeaders(t *testing.T) {
	check(t, Options{}, []file{
		{"node_1,node_2\n0,1\n", "0~1", ""},
		{"node_1,node_2\nalice,bob\n", "alice~bob", ""},
		{"from,to\n", "", "holds no edges"},
		{"Target\tSource\nb\ta\n", "a~b", ""},
		{"u v\n1 2\n", "1~2", ""},
		{"source,target\na,b\n\ufeffsource,target\nb,c\n", "a~b b~c", ""},
		{"Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,a,Undirected,1,\"x\ny\",3\n", "a~b=2 b~a=3", `ignored column "Type", column "Id"`},
		{",source,target\n0,a,b\n1,b,c\n", "a~b b~c", ""},
		{",0,1\n0,5,6\n1,6,7\n", "5~6 6~7", "header"},
		{"0,1\nalice,bob\nbob,cy\n", "alice~bob bob~cy", "header"},
		{"Unnamed: 0,who,whom\n0,a,b\n", "a~b", "header"},
		{"\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n", "a~b b~c", ""},
		{"sep=;\nfrom;to\na,x;b\n", "a,x~b", ""},
		{"Our network,,\n,,\nExported 2024-01-31,,\nfrom,to,weight\na,b,2\n", "a~b=2", `"Our network,,"`},
		{"My graph\nsource target\na b\n", "a~b", "title"},
		{"Friends in 2024\nwho;whom\n1;2\n2;3\n", "1~2 2~3", "title"},
		{"The karate club\n1 2\n2 3\n", "1~2 2~3", "title"},
		{"# FromNodeId\tToNodeId\tWeight\n1\t2\t3\n", "1~2=3", ""},
		{"#source,target\na,b\n", "a~b", ""},
		{"left,right\n1,2\n", "1~2", "--header no"},
		{"follower,followee\nalice,bob\n", "alice~bob", "--header no"},
		{"customer_id,merchant\nalice,shop\n", "alice~shop", "--header no"},
		{"protein1 protein2 score\nP53 MDM2 900\n", "P53~MDM2", "--weight-field 3"},
		{"wer,wen,weight\nalice,bob,2\n", "alice~bob=2", "--header no"},
		{"wer,wen\nalice,bob\nbob,cy\n", "wer~wen alice~bob bob~cy", "--header yes"},
		{"who,whom,Remarks\n1,2,\n", "1~2", "Remarks"},
		{"start_time,end_time,caller,callee\n9,10,a,b\n", "a~b", `the ends are column "caller" and column "callee"`},
		{"customer,merchant,valid_from,valid_to\na,b,2024-01-01,2024-02-01\n", "a~b", `the ends are column "customer"`},
		{"start_station,end_station,start_lat,end_lat\na,b,1,2\n", "error: --u-field", ""},
		{"customer,merchant,from,to\na,b,2024-01-01,2024-02-01\n", `error: "from" holds dates`, ""},
		{"31.01.2024 09:30;a;b\n", `error: "column 1" holds dates`, ""},
		{"source,weight,day\na,2,2024-01-01\n", `error: "day" holds dates`, ""},
		{"a,2024-01-01\n", "a~2024-01-01", ""},
		{"day,user,item\n1,2,3\n", "error: --u-field", ""},
		{"source,target,from,to\n1,2,3,4\n", "error: --u-field", ""},
		{"u,v,weight,Weight\n1,2,3,4\n", "error: both given", ""},
		{"0,alice,bob\n1,bob,cy\n", "error: --u-field 2 --v-field 3", ""},
	})
	check(t, Options{Header: "yes"}, []file{
		{"wer,wen\nalice,bob\n", "alice~bob", ""},
		{"0,1\n5,6\n", "5~6", "all numbers"},
		{"# source target\n1 2\n2 3\n", "1~2 2~3", "the comment on line 1"},
		{"# source target\nwer wen\n1 2\n", "1~2", ""},
	})
	check(t, Options{Header: "no"}, []file{{"from,to\nto,be\n", "from~to to~be", ""}})
}

func TestEdgesAreNotTakenForHeaders(t *testing.T) {
	check(t, Options{}, []file{
		{"node1 node2\nnode2 node3\n", "node1~node2 node2~node3", ""},
		{"node1,node2\nnode3,node4\n", "node1~node2 node3~node4", ""},
		{"user1,user2\nalice,user7\n", "user1~user2 alice~user7", ""},
		{"u v\nv w\n", "u~v v~w", ""},
		{"s t\nu v\n", "s~t u~v", ""},
		{"a1 a2\nb1 b2\n", "a1~a2 b1~b2", ""},
		{"alice,1\n2,3\n", "alice~1 2~3", ""},
		{"0,1\n1,2\n2,3\n", "0~1 1~2 2~3", ""},
		{"add remove\nremove delete\n", "add~remove remove~delete", ""},
	})
}

func TestNamedColumns(t *testing.T) {
	check(t, fields(format.Options{UField: "User", VField: "item", WeightField: "stars", TimeField: "day"}), []file{
		{"Ratings\nday;user;item;stars\n1970-01-02;a;b;4,5\n", "a~b=4.5@86400000", "title"},
		{"day,user,item\n1,a,b\n", "error: --weight-field", ""},
		{"1,2,3\n", "error: --header yes", ""},
	})
	check(t, fields(format.Options{UField: "2", VField: "3"}), []file{
		{"0,alice,bob\n1,bob,cy\n", "alice~bob bob~cy", "ignored column 1"},
		{"n,from,to\n0,a,b\n", "a~b", `ignored column "n"`},
	})
	check(t, fields(format.Options{UField: "1", VField: "2", WeightField: "3", TimeField: "4"}), []file{
		{"", "", "holds no edges"},
		{"a b\n", "error: --weight-field", ""},
	})
	check(t, fields(format.Options{KeyField: "tenant"}), []file{{"tenant,who,whom,weight\nx,a,b,5\ny,a,b,2\n", "a~b=5 a~b=2", "header"}})
	check(t, fields(format.Options{KeyField: "1"}), []file{{"x a b\ny a b\n", "a~b a~b", ""}})
	check(t, fields(format.Options{IDField: "1,2"}), []file{{"x y a b\n", `a~b#["x","y"]`, ""}})
	check(t, fields(format.Options{TimeField: "3"}), []file{{"a b 7\n", "a~b@7000", ""}})
	check(t, fields(format.Options{IDField: "Id"}), []file{{"Source,Target,Id,Weight\na,b,0,3\nb,a,1,2\n", "a~b=3#0 b~a=2#1", ""}})
}

func TestAThirdColumnIsAWeightOnlyIfSaid(t *testing.T) {
	check(t, Options{}, []file{
		{"1 2 1600000000\n", "1~2", "ignored column 3; --weight-field 3"},
		{"1 2 0,5\n2 3 1,5\n", "1~2 2~3", "ignored column 3"},
		{"a b\nb c\nc d 2.5\n", "a~b b~c c~d", "ignored column 3"},
		{"from,to,note\na,b,x\nb,c\n", "a~b b~c", "line 3 has 2 of 3 columns"},
		{"1 2 5\n2 3\n", "1~2 2~3", "line 2 has 2 of 3 columns"},
		{"from,to,count\na,b,7\n", "a~b", `--weight-field 3 reads column "count"`},
		{"from,to,weight\na,b,\n", "a~b", "line 2 has no weight"},
		{"% asym posweighted\n% 2 3 3\n1 2  1.5 99\n2 3\t.5 99\n", "1~2=1.5 2~3=0.5", "ignored column 4"},
		{"% sym unweighted\n1 2 1 99\n", "1~2", "ignored column 3"},
		{"% bip unweighted\n1 1\n1 2\n", "left:1~right:1 left:1~right:2", "bipartite"},
		{"% sym dynamic\n1 2 +1\n1 2 -1\n", "1~2 -1~2", ""},
		{"% asym signed\n1 2 -1\n", "error: --weight-field none", ""},
	})
	check(t, fields(format.Options{WeightField: "3"}), []file{{"a b 2\nb c\n", "a~b=2 b~c", "no weight"}, {"a b 0,5\n", "a~b=0.5", ""}})
	check(t, fields(format.Options{WeightField: "none"}), []file{{"% asym signed\n1 2 -1\n", "1~2", "ignored"}})
}

func TestARepeatedPairKeepsItsLargestWeight(t *testing.T) {
	check(t, Options{}, []file{
		{"u,v,weight\na,b,2\nb,a,5\na,b,3\nab,c,1\n", "a~b=2 b~a=5 a~b=5 ab~c", "with its largest weight"},
		{`{"u":1,"v":2}` + "\n" + `{"u":2,"v":1,"weight":0.5}`, "1~2 2~1", "both directions"},
		{"op,u,v,weight\nadd,a,b,5\nadd,a,b,3\n", "a~b=5 a~b=3", "with its last weight; --repeats sum"},
		{`{"op":"add","u":1,"v":2,"weight":5}` + "\n" + `{"u":2,"v":1,"weight":3}`, "1~2=5 2~1=3", "--directed"},
	})
}

func TestDecimalMarks(t *testing.T) {
	weights := func(separator string, values ...string) string {
		content := strings.Join([]string{"u", "v", "weight"}, separator)
		for i, value := range values {
			content += fmt.Sprintf("\na%s%d%[1]s%[3]s", separator, i, value)
		}
		return content
	}
	check(t, Options{}, []file{
		{weights(";", "1,5", "1,234", "1.234,5", "1 234,5", "1,5E3"), "a~0=1.5 a~1=1.234 a~2=1234.5 a~3=1234.5 a~4=1500", ""},
		{weights(";", "1,234"), "a~0=1.234", ""},
		{weights("\t", "1,234", "0,125"), "a~0=1.234 a~1=0.125", ""},
		{weights(",", `"1,234"`, "2.5", "1.234", `"1,234,567"`), "a~0=1234 a~1=2.5 a~2=1.234 a~3=1.234567e+06", ""},
		{weights(",", `"1,234"`), "error: --decimal", ""},
		{weights(";", "1.234", "2,5"), "error: --decimal", ""},
		{weights(";", "950", "1.200"), "error: --decimal", ""},
		{weights(";", "1.200", "0.5"), "a~0=1.2 a~1=0.5", ""},
		{weights(";", "1.2.3"), "error: not a finite number", ""},
		{weights(";", "1 2"), "error: not a finite number", ""},
		{weights(";", "50%"), "error: not a finite number", ""},
	})
	check(t, Options{Decimal: "comma"}, []file{{weights(",", `"1,234"`, "1.234"), "a~0=1.234 a~1=1234", ""}})
	check(t, Options{Decimal: "point"}, []file{{weights(";", "1,234"), "a~0=1234", ""}})
}

func TestEvents(t *testing.T) {
	check(t, Options{}, []file{
		{"# log\n+ a b\n+ a b\n- a b\n+ c c\nremove_vertex c\n", "a~b a~b -a~b c~c -c", "repeated"},
		{"vertex_weight a 3\n+ a b 2\n", "a=3 a~b=2", ""},
		{"+ a b 2\n", "a~b=2", "its weight"},
		{"Created\tSource\tTarget\n2024-01-31\ta\tb\n", "a~b", `ignored column "Created"`},
		{"Updated at,From,To,Seen by\n5,a,b,c\n", "a~b", `ignored column "Updated at"`},
		{"deleted from to\nno a b\nyes a b\n", "a~b -a~b", ""},
		{"created a b\ndeleted a b\n", "a~b -a~b", ""},
		{"+,a,b\n-,a,b\n", "a~b -a~b", ""},
		{"+,Ann Lee,Bob Ray\n", "Ann Lee~Bob Ray", ""},
		{"action,from,to,id\ninsert,a,b,1\nDELETE,,,1\n", "a~b#1 -#1", ""},
		{"from,to,type\na,b,friend\na,b,delete\n", `error: line 3: "type" is "delete"`, ""},
		{"a b +\na b -\n", "error: --op-field 3", ""},
		{strings.Repeat("a b +\n", sampleLines) + "a b -\n", "error: line 201: column 3 holds what may be ops", ""},
		{"from,to,note\na,b,\nb,c,-\n", "a~b b~c", "ignored"},
		{"+ a b\n* a b\n", "error: line 2: ", ""},
		{`{"u":1,"v":2}` + "\r\nnull\r\n" + `[{"op":"remove","u":1,"v":2},{"u":2,"v":3}]`, "1~2 -1~2 2~3", "line 2 is a tombstone"},
		{"null\n" + `{"u":1,"v":2}`, "1~2", "line 1 is a tombstone"},
		{`{"schema":null,"payload":null}`, "", "line 1 is a tombstone"},
		{"[\n {\"u\": \"}\\\"\",\n  \"v\": 2}\n]\n", `}"~2`, ""},
		{"{\n \"u\": 1, \"v\": 2\n}\n{\n \"u\": 2\n", "error: line 4: the JSON ends", ""},
		{`{"u":1,"v":2}` + "\n" + `{"u":1,"v":`, "error: line 2: the JSON ends", ""},
		{`{"u":1,"v":2}` + "\nkilled today\n", "error: line 2: ", ""},
	})
	check(t, fields(format.Options{OpField: "3"}), []file{{"a b +\na b -\n", "a~b -a~b", ""}})
	check(t, fields(format.Options{TimeField: "4"}), []file{{"+ a b 5\n- a b 6\n", "a~b@5000 -a~b@6000", ""}})
}

func TestMatrixMarket(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate real general\n% note\n"
	check(t, Options{}, []file{
		{"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n03 2\n", "2~1 3~2", ""},
		{banner + "3 3 4\n1 2 2.5\n2 1 1\n3 3 -4\n1 3 0\n", "1~2=2.5 2~1=2.5 3~3", "entries of 0"},
		{banner + "2 3 1\n1 1 2\n", "row:1~column:1=2", "not square"},
		{"%%MatrixMarket\u00a0matrix coordinate pattern general\n3 3 1\n1 2\n", "1~2", ""},
		{banner + "3 3 2\n1 2 1\n", "error: after 1 of the 2 entries", ""},
		{banner + "3 3 1\n1 2 1\n2 3 1\n", "error: line 5: the matrix has more", ""},
		{banner + "3 3 1\n0 2 1\n", "error: line 4: the index", ""},
		{banner + "3 3 1\n1 2\n", "error: line 4: ", ""},
		{banner + "3 3 1\n1 2 -1\n", "error: --weight-field none", ""},
		{banner + "3 3\n", "error: line 3: ", ""},
		{banner, "error: before the matrix's size", ""},
		{"%%MatrixMarket matrix array real general\n1 1\n5\n", "error: coordinate", ""},
	})
	check(t, fields(format.Options{WeightField: "none"}), []file{{banner + "3 3 1\n1 2 -1\n", "1~2", ""}})
}

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	check(t, Options{}, []file{
		{"*Vertices 2\n1 a\n2 b\n", "error: Pajek", ""},
		{"% from a tool\n*Network n\n", "error: Pajek", ""},
		{"// made up\n/* a\n b */\nstrict digraph \"my graph\"\n{\na -> b\n}\n", "error: DOT", ""},
		{"graph\n{\na -- b\n}\n", "error: DOT", ""},
		{"DL n=3\nformat = edgelist1\ndata:\n1 2\n", "error: UCINET", ""},
		{"nodedef>name VARCHAR,label VARCHAR\na,b\n", "error: GDF", ""},
		{"graph TD\na --> b\n", "error: Mermaid", ""},
		{"<urn:a> <urn:knows> <urn:b> .\n", "error: RDF", ""},
		{"CREATE (a)-[:KNOWS]->(b)\n", "error: Cypher", ""},
		{"INSERT INTO edges VALUES (1, 2);\n", "error: SQL", ""},
		{"- source: a\n  target: b\n", "error: YAML", ""},
		{"<network name=\"n\">\n<edge a=\"1\"/>\n</network>\n", `error: XML with the root "network"`, ""},
		{"a: b c\nb: a c\n", "error: adjacency list", ""},
		{"a b c d\nb c e\nc d\n", "error: adjacency list", ""},
		{"1 Ann\n2 Bob Ray\n#\n1 2\n", "error: TGF", ""},
		{numbered("%d name\n", 300) + "#\n1 2\n", "error: line 301: this looks like the Trivial", ""},
		{"# hub\n" + numbered("v%d 2\n", 300) + "# v1\nv2 5\n", "error: line 302: this looks like LGL", ""},
		{"a pp b\n", "error: SIF", ""},
		{"a binds b\nb inhibits c\nc binds a\n", "error: --u-field 1 --v-field 3", ""},
		{"0 2 1\n0 0 3\n1 0 0\n", "error: adjacency matrix", ""},
		{"1,0.2,0.3\n0.2,1,0.9\n0.3,0.9,1\n", "error: adjacency matrix", ""},
		{"1 0 0 1 1\n0 1 1 0 0\n1 1 0 0 0\n", "error: adjacency matrix", ""},
		{";a;b\na;0;1\nb;1;0\n", "error: adjacency matrix", ""},
		{strings.Repeat(strings.Repeat("0 3 ", 150)+"\n", 300), "error: adjacency matrix", ""},
		{"digraph g {\na -> b\n}\n", "error: DOT", ""},
		{"c made by hand\np edge 2 1\ne 1 2\n", "error: DIMACS", ""},
		{"PK\x03\x04\x14\x00", "error: spreadsheet", ""},
	})
}

// numbered fills in a pattern with 1 to n.
func numbered(pattern string, n int) string {
	var lines []byte
	for i := range n {
		lines = fmt.Appendf(lines, pattern, i+1)
	}
	return string(lines)
}

func TestEdgesAreNotTakenForOtherFormats(t *testing.T) {
	check(t, Options{}, []file{
		{"1 2 3\n2 3 4\n3 4 5\n", "1~2 2~3 3~4", "ignored"},
		{"0 1 1\n1 2 1\n2 0 1\n", "0~1 1~2 2~0", "ignored"},
		{"3 2\n2 1\n", "3~2 2~1", ""},
		{"9 5\n2 3\n1 4\n", "9~5 2~3 1~4", ""},
		{"3 2\n1 2\n1 3\n", "3~2 1~2 1~3", "may be the numbers of vertices and edges"},
		{"# train\n1 2\n# test\n3 4\n", "1~2 3~4", ""},
		{"1 film 5\n2 film 1\n5 book 2\n", "1~film 2~film 5~book", "ignored"},
		{"a b\na 1\nb 2\n", "a~b a~1 b~2", ""},
		{"PAR1 ORC1\nORC2 graph\nPAR1 x\n", "PAR1~ORC1 ORC2~graph PAR1~x", ""},
		{"graph theory\nversion two\n", "graph~theory version~two", ""},
		{"<a> <b>\n", "<a>~<b>", ""},
	})
	check(t, Options{FileFormat: "edges"}, []file{{"# a\nb 5\n# b\nc 2\n", "b~5 c~2", ""}, {"3 3\n2 3\n1 3\n1 2\n", "3~3 2~3 1~3 1~2", ""}})
}

func TestVertexWeights(t *testing.T) {
	check(t, Options{VertexWeights: true}, []file{
		{"a 2\nb 0.5\n", "a=2 b=0.5", ""},
		{"Account;Balance\nAnn Lee;2,5\n", "Ann Lee=2.5", "read as a header"},
		{"vertex,weight\na,2\n", "a=2", ""},
		{"alice,N/A\nbob,2\n", `error: line 1: "weight" is "N/A", not a finite number; write a vertex`, ""},
		{"a,2\nb,c,3\n", "error: 3 of 2 columns; write a vertex", ""},
		{"a 2\nb 0\n", "error: line 2: ", ""},
		{"a 2\nb\n", "error: line 2: ", ""},
		{"a b 2\n", "error: line 1: ", ""},
		{"score,who\n2,a\n", "a=2", "read as a header"},
		{",id,age,Weight\n0,7,30,2\n", "7=2", "ignored the others"},
		{",0\na,2\n", "a=2", "read as a header"},
		{"who,age,income\na,30,2\n", "error: cannot tell the vertex and its weight", ""},
	})
}

func TestBadOptions(t *testing.T) {
	for flag, o := range map[string]Options{
		"--separator": {Separator: "::"}, "--header": {Header: "1"}, "--file-format": {FileFormat: "dot"}, "--decimal": {Decimal: "."}, "--encoding": {Encoding: "klingon"},
	} {
		if _, err := Open("-", o); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: %v", flag, err)
		}
	}
}
