//go:build unix

package e2e

import (
	"encoding/json"
	"maps"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// foldLines folds "key<TAB>value" lines as a subscriber would, with "null" for a tombstone.
func foldLines(t *testing.T, text string) map[string]int64 {
	t.Helper()
	cluster := make(map[string]int64)
	for _, line := range lines(text) {
		vertex, value, _ := strings.Cut(line, "\t")
		var assignment struct{ Cluster int64 }
		if err := json.Unmarshal([]byte(strings.Replace(value, "NULL", "null", 1)), &assignment); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		if cluster[vertex] == assignment.Cluster {
			t.Fatalf("%q repeats the vertex's cluster", line)
		}
		cluster[vertex] = assignment.Cluster
		if assignment.Cluster == 0 {
			delete(cluster, vertex)
		}
	}
	return cluster
}

func TestAJavaConsumerFoldsToTheLastEpoch(t *testing.T) {
	t.Parallel()
	for _, delivery := range []string{"idempotent", "transactional"} {
		t.Run(delivery, func(t *testing.T) {
			topics, stream := rig.NewTopics(t, kafkatest.Real(t)), rig.NewStream(6)
			daemon := run(t, topics, t.TempDir(), "--delivery", delivery)
			for range 5 {
				produce(t, topics.Client, stream.Take(1000)...)
				topics.AwaitInput(t, daemon)
			}
			daemon.Terminate(t)
			report := topics.Audit(t)

			got := foldLines(t, rig.JavaTool(t, topics.Brokers, "console-consumer", "--topic", topics.Output, "--from-beginning",
				"--isolation-level", "read_committed", "--property", "print.key=true",
				"--max-messages", strconv.Itoa(report.Assignments), "--timeout-ms", "60000"))
			if !maps.Equal(got, report.Final) {
				t.Errorf("the Java consumer holds %d vertices that differ from the last epoch's %d", len(got), len(report.Final))
			}
		})
	}
}

func TestKafkasOwnToolShowsTheLag(t *testing.T) {
	t.Parallel()
	topics, stream := rig.NewTopics(t, kafkatest.Real(t)), rig.NewStream(7)
	produce(t, topics.Client, stream.Take(500)...)
	daemon := run(t, topics, t.TempDir())
	topics.AwaitInput(t, daemon)
	rig.Await(t, "a lag of 0", func() bool {
		lag, owned := describeGroup(t, topics)
		return lag == 0 && owned == 4
	})

	daemon.Terminate(t)
	produce(t, topics.Client, stream.Take(123)...)
	if lag, owned := describeGroup(t, topics); lag != 123 || owned != 0 {
		t.Errorf("the stopped daemon has a lag of %d and %d partitions, want 123 and none", lag, owned)
	}
}

// describeGroup returns the total lag, and how many partitions have both a lag and an owner.
func describeGroup(t *testing.T, topics *rig.Topics) (lag, owned int) {
	t.Helper()
	const topicColumn, lagColumn, ownerColumn = 1, 5, 6
	for _, line := range lines(rig.JavaTool(t, topics.Brokers, "consumer-groups", "--describe", "--group", "starling."+topics.Output)) {
		columns := strings.Fields(line)
		if len(columns) <= ownerColumn || columns[topicColumn] != topics.Input {
			continue
		}
		if count, err := strconv.Atoi(columns[lagColumn]); err == nil {
			lag += count
			if columns[ownerColumn] != "-" {
				owned++
			}
		}
	}
	return lag, owned
}
