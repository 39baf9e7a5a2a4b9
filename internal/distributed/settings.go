package distributed

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/wiring"
)

// settings carry the driver's Config to the executors, whose own environment may differ.
type settings struct {
	Config config.Config
	// HasMinWeight keeps a MinWeight of 0, which gob would drop.
	HasMinWeight bool
}

// settingsOf leaves the secrets out unless the step connects to Kafka.
func settingsOf(c config.Config, connects bool) settings {
	if !connects {
		c.SASLPassword, c.OAuthClientSecret, c.RegistryPassword = "", "", ""
	}
	return settings{c, c.MinWeight != nil}
}

func (s settings) format() format.Options {
	if s.HasMinWeight && s.Config.MinWeight == nil {
		s.Config.MinWeight = new(0.0)
	}
	return wiring.Format(s.Config)
}

func (s settings) connect() *kafka.Client {
	client, err := kafka.NewClient(wiring.Kafka(s.Config, zap.NewNop()))
	dataflow.Check(err)
	return client
}

// patience is how long an executor waits for Kafka, before it leaves the next try to Spark.
const patience = time.Minute

// watched returns a context that ends once the client has been in trouble for too long.
func watched(parent context.Context, client *kafka.Client) (context.Context, context.CancelFunc) {
	ctx, giveUp := context.WithCancelCause(parent)
	go func() {
		for healthy := time.Now(); ctx.Err() == nil; time.Sleep(time.Second) {
			trouble := client.Trouble()
			switch {
			case trouble == nil:
				healthy = time.Now()
			case time.Since(healthy) > patience:
				giveUp(fmt.Errorf("an executor gave up on Kafka after %v: %w", patience, trouble))
			}
		}
	}()
	return ctx, func() { giveUp(nil) }
}

// checkKafka is dataflow.Check for a call under a watched context.
func checkKafka(ctx context.Context, err error) {
	if err != nil {
		dataflow.Check(cmp.Or(context.Cause(ctx), err))
	}
}

// scanPartition visits the records between two offsets of one partition of the span's topic.
func scanPartition(t *dataflow.Task, client *kafka.Client, span kafka.Span, partition int32, from, to int64, visit func(kafka.Record)) {
	if from >= to {
		return
	}
	ctx, cancel := watched(t.Context, client)
	defer cancel()
	span.From, span.Until = message.Offsets{partition: from}, message.Offsets{partition: to}
	stream, err := client.Follow(ctx, span)
	checkKafka(ctx, err)
	defer stream.Close()
	for !stream.Done() {
		checkKafka(ctx, stream.Fetch(ctx, func(r kafka.Record) error {
			visit(r)
			return nil
		}))
	}
}
