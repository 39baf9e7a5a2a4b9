//go:build unix

package e2e

import (
	"context"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.yaml.in/yaml/v3"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

type service struct {
	Command, Ports, Volumes []string
	Environment             map[string]string
	Healthcheck             struct{ Test []string }
}

func readCompose(t *testing.T) map[string]service {
	t.Helper()
	text, err := os.ReadFile(rig.Root("compose.yml"))
	if err != nil {
		t.Fatal(err)
	}
	var compose struct{ Services map[string]service }
	if err := yaml.Unmarshal(text, &compose); err != nil {
		t.Fatal(err)
	}
	return compose.Services
}

// environ returns the service's variables, with the replacements made in their values.
func (s service) environ(replacements ...string) []string {
	var variables []string
	for _, name := range slices.Sorted(maps.Keys(s.Environment)) {
		variables = append(variables, name+"="+strings.NewReplacer(replacements...).Replace(s.Environment[name]))
	}
	return variables
}

func TestComposeServicesFitTogether(t *testing.T) {
	services := readCompose(t)
	load := config.Bind(pflag.NewFlagSet("", pflag.ContinueOnError), config.Kafka, config.Topics, config.Storage,
		config.Clustering, config.Epochs, config.Daemon, config.Formats, config.HTTP, config.Logging)
	daemon, err := load(services["starling"].environ())
	if err != nil {
		t.Fatal(err)
	}
	demo, err := load(services["demo"].environ())
	if err != nil {
		t.Fatal(err)
	}

	if !slices.Equal(demo.Brokers, daemon.Brokers) || demo.InputTopic != daemon.InputTopic {
		t.Errorf("the demo feeds %s at %v, but the daemon reads %s at %v", demo.InputTopic, demo.Brokers, daemon.InputTopic, daemon.Brokers)
	}
	if advertised := services["kafka"].Environment["KAFKA_ADVERTISED_LISTENERS"]; !strings.Contains(advertised, "://"+daemon.Brokers[0]) {
		t.Errorf("the broker advertises %s, not %s", advertised, daemon.Brokers[0])
	}
	for name, folder := range map[string]string{"starling": daemon.DataDir, "kafka": services["kafka"].Environment["KAFKA_LOG_DIRS"]} {
		if !slices.Contains(services[name].Volumes, name+":"+folder) {
			t.Errorf("%s keeps its data in %s, which is none of its volumes", name, folder)
		}
		for _, port := range services[name].Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
	}
}

// Without a container engine, this runs each service's command and environment as a process.
// Only addresses and folders are replaced.
func TestComposeServicesRunAsProcesses(t *testing.T) {
	t.Parallel()
	kafkatest.Real(t)
	services := readCompose(t)
	controller, inside, host, page := kafkatest.ClosedAddress(t), kafkatest.ClosedAddress(t), kafkatest.ClosedAddress(t), kafkatest.ClosedAddress(t)
	local := []string{
		"localhost:9093", controller, "kafka:19092", inside, "//:19092", "//" + inside, "localhost:9092", host, "//:9092", "//" + host,
		"0.0.0.0:7470", page, "/var/lib/kafka/data", t.TempDir(), "/data", t.TempDir(),
	}
	command := func(name string, args ...string) *exec.Cmd {
		cmd := starling.Command(args...)
		cmd.Env = services[name].environ(local...)
		return cmd
	}

	variables := filepath.Join(t.TempDir(), "kafka.env")
	if err := os.WriteFile(variables, []byte(strings.Join(services["kafka"].environ(local...), "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	rig.StartKafka(t, "--environment", variables)
	rig.JavaTool(t, []string{inside}, "broker-api-versions")

	daemon := rig.Start(t, command("starling", services["starling"].Command...))
	demo := rig.Start(t, command("demo", services["demo"].Command...))
	rig.Await(t, "the health check to pass", func() bool {
		return command("starling", services["starling"].Healthcheck.Test[2:]...).Run() == nil
	})
	subscriber := kafkatest.Client(t, []string{host}, kgo.ConsumeTopics("clusters"))
	rig.Retry(t, "reading an assignment from the host's side", func(ctx context.Context) error {
		return subscriber.PollRecords(ctx, 1).Err()
	})
	demo.Terminate(t)
	daemon.Terminate(t)
}
