package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// barbell is two triangles and an edge between them.
const barbell = "a b\nb c\nc a\nc d\nd e\ne f\nf d\n"

func clusterWithReport(t *testing.T, stdin string, args ...string) (outcome, map[string]float64) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.json")
	got := starling(t, stdin, append([]string{"cluster", "--report", path}, args...)...)
	content, err := os.ReadFile(path)
	var fields map[string]any
	if got.status != exitDone || err != nil || json.Unmarshal(content, &fields) != nil {
		t.Fatalf("%v: %s, report %q, %v", args, got.stderr, content, err)
	}
	report := map[string]float64{}
	for name, value := range fields {
		if number, ok := value.(float64); ok {
			report[name] = number
		}
	}
	return got, report
}

func TestClusterPrintsAssignmentsAReportAndASummary(t *testing.T) {
	got, report := clusterWithReport(t, barbell+"a a\n", "-", "--lambda=-0.25")
	if want := "vertex\tcluster\na\t1\nb\t1\nc\t1\nd\t2\ne\t2\nf\t2\n"; got.stdout != want {
		t.Errorf("stdout is %q", got.stdout)
	}
	const nassoc = 12.0 / 7
	for field, want := range map[string]float64{
		"vertices": 6, "edges": 7, "clusters": 2, "self_loops": 1, "lambda": -0.25, "objective": nassoc - 0.5,
		"nassoc": nassoc, "ncut": 2 - nassoc, "nmod": (nassoc - 1) / 14, "modularity": 6.0/7 - 0.5, "density": 2, "forest_bound": 2 * (1 + 1),
	} {
		if math.Abs(report[field]-want) > 1e-9 {
			t.Errorf("%s is %v, not %v", field, report[field], want)
		}
	}
	_, hasRead := report["read_seconds"]
	_, hasSeconds := report["seconds"]
	if report["upper_bound"] < report["objective"] || !hasRead || !hasSeconds {
		t.Errorf("the report is %v", report)
	}
	for _, want := range []string{"6 vertices, 7 edges (1 self-loop skipped)", "2 at λ = -0.25", "largest 3 (50.0%", "modularity 0.3571", "% of the bound"} {
		if !strings.Contains(got.stderr, want) {
			t.Errorf("the summary lacks %q:\n%s", want, got.stderr)
		}
	}
}

func TestClusterIgnoresTheOrderOfInput(t *testing.T) {
	const seed = 7
	random := rand.New(rand.NewPCG(seed, 0))
	edges := make([][3]int, 300)
	for i := range edges {
		edges[i] = [3]int{random.IntN(60), random.IntN(60), 1 + random.IntN(9)}
	}
	shuffled := func() string {
		random.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
		content := "u,v,weight\n"
		for _, e := range edges {
			flip := random.IntN(2)
			content += fmt.Sprintf("%d,%d,0.%d\n", e[flip], e[1-flip], e[2])
		}
		return content
	}
	for _, flag := range []string{"--algorithm=paper", "--lambda=auto", "--k=5", "--objective=modularity", "--levels=0", "--max-degree=9", "--output-format=graphml"} {
		first, second := starling(t, shuffled(), "cluster", "-", flag), starling(t, shuffled(), "cluster", "-", flag)
		if first.status != exitDone || first.stdout != second.stdout {
			t.Errorf("seed %d, %s: the outputs differ, or %s", seed, flag, first.stderr)
		}
	}
}

func TestClusterFindsExactlyK(t *testing.T) {
	if got, report := clusterWithReport(t, barbell, "-", "--k=3", "--effort=best"); report["clusters"] != 3 || strings.Contains(got.stderr, "of the bound") {
		t.Errorf("the report is %v, the summary %s", report, got.stderr)
	}
	if got := starling(t, "a b\nc d\ne f\n", "cluster", "-", "--k=2"); got.status != exitFailed || !strings.Contains(got.stderr, "3 ") || !strings.Contains(got.stderr, "components") {
		t.Errorf("too few clusters for the components: %+v", got)
	}
}

