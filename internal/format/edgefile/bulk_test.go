package edgefile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// checkBulk compares Graph with its slow twin: the general path, and a graph that takes one event at a time.
func checkBulk(t *testing.T, content string, o Options) {
	t.Helper()
	var notes, wantNotes []string
	record := func(notes *[]string) func(string) {
		return func(note string) {
			if !strings.Contains(note, "some pairs") { // whose example may be another
				*notes = append(*notes, note)
			}
		}
	}
	o.Stdin, o.Note = strings.NewReader(content), record(&notes)
	r, err := Open("-", o)
	if err != nil || !r.OnlyAdds() {
		return
	}
	defer r.Close()
	got, err := r.Graph(t.Context())

	o.Stdin, o.Note = strings.NewReader(content), record(&wantNotes)
	events, wantErr := readWithoutFastPath(o)
	if fmt.Sprint(err) != fmt.Sprint(wantErr) || !slices.Equal(notes, wantNotes) {
		t.Fatalf("%.60q: %v, %q; want %v, %q", content, err, notes, wantErr, wantNotes)
	}
	if err != nil {
		return
	}
	live := snapshot.NewGraph(snapshot.Options{})
	tally := live.Apply(events)
	want := live.Freeze()
	if !slices.Equal(got.Keys, want.Keys) || !slices.Equal(got.Offsets, want.Offsets) || !slices.Equal(got.Frozen.Neighbors, want.Neighbors) ||
		!slices.Equal(got.EdgeWeights, want.EdgeWeights) || got.SelfLoops != tally.SelfLoops {
		t.Fatalf("%.60q with %+v: the arrays differ", content, o.Options)
	}
	if folded := got.Repeated != nil || got.Reversed != nil; folded != (tally.Repeats > 0) {
		t.Fatalf("%.60q with %+v: examples %v and %v of %d repeats", content, o.Options, got.Repeated, got.Reversed, tally.Repeats)
	}
}

func TestGraphIsWhatTheEventsGiveOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	random := rand.New(rand.NewPCG(3, 4))
	for i, c := range []struct {
		header, row string
		vertices    int
		odd         []string // lines that are strewn in
		options     format.Options
	}{
		{"# a comment\n", "%[1]d %[2]d\n", 20_000, []string{"\n", "# more\n", "007 7\n", " 1\t2 \n", "x x\n", "999999999 12345678901\n"}, format.Options{}},
		{"", "%[1]d\t%[2]d\t%[3]d\r\n", 300, nil, format.Options{Directed: true}},
		{"", "%[1]d %[2]d\n", 50_000, []string{"lonely\n"}, format.Options{}},
		{"from,to,weight,note\n", "user %[1]d,user %[2]d,%[3]d.1,5\n", 400, []string{"Zoë,b,2,\"x\n1,2,3,4\ny\"\n", "from,to,weight,note\n"}, format.Options{}},
		{"weight;to;from\n", "%[3]d.1;%[1]d;%[2]d\n", 400, []string{"2,5;1;2\n"}, format.Options{Repeats: "last"}},
		{"u,v,weight\n", "%d,%d,%d.1\n", 200, nil, format.Options{Repeats: "sum", Directed: true}},
		{"", "%[1]d,%[2]d\n", 200, nil, format.Options{Repeats: "sum", UPrefix: "a:", VPrefix: "b:"}},
	} {
		content := []byte(c.header)
		for row := range 45_000 {
			content = fmt.Appendf(content, c.row, random.IntN(c.vertices), random.IntN(1+random.IntN(c.vertices)), 1+random.IntN(9))
			if row > watchedRows && len(c.odd) > 0 && random.IntN(1500) == 0 {
				content = append(content, c.odd[random.IntN(len(c.odd))]...)
			}
		}
		for _, threads := range []int{1, 2 + i} {
			runtime.GOMAXPROCS(threads)
			checkBulk(t, string(content), fields(c.options))
		}
	}
}

// As the graph grows, numbers that were too sparse for an array come within its reach.
func TestGraphKnowsALargeNumberAgain(t *testing.T) {
	const large = "4300000 4300001\n"
	content := large + numbered("%d 0\n", 100_000) + large + "4300002 4300000\n"
	checkBulk(t, content, Options{})
}

// More than a wave of lines ends in each way that a line can, also between two waves.
func TestGraphCountsLinesAcrossWaves(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, end := range []string{"\r\n", "\r"} {
		row := strings.Repeat("7", 99) + " 1" + end
		for shift := range 3 { // the first wave ends just before, in or after a line end
			padding := (blockSize+runBytes*runsPerCore+shift-1)%len(row) + len(row) - len("#"+end)
			content := "#" + strings.Repeat(" ", padding) + end + strings.Repeat(row, 7000)
			checkBulk(t, content+"1 2", Options{})
			checkBulk(t, content+"lonely", Options{})
		}
	}
	checkBulk(t, numbered("%d 0\n", 20_000)+strings.Repeat("7", 3<<20), Options{})
}

func TestGraphNotesRepeatsAndDirections(t *testing.T) {
	for content, want := range map[string]string{
		"a b\nb c\n":      "",
		"a b\nb c\nb c\n": `"b" and "c", are repeated`,
		"a b\nb c\nc b\n": `"c" and "b", are listed in both directions`,
		"":                "holds no edges",
	} {
		var notes string
		r, err := Open("-", Options{Stdin: strings.NewReader(content), Note: func(note string) { notes += note }})
		if err == nil {
			_, err = r.Graph(t.Context())
		}
		if err != nil || !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%q: %v, notes %q", content, err, notes)
		}
	}
}

func TestGraphStopsWhenItsContextEnds(t *testing.T) {
	r, err := Open("-", Options{Stdin: &endless{text: "1 2\n"}})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := r.Graph(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkGraph(b *testing.B) {
	const vertices, edges = 200_000, 2_000_000
	for _, c := range []struct{ name, header, row string }{
		{"edge_list", "", "%d %d\n"},
		{"names", "source,target\n", "user%d,user%d\n"},
		{"weighted", "source,target,weight\n", "%d,%d,2.5\n"},
	} {
		b.Run(c.name, func(b *testing.B) {
			content, random := []byte(c.header), rand.New(rand.NewPCG(1, 1))
			for range edges {
				content = fmt.Appendf(content, c.row, random.IntN(vertices), random.IntN(vertices))
			}
			for b.Loop() {
				r, err := Open("-", Options{Stdin: bytes.NewReader(content)})
				if err == nil {
					_, err = r.Graph(b.Context())
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)*edges/b.Elapsed().Seconds(), "edges/s")
		})
	}
}
