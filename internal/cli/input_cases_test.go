package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const fileFixtures = "../format/edgefile/testdata/"

func TestFilesThatUsersHave(t *testing.T) {
	t.Chdir(fileFixtures + "cases")
	for _, c := range []struct{ args, want string }{
		{"two-way-weights.csv", "a -- a2: 100, a -- x: 30, b -- b2: 100, b -- x: 40"},
		{"two-way-weights.csv --repeats sum", "a -- a2: 100, a -- x: 60, b -- b2: 100, b -- x: 40"},
		{"two-way-weights.csv --directed", "a -- a2: 100, a -- x: 60, b -- b2: 100, b -- x: 40"},
		{"users-and-devices.csv --u-prefix u --v-prefix d", "d1 -- u3, d1 -- u4, d5 -- u5, d7 -- u1, d7 -- u2"},
		{`linked-records.csv --map {u:(.source_dataset_l+.unique_id_l),v:(.source_dataset_r+.unique_id_r)}`, "crm1 -- shop1, crm2 -- shop3, crm3 -- shop4"},
		{"weak-matches.csv --u-field 1 --v-field 2 --weight-field match_probability --min-weight 0.5", "r1 -- r2: 0.99"},
		{"weak-matches.csv --weight-field match_probability --min-weight 0.5", "r1 -- r2: 0.99"},
		{"negative-weight.csv --min-weight 0.5", "a -- b: 0.9, b -- c: 0.8, d -- e: 0.9"},
		{"excel-serial.csv --time-field day --edge-ttl 30d --time-unit excel", "carol -- dave, dave -- erin, erin -- fay, fay -- gus"},
		{"yyyymmddhhmmss.csv --time-field day --edge-ttl 30d", "c -- d, d -- e"},
		{"five.graph", "1 -- 2, 1 -- 3, 2 -- 3, 3 -- 4, 4 -- 5"},
		{"nx-comma.csv", "0 -- 1: 5, 1 -- 2: 2"},
	} {
		if got := strings.Join(graphOf(t, "", strings.Fields(c.args)...), ", "); got != c.want {
			t.Errorf("%s: %s", c.args, got)
		}
	}
	for args, want := range map[string]string{
		"excel-serial.csv --time-field day --edge-ttl 30d": "--time-unit excel",
		"weighted.lgl":      "LGL",
		"matrix.txt":        "adjacency matrix",
		"igraph.dot":        "DOT",
		"newline-in-id.csv": `line 2: the quotes around "Ann Lee\nsecond line" hold a line break`,
		"names.csv --vertex-weights vw-empty-cell.csv": `line 2: the cell for the weight of "Ann Lee" is empty`,
	} {
		got := starling(t, "", append([]string{"cluster"}, strings.Fields(args)...)...)
		if got.status != exitFailed || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: %+v", args, got)
		}
	}
}

func TestRepeatsAreNotedOnceAndCountWhenSummed(t *testing.T) {
	t.Chdir(fileFixtures + "cases")
	for name, neighbor := range map[string][2]string{"repeats.csv": {"b1", "a1"}, "two-way-weights.csv": {"b", "a"}} {
		for i, setting := range []string{"--seed=1", "--repeats=sum"} {
			got := starling(t, "", "cluster", name, setting)
			clusters := map[string]string{}
			for row := range strings.Lines(got.stdout) {
				vertex, cluster, _ := strings.Cut(row, "\t")
				clusters[vertex] = cluster
			}
			if clusters["x"] != clusters[neighbor[i]] || clusters["x"] == clusters[neighbor[1-i]] || strings.Count(got.stderr, "--repeats sum") != 1-i {
				t.Errorf("%s %s: %+v", name, setting, got)
			}
		}
	}
}

