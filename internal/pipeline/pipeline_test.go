package pipeline_test

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/pipeline"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/snapshot"
)

// A process runs pipelines until its test ends.
type process struct {
	*testing.T
	ctx      context.Context
	tasks    *errgroup.Group
	brokers  []string
	client   *kafka.Client
	registry *prometheus.Registry
}

func newProcess(t *testing.T) *process {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	tasks, ctx := errgroup.WithContext(ctx)
	t.Cleanup(func() {
		stop()
		if err := tasks.Wait(); err != nil {
			t.Error(err)
		}
		client.Close()
	})
	return &process{t, ctx, tasks, brokers, client, prometheus.NewRegistry()}
}

// start runs a pipeline on new topics.
func (r *process) start() (*pipeline.Pipeline, config.Config) {
	cfg := config.Default()
	cfg.InputTopic, cfg.OutputTopic, cfg.DataDir = kafkatest.Name(r.T), kafkatest.Name(r.T), r.TempDir()
	cfg.Interval = 20 * time.Millisecond
	cfg, err := cfg.Resolve()
	if err != nil {
		r.Fatal(err)
	}
	kafkatest.CreateTopic(r.T, r.brokers, cfg.InputTopic, 1, nil)
	p, err := pipeline.New(cfg, pipeline.Host{
		Client: r.client, Metrics: prometheus.WrapRegistererWith(prometheus.Labels{"graph": cfg.OutputTopic}, r.registry), Logger: zap.NewNop(),
	})
	if err != nil {
		r.Fatal(err)
	}
	ended := make(chan struct{})
	r.Cleanup(func() { <-ended }) // before its folder goes
	r.tasks.Go(func() error {
		defer close(ended)
		return p.Run(r.ctx, func() (pipeline.Election, error) {
			return r.client.JoinElection(cfg.Group, cfg.InputTopics(), cfg.SessionTimeout)
		})
	})
	return p, cfg
}

func (r *process) send(cfg config.Config, events string) {
	record := &kgo.Record{Topic: cfg.InputTopic, Value: []byte(events)}
	if err := kafkatest.Client(r.T, r.brokers).ProduceSync(r.ctx, record).FirstErr(); err != nil {
		r.Fatal(err)
	}
}

func (r *process) awaitEdges(p *pipeline.Pipeline, edges int) {
	r.Helper()
	for last := p.Views()[0].Last(); last == nil || last.Edges != edges; last = p.Views()[0].Last() {
		if r.ctx.Err() != nil {
			r.Fatalf("the last epoch is %+v, want one of %d edges", last, edges)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func TestPipelinesShareAProcessButNoGraph(t *testing.T) {
	r := newProcess(t)
	byEdges := map[int]*pipeline.Pipeline{}
	for edges, events := range map[int]string{1: "+ a b", 2: "+ a c\n+ c d"} {
		p, cfg := r.start()
		r.send(cfg, events)
		byEdges[edges] = p
	}
	for edges, p := range byEdges {
		r.awaitEdges(p, edges)
	}
}

func TestSlotsShrinkWithTheGraphAndNoVertexMoves(t *testing.T) {
	const pairs, oneIn = 5000, 100
	r := newProcess(t)
	p, cfg := r.start()
	var added, removed strings.Builder
	wantRecords := map[string]int{"new": 1, "newer": 1}
	for i := range pairs {
		u, v := fmt.Sprint("u", i), fmt.Sprint("v", i)
		fmt.Fprintln(&added, "+", u, v)
		wantRecords[u], wantRecords[v] = 1, 1
		if i%oneIn != oneIn-1 {
			fmt.Fprintln(&removed, "-", u, v)
			wantRecords[u], wantRecords[v] = 2, 2
		}
	}
	r.send(cfg, added.String())
	r.awaitEdges(p, pairs)
	r.send(cfg, removed.String())
	r.awaitEdges(p, pairs/oneIn)
	r.send(cfg, "+ new newer")
	r.awaitEdges(p, pairs/oneIn+1)

	for slots, vertices := 1, 0; slots != vertices; time.Sleep(10 * time.Millisecond) {
		if err := p.ReadGraph(r.ctx, func(g *snapshot.Graph) { slots, vertices = g.Slots(), g.Vertices() }); err != nil {
			t.Fatalf("%d vertices have %d slots: %v", vertices, slots, err)
		}
	}
	records := map[string]int{}
	for _, record := range kafkatest.ReadAll(t, r.brokers, cfg.OutputTopic) {
		records[string(record.Key)]++
	}
	if !maps.Equal(records, wantRecords) {
		t.Error("a vertex has other records than its first and its tombstone")
	}
}
