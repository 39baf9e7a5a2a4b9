// Package examples holds subscribers in other languages, and tests them against the daemon.
package examples

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/cli"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/subscriber"
)

// The first step makes two triangles, and the second removes a vertex and adds one.
var steps = []string{
	`[{"u":"a","v":"b"},{"u":"b","v":"c \"é"},{"u":"a","v":"c \"é"},{"u":"x","v":"y"},{"u":"y","v":"z"},{"u":"z","v":"x"}]`,
	"- x z\n- y z\n+ a new\n",
}

type clustering = map[string]subscriber.ClusterID

// A stage is a running daemon.
type stage struct {
	t              *testing.T
	ctx            context.Context
	brokers, topic string
}

func inBothModes(t *testing.T, test func(stage), flags ...string) {
	for _, delivery := range []string{"idempotent", "transactional"} {
		t.Run(delivery, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			s := stage{t, ctx, strings.Join(kafkatest.Brokers(t), ","), kafkatest.Name(t)}
			dir, done := t.TempDir(), make(chan struct{})
			go func() {
				defer close(done)
				s.starling("", append([]string{"run", "--output-topic", s.topic, "--delivery", delivery, "--data-dir", dir, "--listen", "", "--interval", "10ms"}, flags...)...)
			}()
			defer func() { cancel(); <-done }()
			test(s)
		})
	}
}

func (s stage) starling(stdin string, args ...string) {
	args = append(args, "--brokers", s.brokers, "--input-topic", s.topic+".in")
	if status := cli.Main(s.ctx, args, strings.NewReader(stdin), io.Discard, s.t.Output()); status != 0 {
		s.t.Errorf("starling %v ended with status %d", args, status)
	}
}

func (s stage) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// play sends a step, and returns the epoch that reflects it.
func (s stage) play(step int) (epoch int64, clusters clustering) {
	s.starling(steps[step], "send", "-")
	sent := len(kafkatest.ReadAll(s.t, strings.Split(s.brokers, ","), s.topic+".in"))
	for {
		update, _ := subscriber.Current(s.ctx, subscriber.Options{Brokers: strings.Split(s.brokers, ","), OutputTopic: s.topic})
		s.check(s.ctx.Err())
		read := 0
		for _, offset := range update.Epoch.InputOffsets {
			read += int(offset)
		}
		if read == sent {
			clusters = clustering{}
			for _, a := range update.Changes {
				clusters[a.Vertex] = a.Cluster
			}
			return update.Epoch.Epoch, clusters
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// forge writes records that no leader could have written, with keys that Starling repairs elsewhere or never.
func (s stage) forge() {
	client := kafkatest.Client(s.t, strings.Split(s.brokers, ","), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	var records []*kgo.Record
	for _, epoch := range []string{
		`{"epoch":9,"term":9007200,"input_offsets":{"0":0},"output_offsets":{"0":0}}`,
		`{"epoch":9,"term":50,"output_offsets":{"0":0}}`, `{"term":"high"}`, `[]`, `nonsense`,
	} {
		records = append(records, &kgo.Record{Topic: s.topic + ".epochs", Key: []byte("forged"), Value: []byte(epoch)})
	}
	for partition := range int32(2) {
		for term, value := range map[string]string{"9007200": `{"cluster":7}`, "high": `{"cluster":7}`, "01": `{"cluster":1000000001}`, "001": "nonsense"} {
			records = append(records, &kgo.Record{
				Topic: s.topic, Partition: partition, Key: []byte("ghost " + term), Value: []byte(value),
				Headers: []kgo.RecordHeader{{Key: "term", Value: []byte(term)}},
			})
		}
	}
	s.check(client.ProduceSync(s.ctx, records...).FirstErr())
}

func TestWatchFollowsALevel(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(s stage) {
		s.play(0)
		var out strings.Builder
		args := []string{"watch", "--current", "--epochs", "--level", "1", "--brokers", s.brokers, "--output-topic", s.topic}
		for cli.Main(s.ctx, args, nil, &out, io.Discard) != 0 { // the level's record follows the main one's
			s.check(s.ctx.Err())
		}
		var e subscriber.Epoch
		s.check(json.Unmarshal([]byte(out.String()), &e))
		if e.Lambda != 0.125 {
			s.t.Errorf("got %+v, want the record of the level at 0.125", e)
		}
	}, "--levels", "0.125")
}

func requireKcat(t *testing.T) {
	for _, tool := range []string{"bash", "kcat", "jq"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
}

func TestKcat(t *testing.T) {
	t.Parallel()
	requireKcat(t)
	inBothModes(t, func(s stage) {
		s.play(0)
		s.forge()
		_, want := s.play(1)
		cmd := exec.CommandContext(s.ctx, "bash", "current.sh", s.brokers, s.topic)
		cmd.Stderr, cmd.WaitDelay = s.t.Output(), time.Second
		out, err := cmd.Output()
		s.check(err)
		var got clustering
		s.check(json.Unmarshal(out, &got))
		if len(want) != 6 || !maps.Equal(got, want) {
			s.t.Errorf("got %v, want %v", got, want)
		}
	})
}

// requirePython returns the interpreter in STARLING_TEST_PYTHON, or else python3.
func requirePython(t *testing.T) string {
	python := cmp.Or(os.Getenv("STARLING_TEST_PYTHON"), "python3")
	if err := exec.Command(python, "-c", "import confluent_kafka").Run(); err != nil {
		t.Skipf("%s has no confluent-kafka: %v", python, err)
	}
	return python
}

func TestPython(t *testing.T) {
	t.Parallel()
	python := requirePython(t)
	inBothModes(t, func(s stage) {
		s.play(0)
		cmd := exec.CommandContext(s.ctx, python, "follow.py", s.brokers, s.topic)
		cmd.Stderr = s.t.Output()
		out, err := cmd.StdoutPipe()
		s.check(err)
		s.check(cmd.Start())
		defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()

		lines, got := json.NewDecoder(out), clustering{}
		fold := func() int64 {
			var line struct {
				Epoch   int64
				Changes clustering
			}
			s.check(lines.Decode(&line))
			maps.Copy(got, line.Changes)
			maps.DeleteFunc(got, func(_ string, cluster subscriber.ClusterID) bool { return cluster == subscriber.NoCluster })
			return line.Epoch
		}
		reached := fold()
		s.forge()
		epoch, want := s.play(1)
		for reached < epoch {
			reached = fold()
		}
		if len(want) != 6 || !maps.Equal(got, want) {
			s.t.Errorf("got %v, want %v", got, want)
		}
	})
}
