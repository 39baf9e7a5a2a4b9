package edgefile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Other kinds of file are refused by name, so that none passes for an edge list.

const (
	asTable  = "export the edges as CSV or Parquet"
	asGraph  = "export the graph as GraphML or as a CSV of edges"
	unpackIt = "unpack it first"
)

func notRead(name, remedy string) error {
	return fmt.Errorf("this is %s, which Starling does not read; %s", name, remedy)
}

// binaryFormats are known by their first bytes, and perhaps by others soon after.
var binaryFormats = []struct{ magic, later, name, remedy string }{
	{"PK\x03\x04", "[Content_Types].xml", "an Excel spreadsheet or another Office file", "save it as CSV"},
	{"PK\x03\x04", "docProps/", "an Excel spreadsheet or another Office file", "save it as CSV"},
	{"PK\x03\x04", "xl/", "an Excel spreadsheet", "save it as CSV"},
	{"PK\x03\x04", "opendocument", "an OpenDocument spreadsheet", "save it as CSV"},
	{"PK\x03\x04", ".npy", "a NumPy or SciPy archive (npz)", "save the matrix with scipy.io.mmwrite"},
	{"PK\x03\x04", "", "a zip archive or a spreadsheet", "unpack it, or save it as CSV"},
	{"PK\x05\x06", "", "an empty zip archive", asTable},
	{"\xd0\xcf\x11\xe0", "", "an Excel spreadsheet or another Office file", "save it as CSV"},
	{"PARE", "\x00\x00", "an encrypted Parquet file", "write it again without encryption"},
	{"ORC", "\x00", "an ORC file", asTable},
	{"Obj\x01", "", "an Avro container file", "export it as JSON lines, CSV or Parquet"},
	{"ARROW1", "\x00", "an Arrow (Feather) file", asTable},
	{"FEA1\x00", "", "an Arrow (Feather) file", asTable},
	{"\xff\xff\xff\xff", "", "an Arrow stream", asTable},
	{"SQLite format 3\x00", "", "a SQLite database", asTable},
	{"", "DUCK@\x00", "a DuckDB database", asTable},
	{"PGDMP\x01", "", "a PostgreSQL dump", asTable},
	{"\x80\x02", "", "a Python pickle", asTable},
	{"\x80\x03", "", "a Python pickle", asTable},
	{"\x80\x04", "", "a Python pickle", asTable},
	{"\x80\x05", "", "a Python pickle", asTable},
	{"\x93NUMPY", "", "a NumPy array", "save the edges with numpy.savetxt"},
	{"\x89HDF", "", "an HDF5 file", asTable},
	{"MATLAB ", "MAT-file", "a MATLAB file", "save the matrix in Matrix Market format"},
	{"X\n\x00\x00\x00", "", "an R data file", asTable},
	{"RDX", "\nX\n\x00", "an R data file", asTable},
	{"<stata_dta>", "", "a Stata file", asTable},
	{"$FL2@(#)", "", "an SPSS file", asTable},
	{"\u26fe gt", "", "a graph-tool file", asGraph},
	{"nkbg00", "", "a NetworKit binary graph", asGraph},
	{"%PDF-", "", "a PDF document", asTable},
	{"\x89PNG", "", "a PNG image", asTable},
	{"\xff\xd8\xff", "", "a JPEG image", asTable},
	{"\xfd7zXZ", "", "an xz archive", "unpack it first, as in xz -dc FILE | starling cluster -"},
	{"]\x00\x00", "", "an LZMA archive", unpackIt},
	{"7z\xbc\xaf", "", "a 7z archive", unpackIt},
	{"Rar!\x1a", "", "a RAR archive", unpackIt},
	{"\x04\x22\x4d\x18", "", "an LZ4 archive", "unpack it first, as in lz4 -dc FILE | starling cluster -"},
	{"\xff\x06\x00\x00sN", "", "a Snappy archive", unpackIt},
	{"\x1f\x9d", "", "a compress (.Z) archive", unpackIt},
	{"\x1f\x8b", "", "a gzip archive inside another", unpackIt},
	{"", "\x00ustar", "a tar archive", unpackIt},
}

func refuseBinary(start string) error {
	for _, f := range binaryFormats {
		if strings.HasPrefix(start, f.magic) && strings.Contains(start, f.later) {
			return notRead(f.name, f.remedy)
		}
	}
	return nil
}

