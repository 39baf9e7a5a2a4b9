//go:build unix

package e2e

import (
	"compress/gzip"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// The stream is as-733: the changes between 733 daily snapshots of the Internet's autonomous
// systems (University of Oregon Route Views; Leskovec, Kleinberg and Faloutsos 2005).
func TestARealStreamEndsAsAFreshRunDoes(t *testing.T) {
	t.Parallel()
	rig.Require(t, "kcat")
	events := readReferenceStream(t, "as-733.events.gz")
	topics, dir := rig.NewTopics(t, kafkatest.Real(t)), t.TempDir()
	brokers := strings.Join(topics.Brokers, ",")

	const parts = 20
	daemon := run(t, topics, dir, "--algorithm", "paper")
	for part := range parts {
		if part == parts/2 {
			daemon.Terminate(t)
			daemon = run(t, topics, dir, "--algorithm", "paper")
		}
		pipe(t, events[part*len(events)/parts:(part+1)*len(events)/parts], "send", "-", "--brokers", brokers, "--input-topic", topics.Input)
		topics.AwaitInput(t, daemon)
	}
	daemon.Terminate(t)
	t.Log(topics.Audit(t))

	streamed := foldLines(t, rig.Output(t, "kcat", "-C", "-b", brokers, "-t", topics.Output, "-e", "-q", "-Z", "-f", `%k\t%s\n`))
	fresh := make(map[string]int64)
	for _, line := range lines(pipe(t, finalEdges(events), "cluster", "-", "--algorithm", "paper"))[1:] {
		vertex, cluster, _ := strings.Cut(line, "\t")
		id, err := strconv.ParseInt(cluster, 10, 64)
		if err != nil {
			t.Fatal(err)
		}
		fresh[vertex] = id
	}
	if len(fresh) == 0 || !maps.Equal(byLeastMember(streamed), byLeastMember(fresh)) {
		t.Errorf("the stream's partition of %d vertices is not the fresh run's, of %d", len(streamed), len(fresh))
	}
}

func readReferenceStream(t *testing.T, name string) []string {
	t.Helper()
	file, err := os.Open(rig.Root("..", "shared", "data", "streams", name))
	if err != nil {
		t.Skipf("needs the reference data: %v", err)
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(unzipped)
	if err != nil {
		t.Fatal(err)
	}
	return lines(string(text))
}

func pipe(t *testing.T, input []string, args ...string) string {
	t.Helper()
	cmd := starling.Command(args...)
	cmd.Stdin = strings.NewReader(strings.Join(input, "\n") + "\n")
	return rig.Run(t, cmd)
}

func finalEdges(events []string) []string {
	edges := make(map[string]bool)
	for _, event := range events {
		words := strings.Fields(event)
		edge := min(words[1], words[2]) + " " + max(words[1], words[2])
		edges[edge] = true
		if words[0] == "-" {
			delete(edges, edge)
		}
	}
	return slices.Collect(maps.Keys(edges))
}

// byLeastMember names each cluster after a member, so that partitions can be compared.
func byLeastMember(cluster map[string]int64) map[string]string {
	least := make(map[int64]string)
	named := make(map[string]string)
	for _, vertex := range slices.Sorted(maps.Keys(cluster)) {
		if least[cluster[vertex]] == "" {
			least[cluster[vertex]] = vertex
		}
		named[vertex] = least[cluster[vertex]]
	}
	return named
}
