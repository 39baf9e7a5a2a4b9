//go:build unix

package debezium

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
	"github.com/starling-graph/starling/snapshot"
)

// A graph has the weight of each linked pair, whose names are in order.
type graph map[[2]string]float64

// A clustering has each vertex's cluster.
type clustering map[string]int64

// compare ends the test unless the store has SQL's graph, and the sink the clusters of its vertices.
func (s *stack) compare(after string) {
	s.t.Helper()
	s.settle()
	want := s.sqlGraph()
	if wrong := differences(s.storedGraph(), want); len(wrong) > 0 {
		s.t.Errorf("after %s, %d pairs differ from SQL's %d:\n%s", after, len(wrong), len(want), strings.Join(wrong[:min(10, len(wrong))], "\n"))
	}
	if rejected := kafkatest.ReadAll(s.t, s.topics.Brokers, "clusters.rejected"); len(rejected) > 0 {
		s.t.Errorf("after %s, %d messages are rejected, the first with %s", after, len(rejected), rejected[0].Headers)
	}

	current := s.currentClusters()
	linked := make(map[string]bool)
	for pair := range want {
		linked[pair[0]], linked[pair[1]] = true, true
	}
	if got, want := slices.Sorted(maps.Keys(current)), slices.Sorted(maps.Keys(linked)); !slices.Equal(got, want) {
		s.t.Errorf("after %s, watch has the vertices\n%v, and SQL\n%v", after, got, want)
	}
	if sunk := s.sunkClusters(); !maps.Equal(sunk, current) {
		s.t.Errorf("after %s, the sink has\n%v, and watch\n%v", after, sunk, current)
	}
	if s.t.Failed() {
		s.t.FailNow()
	}
	s.t.Logf("after %s: %d edges, %d vertices, %d tombstones in the sink", after, len(want), len(current), s.tombstones)
}

// differences allows only for rounding: SQL adds decimals, and Starling binary fractions.
func differences(got, want graph) (wrong []string) {
	either := maps.Clone(got)
	maps.Copy(either, want)
	for pair := range either {
		if math.Abs(got[pair]-want[pair]) > 1e-14*want[pair] {
			wrong = append(wrong, fmt.Sprintf("%s weighs %v, want %v", pair, got[pair], want[pair]))
		}
	}
	slices.Sort(wrong)
	return wrong
}

func (s *stack) sqlGraph() graph {
	g := make(graph)
	for line := range strings.Lines(s.sql(wantedGraph)) {
		var pair [2]string
		var weight float64
		_, err := fmt.Sscan(line, &pair[0], &pair[1], &weight)
		check(s.t, err)
		g[pair] = weight
	}
	return g
}

// storedGraph reads a backup of the running daemon.
func (s *stack) storedGraph() graph {
	file, dir := s.t.TempDir()+"/backup.db", s.t.TempDir()
	rig.Run(s.t, s.starling("backup", file))
	rig.Run(s.t, s.starling("restore", file, "--data-dir", dir))
	store, err := snapshot.Open(dir, snapshot.Options{})
	check(s.t, err)
	defer store.Close()

	stored, g := store.Graph(), make(graph)
	for u := range int32(stored.Slots()) {
		neighbors, weights := stored.Neighbors(u)
		for i, v := range neighbors {
			a, b, weight := stored.Name(u), stored.Name(v), 1.0
			if weights != nil {
				weight = weights[i]
			}
			g[[2]string{min(a, b), max(a, b)}] = weight
		}
	}
	return g
}

func (s *stack) currentClusters() clustering {
	clusters := make(clustering)
	for line := range strings.Lines(rig.Run(s.t, s.starling("watch", "--current"))) {
		var a struct {
			Vertex  string
			Cluster int64
		}
		check(s.t, json.Unmarshal([]byte(line), &a))
		clusters[a.Vertex] = a.Cluster
	}
	return clusters
}

// Connect prints a typed row as Struct{...}, and would print one without a schema as a map.
var (
	typedRow  = regexp.MustCompile(`Struct\{vertex=([^,]+),cluster=(\d+)(?:,previous=\d+)?,epoch=\d+\}`)
	tombstone = regexp.MustCompile(`\brow=null\b`)
	partition = regexp.MustCompile(`\bpartition=(\d+)`)
	offset    = regexp.MustCompile(`\boffset=(\d+)`)
)

// sunkClusters waits until the sink has every record of the output, and folds its rows as a table would.
// The topic tells only which key a tombstone had.
func (s *stack) sunkClusters() clustering {
	records := kafkatest.ReadAll(s.t, s.topics.Brokers, "clusters")
	lines := make(map[string]string) // by partition and offset; after a kill some come twice
	s.await("the sink to have all of the output", func() bool {
		for line := range strings.Lines(s.sinkFile("placed.txt")) {
			if p, o := partition.FindStringSubmatch(line), offset.FindStringSubmatch(line); p != nil && o != nil && strings.HasSuffix(line, "}\n") {
				lines[p[1]+" "+o[1]] = line
			}
		}
		return len(lines) >= len(records)
	})

	clusters := make(clustering)
	s.tombstones = 0
	for _, record := range records {
		line := lines[fmt.Sprint(record.Partition, record.Offset)]
		if tombstone.MatchString(line) {
			delete(clusters, string(record.Key))
			s.tombstones++
		} else if !clusters.add(line) {
			s.t.Fatalf("the sink made %q of %s", line, record.Value)
		}
	}
	return clusters
}

// add reports whether the line has a typed row.
func (c clustering) add(line string) bool {
	row := typedRow.FindStringSubmatch(line)
	if row == nil {
		return false
	}
	cluster, err := strconv.ParseInt(row[2], 10, 64)
	c[row[1]] = cluster
	return err == nil
}

// sinkFile returns what a sink has written, which is nothing until it has begun.
func (s *stack) sinkFile(name string) string {
	text, err := os.ReadFile(s.path(name))
	if !os.IsNotExist(err) {
		check(s.t, err)
	}
	return string(text)
}

// checkExample requires the example's own sink to group the vertices as the page shows.
func (s *stack) checkExample() {
	shown, sunk := make(clustering), make(clustering)
	for line := range strings.Lines(read(s.t, rig.Root("docs", "postgres.md"))) {
		shown.add(line)
	}
	if len(shown) == 0 {
		s.t.Fatal("the page shows no rows")
	}
	current := s.currentClusters()
	s.await("the example's sink to match watch", func() bool {
		for line := range strings.Lines(s.sinkFile("clusters.txt")) {
			sunk.add(line)
		}
		return maps.Equal(sunk, current)
	})
	for a := range shown {
		for b := range shown {
			if sunk[a] == 0 || (shown[a] == shown[b]) != (sunk[a] == sunk[b]) {
				s.t.Fatalf("the page shows %v, and the sink has %v", shown, sunk)
			}
		}
	}
}
