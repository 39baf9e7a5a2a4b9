package cli

import (
	"context"
	"errors"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/cli/demo"
	"github.com/starling-graph/starling/internal/cli/feed"
	"github.com/starling-graph/starling/internal/daemon"
	"github.com/starling-graph/starling/internal/daemon/logging"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/kafka/embedded"
	"github.com/starling-graph/starling/subscriber"
)

type demoCommand struct {
	*cobra.Command
	input inputFlags
	exit  bool
}

func newDemoCommand() *cobra.Command {
	c := &demoCommand{Command: &cobra.Command{
		Use:   "demo [FILE]",
		Short: "See Starling at work, with nothing else to install",
		Long: `Start a broker and the daemon in this process, send them a stream, and tell how the clusters
change. The stream is FILE, or else a generated town whose clubs grow, merge and split.
Nothing is left on disk afterwards.`,
		Example: `  starling demo
  starling demo --exit
  starling demo edges.csv --max-cluster-size 50`,
		Args: cobra.MaximumNArgs(1),
	}}
	c.Flags().BoolVar(&c.exit, "exit", false, "End with a summary once the stream is clustered.")
	c.input.register(c.Flags())
	settings := bindSettings(c.Command, config.Clustering, config.Epochs, config.Formats, "listen")
	c.RunE = func(_ *cobra.Command, args []string) error {
		cfg, err := settings()
		if err != nil {
			return err
		}
		ctx, stop := surviveHangup(c.Context())
		defer stop()
		c.SetContext(ctx)
		err = c.run(cfg, args)
		switch {
		case errors.Is(err, syscall.EPIPE): // as in starling demo | head
			return nil
		case c.exit:
			return err
		}
		return unlessInterrupted(ctx, err)
	}
	return c.Command
}

// surviveHangup keeps a closed terminal or pipe from ending the process before it has tidied up.
func surviveHangup(ctx context.Context) (_ context.Context, stop func()) {
	// The write then fails instead. The signal must not end ctx, since a closed socket raises it too.
	pipes := make(chan os.Signal, 1)
	signal.Notify(pipes, syscall.SIGPIPE)
	if signal.Ignored(syscall.SIGHUP) { // under nohup
		return ctx, func() { signal.Stop(pipes) }
	}
	ctx, cancel := signal.NotifyContext(ctx, syscall.SIGHUP)
	return ctx, func() { cancel(); signal.Stop(pipes) }
}

// run chooses the stream and its pace.
func (c *demoCommand) run(cfg config.Config, args []string) error {
	out := c.OutOrStdout()
	show := demo.Show{Scenes: demo.Generated(c.exit), Screen: demo.NewScreen(out, logging.Colorful(out))}
	growth := 2.0 // nobody reads along, so a file goes by in a few large steps
	switch {
	case !c.exit:
		show.Pause, growth = 2*time.Second, 0.5
	case logging.IsTerminal(out) && len(args) == 0:
		show.Pause = time.Second
	}
	if len(args) == 1 {
		reader, err := c.input.open(c.Command, cfg, args[0])
		if err != nil {
			return err
		}
		defer reader.Close()
		show.Scenes, show.Pause = demo.Cut(reader.Chunks(), growth), show.Pause/2
	}
	return c.serve(cfg, show)
}

// serve runs a broker and a daemon for as long as the show lasts.
func (c *demoCommand) serve(cfg config.Config, show demo.Show) (err error) {
	log, err := logging.New(c.ErrOrStderr(), "warn", "text")
	if err != nil {
		return err
	}
	if cfg.DataDir, err = os.MkdirTemp("", "starling-demo-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(cfg.DataDir)) }()
	broker, err := embedded.Start(embedded.Options{Logger: log})
	if err != nil {
		return err
	}
	defer broker.Close()
	cfg.Brokers, cfg.Interval = []string{broker.Addr()}, 100*time.Millisecond
	if cfg.Listen == config.Default().Listen {
		cfg.Listen = orFreePort(cfg.Listen)
	}

	page := make(chan string, 1)
	if cfg.Listen == "" {
		page <- ""
	}
	tasks, ctx := errgroup.WithContext(c.Context())
	ctx, end := context.WithCancel(ctx)
	tasks.Go(func() error {
		return daemon.Run(ctx, daemon.Options{Config: cfg, Logger: log, OnListen: func(addr string) { page <- pageURL(addr) }})
	})
	tasks.Go(func() error {
		defer end()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case show.Page = <-page:
			return c.play(ctx, cfg, log, show)
		}
	})
	return tasks.Wait()
}

func orFreePort(address string) string {
	if listener, err := net.Listen("tcp", address); err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

func (c *demoCommand) play(ctx context.Context, cfg config.Config, log *zap.Logger, show demo.Show) error {
	show.Screen.Welcome(show.Page, cfg.Brokers[0])
	return withClient(ctx, cfg, log, 0, func(ctx context.Context, client *kafka.Client) (err error) {
		if show.Input, err = feed.Open(ctx, client, feedOptions(cfg, log)); err != nil {
			return err
		}
		if show.Output, err = subscriber.New(subscriberOptions(cfg, log)); err != nil {
			return err
		}
		defer show.Output.Close()
		if err := show.Play(ctx); err != nil || c.exit {
			return err
		}
		show.Screen.Remind(show.Page)
		<-ctx.Done()
		return nil
	})
}
