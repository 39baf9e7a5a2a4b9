package examples

import (
	"encoding/json"
	"fmt"
	"maps"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/cli"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/subscriber"
)

// onTwoShards gives the test each shard's clustering. Both have a vertex "a".
func onTwoShards(t *testing.T, test func(s stage, want []clustering)) {
	inBothModes(t, func(s stage) {
		brokers := strings.Split(s.brokers, ",")
		kafkatest.CreateTopic(s.t, brokers, s.topic+".in", 2, nil)
		client := kafkatest.Client(s.t, brokers, kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.DefaultProduceTopic(s.topic+".in"))
		s.check(client.ProduceSync(s.ctx, &kgo.Record{Value: []byte("+ a b")}, &kgo.Record{Partition: 1, Value: []byte("+ a c")}).FirstErr())
		for ; ; time.Sleep(20 * time.Millisecond) {
			all, _ := subscriber.Current(s.ctx, subscriber.Options{Brokers: brokers, OutputTopic: s.topic})
			s.check(s.ctx.Err())
			if all.Epoch.Vertices == 4 {
				want := []clustering{{}, {}}
				for _, a := range all.Changes {
					want[*a.Shard][a.Vertex] = a.Cluster
				}
				test(s, want)
				return
			}
		}
	}, "--sharded")
}

func (s stage) expectAskingForAShard(program string, args ...string) {
	out, err := exec.CommandContext(s.ctx, program, args...).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "name one after the topic") {
		s.t.Errorf("without a shard: %v, %s", err, out)
	}
}

func TestWatchOnShards(t *testing.T) {
	t.Parallel()
	onTwoShards(t, func(s stage, want []clustering) {
		watch := func(flags ...string) *json.Decoder {
			var out strings.Builder
			args := append([]string{"watch", "--current", "--brokers", s.brokers, "--output-topic", s.topic}, flags...)
			if status := cli.Main(s.ctx, args, nil, &out, s.t.Output()); status != 0 {
				s.t.Fatalf("starling %v ended with status %d", args, status)
			}
			return json.NewDecoder(strings.NewReader(out.String()))
		}
		got := []clustering{{}, {}}
		for lines := watch(); lines.More(); {
			var a subscriber.Assignment
			s.check(lines.Decode(&a))
			got[*a.Shard][a.Vertex] = a.Cluster
		}
		if fmt.Sprint(got) != fmt.Sprint(want) || want[0]["a"] == want[1]["a"] {
			s.t.Errorf("got %v, want %v", got, want)
		}
		records := watch("--epochs")
		for shard := range int32(2) {
			var e subscriber.Epoch
			s.check(records.Decode(&e))
			if *e.Shard != shard || e.ObjectiveName == "" || e.SourceOffsets[s.topic+".in"][shard] != 1 {
				s.t.Errorf("the record of shard %d is %+v", shard, e)
			}
		}
	})
}

func TestKcatOnShards(t *testing.T) {
	t.Parallel()
	requireKcat(t)
	onTwoShards(t, func(s stage, want []clustering) {
		out, err := exec.CommandContext(s.ctx, "bash", "current.sh", s.brokers, s.topic, "1").Output()
		s.check(err)
		var got clustering
		s.check(json.Unmarshal(out, &got))
		if !maps.Equal(got, want[1]) {
			s.t.Errorf("got %v, want %v", got, want[1])
		}
		s.expectAskingForAShard("bash", "current.sh", s.brokers, s.topic)
	})
}

func TestPythonOnShards(t *testing.T) {
	t.Parallel()
	python := requirePython(t)
	onTwoShards(t, func(s stage, want []clustering) {
		cmd := exec.CommandContext(s.ctx, python, "follow.py", s.brokers, s.topic, "1")
		out, err := cmd.StdoutPipe()
		s.check(err)
		s.check(cmd.Start())
		defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
		var line struct{ Changes clustering }
		s.check(json.NewDecoder(out).Decode(&line))
		if !maps.Equal(line.Changes, want[1]) {
			s.t.Errorf("got %v, want %v", line.Changes, want[1])
		}
		s.expectAskingForAShard(python, "follow.py", s.brokers, s.topic)
	})
}
