package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/wiring"
)

type previewCommand struct {
	*cobra.Command
	input   inputFlags
	limit   int
	latest  bool
	timeout time.Duration
	report  previewReport
}

func newPreviewCommand() *cobra.Command {
	c := &previewCommand{Command: &cobra.Command{
		Use:   "preview [FILE]",
		Short: "Show the events that a topic's records or a file's rows give",
		Long: `Read a few records of the input topic, or of each source, or a few rows of FILE. Print each with
the events that it gives under these settings, or with the reason why it is refused.

Nothing is written: no topic, consumer group or store. The status is 1 if anything was refused.`,
		Example: `  starling preview --input-topic shop.public.payments --u-field payer --v-field payee
  starling preview --config starling.yaml --latest
  starling preview matches.csv --map '{u: .left, v: .right, weight: (.score | tonumber)}'`,
		Args: cobra.MaximumNArgs(1),
	}}
	c.Flags().IntVar(&c.limit, "limit", 10, "How many records to read of each topic, or rows of the file.")
	c.Flags().BoolVar(&c.latest, "latest", false, "Read a topic's latest records, not its earliest.")
	c.Flags().DurationVar(&c.timeout, "timeout", defaultTimeout, "How long to retry a request to Kafka. 0 is for ever.")
	c.input.register(c.Flags())
	settings := bindLogged(c.Command, config.Kafka, "input-topic", "sources", config.Formats)
	c.RunE = func(_ *cobra.Command, args []string) error {
		cfg, log, err := settings()
		c.report.out = c.OutOrStdout()
		switch {
		case err != nil:
			return err
		case c.limit < 1:
			return usageErrorf("--limit is %d; it must be 1 or more", c.limit)
		case len(args) == 1 && c.latest:
			return usageErrorf("--latest is for a topic; a file is read from its start")
		case len(args) == 1:
			return c.previewFile(cfg, args[0])
		}
		sources, err := c.sources(cfg)
		if err != nil {
			return usageError{err}
		}
		return withClient(c.Context(), cfg, log, c.timeout, func(ctx context.Context, client *kafka.Client) error {
			return c.previewTopics(ctx, client, sources)
		})
	}
	return c.Command
}

func (c *previewCommand) previewFile(cfg config.Config, path string) error {
	reader, err := c.input.open(c.Command, cfg, path)
	if err != nil {
		return err
	}
	defer reader.Close()
	for row, err := range reader.Rows() {
		if err != nil {
			return err
		}
		c.report.heading(row.Where)
		c.report.detail("row", row.Text)
		c.report.outcome(row.Events, 0, row.Err)
		if c.report.read == c.limit {
			break
		}
	}
	return c.report.finish("row")
}

type previewSource struct {
	topic   string
	decoder *format.Decoder
}

func (c *previewCommand) sources(cfg config.Config) (sources []previewSource, err error) {
	inputs, err := cfg.Inputs()
	if err != nil {
		return nil, err
	}
	for _, input := range inputs {
		o := wiring.Format(input)
		o.Note = func(text string) { printNote(c.Command, "%s: %s", input.InputTopic, text) }
		decoder, err := format.NewDecoder(o)
		if err != nil {
			return nil, fmt.Errorf("for topic %q: %w", input.InputTopic, err)
		}
		sources = append(sources, previewSource{input.InputTopic, decoder})
	}
	return sources, nil
}

// previewTopics goes on after a topic that is missing, as the daemon does.
func (c *previewCommand) previewTopics(ctx context.Context, client *kafka.Client, sources []previewSource) error {
	var missing []error
	for _, source := range sources {
		records, err := c.sample(ctx, client, source.topic)
		switch {
		case errors.Is(err, kafka.ErrNoTopic):
			missing = append(missing, err)
		case err != nil:
			return err
		case len(records) == 0:
			printNote(c.Command, "%s: the topic has no records", source.topic)
		}
		for _, r := range records {
			if err := c.previewRecord(ctx, source, r); err != nil {
				return err
			}
		}
	}
	return errors.Join(append(missing, c.report.finish("record"))...)
}

func (c *previewCommand) previewRecord(ctx context.Context, source previewSource, r kafka.Record) error {
	record := format.Record{Topic: source.topic, Key: r.Key, Value: r.Value, Headers: r.Headers, Time: r.Time}
	events, err := source.decoder.DecodeRecord(ctx, nil, record)
	if _, refused := errors.AsType[*format.Error](err); err != nil && !refused {
		return err
	}
	key, value := source.decoder.Show(ctx, record)
	c.report.heading(fmt.Sprintf("%s, partition %d, offset %d", source.topic, r.Partition, r.Offset))
	if r.Key != nil {
		c.report.detail("key", key)
	}
	for _, h := range r.Headers {
		c.report.detail("header", fmt.Sprintf("%q: %q", h.Key, h.Value))
	}
	c.report.detail("value", value)
	c.report.outcome(events, r.Time, err)
	return nil
}

var errSampled = errors.New("enough records")

// sample returns a topic's earliest or latest records, in the order in which the daemon reads them.
func (c *previewCommand) sample(ctx context.Context, client *kafka.Client, topic string) ([]kafka.Record, error) {
	bounds, err := client.Bounds(ctx, topic)
	if err != nil {
		return nil, err
	}
	type ranked struct {
		kafka.Record
		rank int64 // the latest time so far in its partition, which keeps a partition's order
	}
	var all []ranked
	for partition, b := range bounds {
		if c.latest {
			// Transactions' markers take offsets too.
			b.Start = max(b.Start, b.Stable-2*min(int64(c.limit), b.Stable))
		}
		var rank int64
		enough := len(all) + c.limit
		from, to := message.Offsets{int32(partition): b.Start}, message.Offsets{int32(partition): b.Stable}
		err := client.Scan(ctx, topic, from, to, kafka.Committed, func(r kafka.Record) error {
			rank = max(rank, r.Time)
			r.Key, r.Value, r.Headers = bytes.Clone(r.Key), bytes.Clone(r.Value), slices.Clone(r.Headers)
			all = append(all, ranked{r, rank})
			if len(all) == enough && !c.latest {
				return errSampled
			}
			return nil
		})
		if err != nil && !errors.Is(err, errSampled) {
			return nil, err
		}
	}
	slices.SortStableFunc(all, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	records := make([]kafka.Record, min(c.limit, len(all)))
	if c.latest {
		all = all[len(all)-len(records):]
	}
	for i := range records {
		records[i] = all[i].Record
	}
	return records, nil
}
