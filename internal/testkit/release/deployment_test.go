//go:build unix

package release

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// A deployment is a set of topics and a data folder, which one daemon after another uses.
type deployment struct {
	*rig.Topics
	t       *testing.T
	dir     string
	flags   []string
	daemon  *rig.Process
	address string
}

func newDeployment(t *testing.T, flags ...string) *deployment {
	return &deployment{Topics: rig.NewTopics(t, kafkatest.Brokers(t)), t: t, dir: t.TempDir(), flags: flags}
}

// start runs a daemon until it has published an epoch. Later flags override earlier ones.
func (d *deployment) start(b rig.Binary, flags ...string) {
	d.t.Helper()
	term := d.Latest().Term
	d.address = kafkatest.ClosedAddress(d.t)
	run := []string{"run", "--brokers", strings.Join(d.Brokers, ","), "--data-dir", d.dir, "--interval", "50ms", "--listen", d.address}
	d.daemon = rig.Start(d.t, b.Command(slices.Concat(run, d.Flags(), d.flags, flags)...))
	d.await("the daemon's first epoch", func() bool { return d.Latest().Term > term })
}

func (d *deployment) stop() {
	d.t.Helper()
	d.daemon.Terminate(d.t)
}

func (d *deployment) await(what string, done func() bool) {
	d.t.Helper()
	rig.Await(d.t, what, func() bool {
		if d.daemon.Exited() {
			d.t.Fatalf("starling ended with status %d before %s", d.daemon.Status(), what)
		}
		return done()
	})
}

// send produces records, and waits until the topics and the lookups reflect them.
func (d *deployment) send(records ...*kgo.Record) {
	d.t.Helper()
	check(d.t, d.Client.ProduceSync(d.t.Context(), records...).FirstErr())
	d.AwaitInput(d.t, d.daemon)
	epoch := d.Latest().Epoch.Epoch
	d.await("lookups from that epoch", func() bool {
		var answer struct{ Epoch int64 }
		_, body := d.get("/v1/clusters")
		return json.Unmarshal([]byte(body), &answer) == nil && answer.Epoch >= epoch
	})
}

// read returns the records of the output topic, or of the one with this suffix.
func (d *deployment) read(suffix string) []*kgo.Record {
	return kafkatest.ReadAll(d.t, d.Brokers, d.Output+suffix)
}

func (d *deployment) get(path string) (status int, body string) {
	d.t.Helper()
	response, err := http.Get("http://" + d.address + path)
	check(d.t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	check(d.t, err)
	return response.StatusCode, string(data)
}

func (d *deployment) watchArguments(flags ...string) []string {
	return append([]string{"watch", "--brokers", strings.Join(d.Brokers, ","), "--output-topic", d.Output}, flags...)
}

// watchCurrent returns what this binary's "watch --current" prints.
func (d *deployment) watchCurrent(b rig.Binary) string {
	d.t.Helper()
	return rig.Run(d.t, b.Command(d.watchArguments("--current")...))
}

// fold returns the clustering at the end of what watch printed. It passes over lines of the log.
func fold(printed string) map[string]int64 {
	clusters := map[string]int64{}
	for line := range strings.Lines(printed) {
		var a struct {
			Vertex  string
			Cluster int64
		}
		if json.Unmarshal([]byte(line), &a) != nil {
			continue
		}
		clusters[a.Vertex] = a.Cluster
		if a.Cluster == 0 {
			delete(clusters, a.Vertex)
		}
	}
	return clusters
}
