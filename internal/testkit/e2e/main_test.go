//go:build unix

package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	_ "github.com/starling-graph/starling/internal/cli" // so that go test caches no result of an older binary
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var starling rig.Binary

func TestMain(m *testing.M) { os.Exit(rig.Main(m, &starling)) }

// run starts a daemon on the topics. Later flags override earlier ones.
func run(t *testing.T, topics *rig.Topics, dir string, flags ...string) *rig.Process {
	t.Helper()
	args := []string{"run", "--brokers", strings.Join(topics.Brokers, ","), "--data-dir", dir, "--interval", "100ms", "--listen", ""}
	return rig.Start(t, starling.Command(append(append(args, topics.Flags()...), flags...)...))
}

func produce(t *testing.T, client *kgo.Client, records ...*kgo.Record) {
	t.Helper()
	if err := client.ProduceSync(t.Context(), records...).FirstErr(); err != nil {
		t.Fatal(err)
	}
}

func awaitLog(t *testing.T, p *rig.Process, text string) {
	t.Helper()
	rig.Await(t, "a log line with "+text, func() bool {
		ended := p.Exited()
		found := strings.Contains(p.Log(), text)
		if ended && !found {
			t.Fatalf("starling ended with status %d before it logged %q", p.Status(), text)
		}
		return found
	})
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}