func TestClusterWithGivenVertexWeights(t *testing.T) {
	weights := filepath.Join(t.TempDir(), "weights.csv")
	if err := os.WriteFile(weights, []byte("vertex,weight\na,7\nnobody,2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	got, report := clusterWithReport(t, "a b\n", "-", "--vertex-weights", weights, "--lambda=0")
	if report["objective"] != 2.0/(7+1) || !strings.Contains(got.stderr, "no vertex of the graph: 1; vertices without a row: 1") {
		t.Errorf("report %v, stderr %s", report, got.stderr)
	}
}

func TestClusterOfAnEmptyFile(t *testing.T) {
	if got, report := clusterWithReport(t, "", "-"); got.stdout != "vertex\tcluster\n" || report["clusters"] != 0 || !strings.Contains(got.stderr, "nothing to cluster") {
		t.Errorf("%+v, report %v", got, report)
	}
}

func TestClusterWritesAWholeResultOrNone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.jsonl")
	if got := starling(t, "a b\nlonely\n", "cluster", "-", "-o", path); got.status != exitFailed || !strings.Contains(got.stderr, "line 2") {
		t.Errorf("a bad line: %+v", got)
	}
	if got := starling(t, `{"u":"\u0000","v":"b"}`, "cluster", "-", "-o", path, "--output-format=gexf"); got.status != exitFailed {
		t.Errorf("an id that XML cannot hold: %+v", got)
	}
	if _, err := os.Stat(path); err == nil {
		t.Error("a failure left a file")
	}
	got := starling(t, "a b\n", "cluster", "-", "-o", path)
	if content, _ := os.ReadFile(path); got.stdout != "" || string(content) != "{\"vertex\":\"a\",\"cluster\":1}\n{\"vertex\":\"b\",\"cluster\":1}\n" {
		t.Errorf("%+v, file %q", got, content)
	}
	if got := starling(t, "", "cluster", path, "--report", path); got.status != exitUsage || !strings.Contains(got.stderr, "overwritten") {
		t.Errorf("the input as the report: %+v", got)
	}
}

func TestClusterRefusesWrongFlags(t *testing.T) {
	for _, flags := range []string{
		"--k=0", "--k=2 --algorithm=paper", "--effort=some", "--output-format=xlsx", "--separator=ab", "--edge-ttl=1d",
		"--vertex-weights=w --vertex-weight=unit", "--vertex-weights=-", "--report=a --output=./a",
		"--effort=best --algorithm=paper", "--time-unit=s", "--output=out.gexf.gz", "--output=out.XLSX", "--output=out.gml",
		"--k=2 --objective=modularity", "--k=2 --min-cluster-size=2", "--vertex-weights=w --objective=balanced",
	} {
		name, _, _ := strings.Cut(flags, "=")
		if got := starling(t, barbell, append([]string{"cluster", "-"}, strings.Fields(flags)...)...); got.status != exitUsage || !strings.Contains(got.stderr, name) {
			t.Errorf("%s: %+v", flags, got)
		}
	}
}

func TestSweepMarksWhatAutoPicks(t *testing.T) {
	_, report := clusterWithReport(t, barbell, "-", "--objective=normalized")
	got := starling(t, barbell, "sweep", "-")
	want := fmt.Sprintf("\n%g\t2\t0.500\t0\t%.4f\t1.7143\t0.2857\t0.051\t0.3571\t2.00\tauto\n", report["lambda"], report["objective"])
	if !strings.HasPrefix(got.stdout, "lambda\tclusters\t") || !strings.Contains(got.stdout, want) || strings.Count(got.stdout, "auto") != 1 {
		t.Errorf("no single row %q in\n%s%s", want, got.stdout, got.stderr)
	}
}

func TestTheSummaryNamesTheResolutionWhenCPMLeavesDust(t *testing.T) {
	for flag, noted := range map[string]bool{"--resolution=1": true, "--resolution=0.5": false} {
		if got := starling(t, barbell, "cluster", "-", "--objective=cpm", flag); strings.Contains(got.stderr, "must exceed --resolution") != noted {
			t.Errorf("%s: %s", flag, got.stderr)
		}
	}
}