func textFormat(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?i)^(` + pattern + `)`) }

// textFormats are known by their first lines, other than comments.
var textFormats = []struct {
	start        *regexp.Regexp
	name, remedy string
}{
	{textFormat(`(/\*(?s:.*?)\*/\s*|//.*\s*)*(strict\s+)?(di)?graph(\s+("[^"]*"|[\pL\d_.]+))?\s*\{`), "DOT (Graphviz)", asGraph},
	{textFormat(`\*(vertices|network|edges|arcs|matrix|edgeslist|arcslist|links)\b`), "Pajek", asGraph},
	{textFormat(`(c( .*)?\n)*p [a-z]+ \d+ \d+`), "DIMACS", asGraph},
	{textFormat(`dl[\s,]+(n|nr|nc|nm|format)\s*=|dl\s+n\s+\d+\s`), "UCINET's DL", asGraph},
	{textFormat(`\*(node|tie) data`), "NetDraw's VNA", asGraph},
	{textFormat(`(node|edge)def>`), "GDF", asGraph},
	{textFormat(`leda\.graph`), "LEDA", asGraph},
	{textFormat(`\(tlp\s`), "Tulip's TLP", asGraph},
	{textFormat(`>>(graph|sparse|digraph)6<<`), "graph6 or sparse6", asGraph},
	{textFormat("(```mermaid\n)?(graph|flowchart) (tb|td|bt|lr|rl);?\n.*(--|==)"), "a Mermaid diagram", asGraph},
	{textFormat(`@(prefix|base)\s.*<|(<\w+:[^\s>]*>|_:\w+)\s+<\w+:[^\s>]*>\s.*\.\n`), "RDF", asTable},
	{textFormat(`@relation\s.*\n@attribute`), "ARFF", asTable},
	{textFormat(`(--.*\n|/\*.*\n)*(create table .*\(|insert into .*\(|drop table .*;|pragma .*;|begin( transaction)?;|set \w+ ?=.*;)`), "SQL", asTable},
	{textFormat(`(create|merge|match) ?\(.*(\)<?-|[:{].*\))|:begin\n`), "Cypher", asTable},
	{textFormat(`---\n|\w+:\n(- |\w+:\s)|- \w+: |- - `), "YAML", asTable},
	{textFormat(`\([dl]p0\n|c[\w.]+\n\w+\np0\n`), "a Python pickle", asTable},
	{textFormat(`(creator "|graph ?\[|graph\n)`), "like GML, but no graph starts in its first 64 KiB", asGraph},
	{textFormat(`version https://git-lfs`), "a Git LFS pointer", "run git lfs pull to get the file itself"},
}

func refuseOtherFormats(data []line) error {
	var top strings.Builder
	for _, l := range data {
		if top.Len() < blockSize {
			top.WriteString(strings.Join(strings.Fields(l.text), " ") + "\n")
		}
	}
	for _, f := range textFormats {
		if f.start.MatchString(top.String()) {
			return notRead(f.name, f.remedy)
		}
	}
	return nil
}

// jsonFormats hold a whole graph or table in one value.
var jsonFormats = []struct {
	pattern      *regexp.Regexp
	name, remedy string
}{
	{regexp.MustCompile(`"elements"\s*:\s*[\[{]`), "Cytoscape's JSON", "jq -c '.elements.edges[].data' turns it into JSON lines"},
	{regexp.MustCompile(`"adjacency"\s*:\s*\[`), "adjacency JSON", asGraph},
	{regexp.MustCompile(`"(nodes|vertices|links|edges)"\s*:\s*[\[{]`), "node-link JSON", "jq -c '(.links // .edges)[]' turns it into JSON lines"},
	{regexp.MustCompile(`^\{\s*"[^"]*"\s*:\s*\{\s*"0"\s*:[^{]|^\{\s*"columns"\s*:\s*\[|^\{\s*"schema"\s*:\s*\{\s*"fields".*"pandas_version"`),
		"a data frame in JSON", `write it with orient="records", lines=True`},
	{regexp.MustCompile(`^\{\s*"[^"]*"\s*:\s*\[[^{\]]*\]\s*,\s*"[^"]*"\s*:\s*\[`), "an adjacency list or a table of columns in JSON", "write one edge a line"},
}

// nameJSON adds the name of a kind of JSON to the error that its first value gave.
func nameJSON(top string, err error) error {
	if err == nil || errors.Is(err, errNoRow) || !strings.HasPrefix(top, "{") {
		return err
	}
	for _, f := range jsonFormats {
		if f.pattern.MatchString(top) {
			return fmt.Errorf("%w (as one message: %w)", notRead(f.name, f.remedy), err)
		}
	}
	return err
}
