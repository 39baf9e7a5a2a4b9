package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"golang.org/x/text/language"
	textmessage "golang.org/x/text/message"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/cli/demo"
	"github.com/starling-graph/starling/internal/cli/feed"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/edgefile"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// storyPace is the time between the scenes that send --demo produces.
const storyPace = 3 * time.Second

type sendCommand struct {
	*cobra.Command
	input    inputFlags
	keyField string
	story    bool
	timeout  time.Duration
	cfg      config.Config
	log      *zap.Logger
}

func newSendCommand() *cobra.Command {
	c := &sendCommand{Command: &cobra.Command{
		Use:   "send FILE",
		Short: "Produce a file's edges or events to the input topic",
		Long: `Produce the edges or events of FILE to the input topic, keyed by edge and in their order.
A missing topic is created with unlimited retention. FILE may be gzipped, or - for standard input.

A file is checked to its end before anything is sent. A pipe is sent as it is read.

The events say that --map and the prefixes have been applied to them, and carry --directed and
--repeats sum, so the daemon reads them alike with these settings or without.

Where sources are set, --input-topic names one of them, and its settings apply.`,
		Example: `  starling send edges.csv
  echo '+ alice bob' | starling send -
  starling send payments.csv --u-field payer --v-field payee --time-field paid_at
  starling send links.csv --key-field tenant
  starling send --demo`,
	}}
	c.Args = func(_ *cobra.Command, args []string) error {
		if c.story && len(args) != 0 || !c.story && len(args) != 1 {
			return errors.New("send takes either one FILE (- for standard input) or --demo")
		}
		if c.story && c.keyField != "" {
			return errors.New("--key-field names a field of FILE, and --demo has none")
		}
		return nil
	}
	c.Flags().BoolVar(&c.story, "demo", false, "Send the demo's generated stream at a gentle pace, until interrupted.")
	c.Flags().DurationVar(&c.timeout, "timeout", defaultTimeout, "How long to retry a request to Kafka. 0 is for ever.")
	c.Flags().StringVar(&c.keyField, "key-field", "", "Dotted `path` or column to key each message by, such as the tenant, in place of its edge.")
	c.input.register(c.Flags())
	settings := bindLogged(c.Command, config.Kafka, "input-topic", "partitions", "replication-factor", config.Formats)
	c.RunE = func(_ *cobra.Command, args []string) (err error) {
		if c.cfg, c.log, err = settings(); err != nil {
			return err
		}
		if c.cfg, err = asSource(c.Command, c.cfg); err != nil {
			return usageError{err}
		}
		if c.story {
			return unlessInterrupted(c.Context(), c.sendStory())
		}
		return c.sendFile(args[0])
	}
	return c.Command
}

func (c *sendCommand) format() format.Options {
	o := wiring.Format(c.cfg)
	o.KeyField = c.keyField
	return o
}

func (c *sendCommand) open(path string) (*edgefile.Reader, error) {
	o := c.input.options
	o.Options = c.format()
	return c.input.openWith(c.Command, path, o)
}

func (c *sendCommand) withFeed(work func(context.Context, *feed.Feed) error) error {
	return withClient(c.Context(), c.cfg, c.log, c.timeout, func(ctx context.Context, client *kafka.Client) error {
		o := feedOptions(c.cfg, c.log)
		o.Encoder = c.format().Encoder()
		f, err := feed.Open(ctx, client, o)
		if err != nil {
			return err
		}
		return work(ctx, f)
	})
}

func feedOptions(cfg config.Config, log *zap.Logger) feed.Options {
	return feed.Options{
		Topic: cfg.InputTopic, Partitions: cfg.Partitions, ReplicationFactor: cfg.ReplicationFactor,
		Encoder: wiring.Format(cfg).Encoder(), Logger: log,
	}
}

func (c *sendCommand) sendStory() error {
	return c.withFeed(func(ctx context.Context, f *feed.Feed) error {
		for scene := range demo.Story(demo.Seed) {
			if err := f.Send(ctx, scene.Events); err != nil {
				return err
			}
			c.log.Info(scene.Caption, zap.Int("events", len(scene.Events)))
			if demo.Wait(ctx, storyPace) != nil {
				break
			}
		}
		return ctx.Err()
	})
}

func (c *sendCommand) sendFile(path string) error {
	if err := c.checkFile(path); err != nil {
		return fmt.Errorf("nothing was sent: %w", err)
	}
	reader, err := c.open(path)
	if err != nil {
		return fmt.Errorf("nothing was sent: %w", err)
	}
	sent, began := 0, false
	err = c.withFeed(func(ctx context.Context, f *feed.Feed) error {
		defer func() { sent = f.Sent() }()
		for events, err := range reader.Chunks() {
			if err != nil {
				return err
			}
			began = true
			if err := f.SendRows(ctx, events, reader.RowWeights()); err != nil {
				return err
			}
		}
		return nil
	})
	_ = reader.Close() // it was only read; this clears the progress bar
	events := counted(textmessage.NewPrinter(language.English), sent, "event")
	switch {
	case err == nil:
		_, err = fmt.Fprintf(c.OutOrStdout(), "Sent %s to topic %q.\n", events, c.cfg.InputTopic)
		return err
	case began && c.cfg.Repeats == format.Sum:
		return fmt.Errorf("only part of the input was sent, at least %s; under --repeats sum, sending those again would count them twice: %w", events, err)
	case began:
		return fmt.Errorf("only part of the input was sent, at least %s; sending all of it again is safe: %w", events, err)
	default:
		return fmt.Errorf("nothing was sent: %w", err)
	}
}

// checkFile reads through a file that can be read twice, since a topic cannot take events back.
func (c *sendCommand) checkFile(path string) error {
	if path == "-" || !isRegular(path) {
		return nil
	}
	reader, err := c.open(path)
	if err != nil {
		return err
	}
	return drain(c.Context(), reader, func([]snapshot.Event) {})
}

// isRegular leaves out /dev/stdin and /dev/fd/N, whose readers share one position on some systems.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && !strings.HasPrefix(path, "/dev/")
}
