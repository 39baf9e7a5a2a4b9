package cli

import (
	"context"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// graphOf returns the edges that `cluster` read, as the page on formats writes them.
func graphOf(t *testing.T, stdin string, args ...string) []string {
	t.Helper()
	got := starling(t, stdin, append([]string{"cluster", "--algorithm=paper", "--output-format=gexf"}, args...)...)
	var file struct {
		Edges []struct {
			Source string `xml:"source,attr"`
			Target string `xml:"target,attr"`
			Weight string `xml:"weight,attr"`
		} `xml:"graph>edges>edge"`
	}
	if err := xml.Unmarshal([]byte(got.stdout), &file); err != nil {
		t.Fatalf("%v: %v, %s", args, err, got.stderr)
	}
	var edges []string
	for _, e := range file.Edges {
		edges = append(edges, strings.TrimSuffix(min(e.Source, e.Target)+" -- "+max(e.Source, e.Target)+": "+e.Weight, ": 1"))
	}
	slices.Sort(edges)
	return edges
}

// An example is a fenced block with its flags after the language, followed by a block called graph.
func TestExamplesInTheDocs(t *testing.T) {
	for _, page := range []string{"formats.md", "files.md"} {
		t.Run(page, func(t *testing.T) { checkExamples(t, page) })
	}
}

func checkExamples(t *testing.T, name string) {
	content, err := os.ReadFile(filepath.Join("../../docs", name))
	if err != nil {
		t.Fatal(err)
	}
	page := strings.ReplaceAll(string(content), "\r\n", "\n")
	examples := regexp.MustCompile("```\\w+(.*)\n([^`]*)```\n```graph\n([^`]*)\n```").FindAllStringSubmatch(page, -1)
	if fences := strings.Count(page, "```"); len(examples) == 0 || fences != 4*len(examples) {
		t.Fatalf("%d examples in %d fences: each needs its graph", len(examples), fences)
	}
	for _, example := range examples {
		if got := strings.Join(graphOf(t, example[2], append(strings.Fields(example[1]), "-")...), "\n"); got != example[3] {
			t.Errorf("%s gives\n%s\nand not\n%s", example[2], got, example[3])
		}
	}
}

// The counts are those of readers written in Python.
func TestFilesAsTheirPublishersSavedThem(t *testing.T) {
	const folder = "../../../shared/data/files"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the public data is not at hand")
	}
	for _, c := range []struct {
		args            string
		vertices, edges int
	}{
		{"PTBR_edges.csv", 1912, 31299},
		{"Ragusa16.mtx", 24, 58},
		{"chesapeake.mtx", 39, 170},
		{"ca-GrQc.txt", 5241, 14484},
		{"foodweb-baydry.konect", 128, 2106},
		{"debezium-data-schema-exclude.txt --u-field name --v-field description", 17, 10},
		{"debezium-data-schema-include.txt --u-field name --v-field description --id-field id", 17, 10},
	} {
		args := strings.Fields(c.args)
		args[0] = filepath.Join(folder, args[0])
		if _, r := clusterWithReport(t, "", append(args, "--algorithm=paper")...); r["vertices"] != float64(c.vertices) || r["edges"] != float64(c.edges) {
			t.Errorf("%s: %v vertices and %v edges", c.args, r["vertices"], r["edges"])
		}
	}
}

func TestNotesGoToStandardError(t *testing.T) {
	for content, want := range map[string]string{
		"a b 5\n":                  "note: standard input: the ends are column 1 and column 2; ignored column 3",
		"Ann bob\nann bob\n":       `note: "Ann" and "ann" are two vertices`,
		"Zoë bob\nZoe\u0308 bob\n": `note: "Zo\u00eb" and "Zoe\u0308" are two vertices`,
	} {
		if got := starling(t, content, "cluster", "-"); got.status != exitDone || !strings.Contains(got.stderr, want) || strings.Contains(got.stdout, "note") {
			t.Errorf("%q: %+v", content, got)
		}
	}
}

func TestAnInterruptEndsTheWaitForStandardInput(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, typing := io.Pipe()
	defer typing.Close()
	go func() {
		_, _ = io.WriteString(typing, "a b\n")
		interrupt()
	}()
	var stdout, stderr strings.Builder
	status := Main(ctx, []string{"cluster", "-"}, stdin, &stdout, &stderr)
	if status != exitFailed || stdout.Len() > 0 || !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("status %d, stdout %q, stderr %q", status, &stdout, &stderr)
	}
}

func TestASharedTTLIsSetAsideForAFileWithoutTimes(t *testing.T) {
	t.Setenv("STARLING_EDGE_TTL", "1d")
	for _, command := range []string{"cluster", "sweep", "replay"} {
		if got := starling(t, barbell, command, "-"); got.status != exitDone || !strings.Contains(got.stderr, "nothing expires") {
			t.Errorf("%s: %+v", command, got)
		}
	}
}
