package distributed

import (
	"cmp"
	"context"
	"errors"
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
	Timeout      time.Duration
}

// settings leaves the secrets out unless the step connects to Kafka.
func (j *Job) settings(c config.Config, connects bool) settings {
	if !connects {
		c.SASLPassword, c.OAuthClientSecret, c.RegistryPassword = "", "", ""
	}
	return settings{c, c.MinWeight != nil, j.Timeout}
}

func (s settings) format() format.Options {
	if s.HasMinWeight && s.Config.MinWeight == nil {
		s.Config.MinWeight = new(0.0)
	}
	return wiring.Format(s.Config)
}

// A connection is a task's Kafka client. Its context ends once Kafka has been out of reach for too
// long, which leaves the next try to Spark.
type connection struct {
	*kafka.Client
	ctx    context.Context
	cancel context.CancelFunc
	// skips, if set, says whether to go on after a batch that cannot be read.
	skips func(error) bool
}

func (s settings) connect(ctx context.Context) *connection {
	client, err := kafka.NewClient(wiring.Kafka(s.Config, zap.NewNop()))
	dataflow.Check(err)
	ctx, cancel := client.WithPatience(ctx, s.Timeout)
	return &connection{Client: client, ctx: ctx, cancel: cancel}
}

func (c *connection) close() {
	c.cancel()
	c.Close()
}

func (c *connection) check(err error) {
	if err != nil {
		dataflow.Check(cmp.Or(context.Cause(c.ctx), err))
	}
}

// scan visits the records between two offsets of one partition of the span's topic.
func (c *connection) scan(span kafka.Span, partition int32, from, to int64, visit func(kafka.Record)) {
	if from >= to {
		return
	}
	span.From, span.Until = message.Offsets{partition: from}, message.Offsets{partition: to}
	stream, err := c.Follow(c.ctx, span)
	c.check(err)
	defer stream.Close()
	for !stream.Done() {
		err := stream.Fetch(c.ctx, func(r kafka.Record) error {
			visit(r)
			return nil
		})
		if c.skips != nil && errors.As(err, new(*kafka.BatchError)) && c.skips(err) {
			stream.Cursors()[0].SkipBatch()
			continue
		}
		c.check(err)
	}
}
