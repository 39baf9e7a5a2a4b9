package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// clusterCase clusters a file of testdata/clusters, and returns the rows below the header.
func clusterCase(t *testing.T, name string, flags ...string) (rows [][]string, summary string) {
	t.Helper()
	got := starling(t, "", append([]string{"cluster", "testdata/clusters/" + name + ".csv.gz"}, flags...)...)
	if got.status != exitDone {
		t.Fatal(got.stderr)
	}
	for line := range strings.Lines(got.stdout) {
		rows = append(rows, strings.Fields(line))
	}
	return rows[1:], got.stderr
}

// recovery compares a column with the true groups: a vertex's id from its second letter up to "_".
// It returns the number of clusters that those vertices are in, and the adjusted Rand index.
func recovery(rows [][]string, column int) (clusters int, index float64) {
	groups, found, both := map[string]float64{}, map[string]float64{}, map[string]float64{}
	n := 0.0
	for _, row := range rows {
		if group, _, ok := strings.Cut(row[0][1:], "_"); ok {
			groups[group]++
			found[row[column]]++
			both[group+" "+row[column]]++
			n++
		}
	}
	pairs := func(sizes map[string]float64) (sum float64) {
		for _, size := range sizes {
			sum += size * (size - 1)
		}
		return sum
	}
	chance := pairs(groups) * pairs(found) / (n * (n - 1))
	return len(found), (pairs(both) - chance) / ((pairs(groups)+pairs(found))/2 - chance)
}

func TestClusterFindsTheTrueGroups(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	const damped = "--map={u: .source, v: .target, weight: (1 + (.weight | tonumber) | log)}"
	for _, c := range []struct {
		name     string
		flags    []string
		clusters int // 0: any number
		index    float64
	}{
		{"beside-pairs", nil, 10, 0.97},
		{"beside-pairs", []string{"--lambda=-0.5"}, 10, 0.97},
		{"beside-pairs", []string{"--objective=normalized"}, 10, 0.97},
		{"beside-pairs", []string{"--objective=modularity"}, 10, 0.97},
		{"ring-of-cliques", nil, 200, 1},
		{"ring-of-cliques", []string{"--objective=cpm", "--resolution=0.5"}, 200, 1},
		{"shared-addresses", []string{"--max-degree=100"}, 3000, 1},
		{"modules-and-hubs", []string{"--max-degree=100"}, 40, 1},
		{"skewed-amounts", nil, 0, 0.44},
		{"skewed-amounts", []string{damped}, 10, 0.85},
	} {
		rows, _ := clusterCase(t, c.name, c.flags...)
		if clusters, index := recovery(rows, 1); c.clusters > 0 && clusters != c.clusters || index < c.index {
			t.Errorf("%s %v: %d clusters, adjusted Rand index %.3f", c.name, c.flags, clusters, index)
		}
	}
	if _, summary := clusterCase(t, "beside-pairs", "--lambda=-1"); !strings.Contains(summary, "10,001 at λ = -1") {
		t.Errorf("not one cluster for each component:\n%s", summary)
	}
}

func TestClusterPrintsAColumnForEachLevel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.json")
	rows, summary := clusterCase(t, "ring-of-cliques", "--objective=modularity", "--levels=-0.3", "--report", path)
	coarse, _ := recovery(rows, 1)
	if fine, index := recovery(rows, 2); coarse > 60 || fine != 200 || index != 1 || !strings.Contains(summary, "Level 1    200 clusters") {
		t.Errorf("%d clusters above %d, adjusted Rand index %v\n%s", coarse, fine, index, summary)
	}
	for _, row := range rows {
		if slices.ContainsFunc(rows, func(other []string) bool { return other[1] == row[2] || other[2] == row[2] && other[1] != row[1] }) {
			t.Fatalf("the cluster %s is in two levels, or in two parents", row[2])
		}
	}
	var report clusterReport
	content, err := os.ReadFile(path)
	if err != nil || json.Unmarshal(content, &report) != nil || len(report.Levels) != 1 {
		t.Fatalf("%v: %s", err, content)
	}
	level := report.Levels[0]
	if report.ObjectiveName != "modularity" || report.Score-report.Modularity > 1e-9 || report.Modularity-report.Score > 1e-9 ||
		level.ObjectiveName != "balanced" || level.Clusters != 200 || level.Lambda != -0.3 {
		t.Errorf("the report is %s", content)
	}
}

func TestTheFlagsOfTheSummaryGiveTheResultAgain(t *testing.T) {
	for given, want := range map[string]string{
		"":                                   "--objective balanced --lambda -",
		"--objective=normalized --seed=3":    "--objective normalized --lambda -",
		"--vertex-weight=unit":               "--objective normalized",
		"--algorithm=paper":                  "--objective normalized --lambda 0 --algorithm paper",
		"--k=7":                              "--objective normalized --k 7",
		"--objective=cpm --resolution=0.125": "--objective cpm --resolution 0.125",
		"--levels=0,0.25 --max-degree=100 --min-cluster-size=3": "--levels 0,0.25 --min-cluster-size 3 --max-degree 100",
	} {
		rows, summary := clusterCase(t, "modules-and-hubs", strings.Fields(given)...)
		_, rest, _ := strings.Cut(summary, "\nFlags ")
		flags, _, _ := strings.Cut(rest, "\n")
		again, _ := clusterCase(t, "modules-and-hubs", strings.Fields(flags)...)
		if !strings.Contains(flags, want) || !slices.EqualFunc(rows, again, slices.Equal) {
			t.Errorf("%q is not pinned by %q", given, flags)
		}
	}
}

func TestTheSummaryShowsTheBoundWhereItIsClose(t *testing.T) {
	report := "--report=" + filepath.Join(t.TempDir(), "report.json")
	for flag, shown := range map[string]bool{"--lambda=0": true, "--lambda=-0.95": false, "--objective=balanced": false} {
		if _, summary := clusterCase(t, "ring-of-cliques", flag, report); strings.Contains(summary, "bound") != shown {
			t.Errorf("%s:\n%s", flag, summary)
		}
	}
}

func TestSweepTakesBalancedButNoObjectiveWithoutLambda(t *testing.T) {
	got := starling(t, "", "sweep", "testdata/clusters/ring-of-cliques.csv.gz", "--objective=balanced")
	_, summary := clusterCase(t, "ring-of-cliques")
	for line := range strings.Lines(got.stdout) {
		lambda, _, _ := strings.Cut(line, "\t")
		if strings.HasSuffix(line, "auto\n") != strings.Contains(summary, "--lambda "+lambda+"\n") {
			t.Errorf("the row %q disagrees with\n%s", line, summary)
		}
	}
	refused := starling(t, barbell, "sweep", "-", "--objective=cpm")
	if !strings.Contains(got.stdout, "auto") || refused.status != exitUsage || !strings.Contains(refused.stderr, "--objective cpm") {
		t.Errorf("%+v, %+v", got, refused)
	}
}
