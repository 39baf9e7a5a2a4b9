package pipeline

import (
	"context"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestLagGrowsWhileIngestionIsHeldUp(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, topic, 1, nil)
	for range 3 {
		if err := kafkatest.Client(t, brokers).ProduceSync(t.Context(), &kgo.Record{Topic: topic}).FirstErr(); err != nil {
			t.Fatal(err)
		}
	}
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	p, err := New(config.Config{InputTopic: topic}, Host{Client: client, Metrics: prometheus.NewRegistry(), Logger: zap.NewNop()})
	if err != nil {
		t.Fatal(err)
	}
	p.status.advance(message.Inputs{{Topic: topic, Offsets: message.Offsets{0: 1}}}, lag{topic: {0: 0}}, 1, 1, true, true)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	go func() { _ = p.watchLag(ctx) }()
	for p.Status().Lag[0] != 2 {
		if sleep(ctx, 20*time.Millisecond) != nil {
			t.Fatalf("the lag is %v, want 2", p.Status().Lag)
		}
	}
}
