//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// Without a container engine, each replica is a process with the service's command and environment.
func TestComposesShardedServiceScales(t *testing.T) {
	t.Parallel()
	sharded := readCompose(t)["sharded"]
	if !slices.Equal(sharded.Volumes, []string{sharded.Environment["STARLING_DATA_DIR"]}) {
		t.Fatalf("the replicas need a data folder each, but the volumes are %v", sharded.Volumes)
	}
	brokers, name := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, name+"-edges", 4, nil)
	folders := []string{t.TempDir(), t.TempDir()}
	var replicas []*rig.Process
	for _, folder := range folders {
		env := sharded.environ("kafka:19092", brokers[0], "0.0.0.0:7470", kafkatest.ClosedAddress(t), "/data", folder, "tenant", name)
		run := starling.Command(sharded.Command...)
		run.Env = env
		replicas = append(replicas, rig.Start(t, run))
		rig.Await(t, "the health check to pass", func() bool {
			check := starling.Command(sharded.Healthcheck.Test[2:]...)
			check.Env = env
			return check.Run() == nil
		})
	}
	for _, folder := range folders {
		rig.Await(t, "two shards on each replica", func() bool {
			stores, _ := os.ReadDir(filepath.Join(folder, "shards"))
			return len(stores) == 2
		})
	}
	for _, replica := range replicas {
		replica.Terminate(t)
	}
}
