package pipeline_test

import (
	"context"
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
)

func TestPipelinesShareAProcessButNoGraph(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	tasks, ctx := errgroup.WithContext(ctx)
	registry := prometheus.NewRegistry()

	byEdges := map[int]*pipeline.Pipeline{}
	for edges, events := range map[int]string{1: "+ a b", 2: "+ a c\n+ c d"} {
		cfg := config.Default()
		cfg.InputTopic, cfg.OutputTopic, cfg.DataDir = kafkatest.Name(t), kafkatest.Name(t), t.TempDir()
		cfg, err := cfg.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		kafkatest.CreateTopic(t, brokers, cfg.InputTopic, 1, nil)
		if err := kafkatest.Client(t, brokers).ProduceSync(ctx, &kgo.Record{Topic: cfg.InputTopic, Value: []byte(events)}).FirstErr(); err != nil {
			t.Fatal(err)
		}
		p, err := pipeline.New(cfg, pipeline.Host{
			Client: client, Metrics: prometheus.WrapRegistererWith(prometheus.Labels{"graph": cfg.OutputTopic}, registry), Logger: zap.NewNop(),
		})
		if err != nil {
			t.Fatal(err)
		}
		byEdges[edges] = p
		tasks.Go(func() error {
			return p.Run(ctx, func() (pipeline.Election, error) {
				return client.JoinElection(cfg.Group, cfg.InputTopics(), cfg.SessionTimeout)
			})
		})
	}

	for edges, p := range byEdges {
		for last := p.Views()[0].Last(); last == nil || last.Edges != edges; last = p.Views()[0].Last() {
			if ctx.Err() != nil {
				t.Fatalf("the last epoch is %+v, want one of %d edges: %v", last, edges, tasks.Wait())
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
	stop()
	if err := tasks.Wait(); err != nil {
		t.Error(err)
	}
}