func TestVertexWeightsAreReadByTheirHeader(t *testing.T) {
	t.Chdir(fileFixtures + "cases")
	const plain = "Ann Lee,2.5\nBob Ray,1250.75\nCarol King,3\nDan Moss,4\nErin Hale,10\nFay Wood,2\n"
	objective := func(stdin, weights string) string {
		got := starling(t, stdin, "cluster", "names.csv", "--vertex-weights", weights, "--report", "-")
		return regexp.MustCompile(`"objective": .*`).FindString(got.stdout)
	}
	want := objective(plain, "-")
	for _, name := range []string{"vw-column-order.csv", "vw-extra-column.csv"} {
		if got := objective("", name); got != want || got == "" {
			t.Errorf("%s: %s, not %s", name, got, want)
		}
	}
}

func TestExportedGraphsReadBack(t *testing.T) {
	const edges = `[{"u":"Ann Lee","v":"Ann_x0020_Lee","weight":1e-7},{"u":" <a&\"b\">\t\r\n","v":"n0"},{"u":"007","v":"😀","weight":0.1},{"u":" ","v":"007"}]`
	for _, content := range []string{edges, barbell} {
		want := graphOf(t, content, "-")
		for _, format := range []string{"gexf", "graphml"} {
			exported := starling(t, content, "cluster", "-", "--output-format", format).stdout
			if got := graphOf(t, exported, "-"); !slices.Equal(got, want) {
				t.Errorf("%s: got %q, want %q", format, got, want)
			}
		}
	}
}

// oneGraph returns files of each format with the edges 1–2, 2–3 and 3–4, which weigh 4, 0.25 and 9.
func oneGraph(t *testing.T) (paths []string) {
	t.Helper()
	const table = "source,target,weight\n1,2,4\n2,3,0.25\n3,4,9\n"
	for name, content := range map[string]string{
		"csv":     table,
		"jsonl":   `{"source":1,"target":2,"weight":4}` + "\n" + `{"source":2,"target":3,"weight":0.25}` + "\n" + `{"source":3,"target":4,"weight":9}`,
		"mtx":     "%%MatrixMarket matrix coordinate real general\n4 4 3\n1 2 4\n2 3 0.25\n3 4 9\n",
		"metis":   "4 3 1\n2 4\n1 4 3 0.25\n2 0.25 4 9\n3 9\n",
		"gml":     "graph [ edge [ source 1 target 2 weight 4 ] edge [ source 2 target 3 weight 0.25 ] edge [ source 3 target 4 weight 9 ] ]",
		"gexf":    `<gexf><graph><edges><edge source="1" target="2" weight="4"/><edge source="2" target="3" weight="0.25"/><edge source="3" target="4" weight="9"/></edges></graph></gexf>`,
		"graphml": `<graphml><graph><edge source="1" target="2"><data key="weight">4</data></edge><edge source="2" target="3"><data key="weight">0.25</data></edge><edge source="3" target="4"><data key="weight">9</data></edge></graph></graphml>`,
	} {
		paths = append(paths, filepath.Join(t.TempDir(), "graph."+name))
		if err := os.WriteFile(paths[len(paths)-1], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return append(paths, fileFixtures+"path.parquet")
}

func TestSettingsWorkAlikeForEveryFormat(t *testing.T) {
	for _, path := range oneGraph(t) {
		for args, want := range map[string]string{
			"--repeats=sum --directed":                 "1 -- 2: 4, 2 -- 3: 0.25, 3 -- 4: 9",
			"--u-prefix=u --v-prefix=v --min-weight=1": "u1 -- v2: 4, u3 -- v4: 9",
			`--repeats=sum --map={u:"x",v:"y",weight}`: "x -- y: 13.25",
			"--time-field=weight --edge-ttl=6s":        "1 -- 2: 4, 3 -- 4: 9",
		} {
			args := append(strings.Fields(args), path)
			if got := strings.Join(graphOf(t, "", args...), ", "); got != want {
				t.Errorf("%v: %s", args, got)
			}
		}
		got := starling(t, "", "replay", path, "--u-prefix=u", "--v-prefix=v", "--min-weight=1")
		if strings.Count(got.stdout, "\n") != 4 || !strings.Contains(got.stdout, `"v4"`) {
			t.Errorf("replay %s: %+v", path, got)
		}
	}
}
