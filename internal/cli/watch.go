package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/subscriber"
)

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print cluster assignments as they change",
		Long: `Print each vertex's present assignment as a JSON line, then the changes of each epoch once
it is whole. A vertex that leaves the graph has "cluster":null.`,
		Example: `  starling watch
  starling watch --current --brokers kafka:9092 > clusters.jsonl`,
		Args: cobra.NoArgs,
	}
	current := cmd.Flags().Bool("current", false, "Print the assignments of the latest epoch, and end.")
	timeout := cmd.Flags().Duration("timeout", defaultTimeout, "With --current, how long to try to reach a broker. 0 is for ever.")
	settings := bindLogged(cmd, config.Kafka, "output-topic", "epoch-topic")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, log, err := settings()
		if err != nil {
			return err
		}
		if *current {
			return printCurrent(cmd.Context(), cmd.OutOrStdout(), cfg, log, *timeout)
		}
		return unlessInterrupted(cmd.Context(), printUpdates(cmd.Context(), cmd.OutOrStdout(), cfg, log))
	}
	return cmd
}

// unlessInterrupted is for commands that have no end but a signal.
func unlessInterrupted(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func subscriberOptions(cfg config.Config, log *zap.Logger) subscriber.Options {
	return subscriber.Options{
		Brokers: cfg.Brokers, OutputTopic: cfg.OutputTopic, EpochTopic: cfg.EpochTopic, Logger: log,
		TLS: cfg.TLS, TLSCA: cfg.TLSCA, TLSCert: cfg.TLSCert, TLSKey: cfg.TLSKey, TLSServerName: cfg.TLSServerName,
		SASLMechanism: cfg.SASLMechanism, SASLUser: cfg.SASLUser, SASLPassword: cfg.SASLPassword.Reveal(),
		OAuthTokenURL: cfg.OAuthTokenURL, OAuthClientID: cfg.OAuthClientID, OAuthClientSecret: cfg.OAuthClientSecret.Reveal(),
		OAuthScope: cfg.OAuthScope, OAuthCA: cfg.OAuthCA,
		OAuthTokenFile: cfg.OAuthTokenFile, OAuthTokenCommand: cfg.OAuthTokenCommand, OAuthExtensions: cfg.OAuthExtensions,
	}
}

func printCurrent(ctx context.Context, w io.Writer, cfg config.Config, log *zap.Logger, timeout time.Duration) error {
	err := withClient(ctx, cfg, log, timeout, func(ctx context.Context, client *kafka.Client) error {
		_, err := client.Describe(ctx, cfg.OutputTopic)
		return err
	})
	if errors.Is(err, kafka.ErrNoTopic) {
		return fmt.Errorf(`%w; start "starling run", or set --output-topic to the topic that it writes`, err)
	} else if err != nil {
		return err
	}
	update, err := subscriber.Current(ctx, subscriberOptions(cfg, log))
	if err != nil {
		return err
	}
	return printAssignments(w, update.Changes)
}

func printUpdates(ctx context.Context, w io.Writer, cfg config.Config, log *zap.Logger) error {
	s, err := subscriber.New(subscriberOptions(cfg, log))
	if err != nil {
		return err
	}
	defer s.Close()
	for {
		update, err := s.Next(ctx)
		if err != nil {
			return err
		}
		if err := printAssignments(w, update.Changes); err != nil {
			return err
		}
	}
}

func printAssignments(w io.Writer, assignments []subscriber.Assignment) error {
	out := bufio.NewWriterSize(w, 64<<10)
	for _, a := range assignments {
		if _, err := out.Write(append(export.EscapeUnprintable(a.AppendJSON(out.AvailableBuffer())), '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}
