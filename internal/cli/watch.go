package cli

import (
	"bufio"
	"context"
	"encoding/json"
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
it is whole. A vertex that leaves the graph has "cluster":null. If the daemon is sharded,
each line has its "shard".

With --epochs it prints each epoch's record instead: its measures, and how far it has read each source.`,
		Example: `  starling watch
  starling watch --current --brokers kafka:9092 > clusters.jsonl
  starling watch --epochs --level 1`,
		Args: cobra.NoArgs,
	}
	current := cmd.Flags().Bool("current", false, "Print the assignments of the latest epoch, and end.")
	epochs := cmd.Flags().Bool("epochs", false, "Print epoch records instead of assignments.")
	level := cmd.Flags().Uint8("level", 0, "The finer level to follow, from 1. 0 is the main one.")
	timeout := cmd.Flags().Duration("timeout", defaultTimeout, "With --current, how long to try to reach a broker. 0 is for ever.")
	settings := bindLogged(cmd, config.Kafka, "output-topic", "epoch-topic")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, log, err := settings()
		if err != nil {
			return err
		}
		cfg = cfg.Level(int(*level))
		show := func(update subscriber.Update) error {
			if *epochs {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(update.Epoch)
			}
			return printAssignments(cmd.OutOrStdout(), update.Changes)
		}
		if *current {
			return showCurrent(cmd.Context(), cfg, log, *timeout, show)
		}
		return unlessInterrupted(cmd.Context(), showUpdates(cmd.Context(), cfg, log, show))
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

func showCurrent(ctx context.Context, cfg config.Config, log *zap.Logger, timeout time.Duration, show func(subscriber.Update) error) error {
	err := withClient(ctx, cfg, log, timeout, func(ctx context.Context, client *kafka.Client) error {
		_, err := client.Describe(ctx, cfg.OutputTopic)
		return err
	})
	if errors.Is(err, kafka.ErrNoTopic) {
		return fmt.Errorf(`%w; start "starling run", or set --output-topic to the topic that it writes`, err)
	} else if err != nil {
		return err
	}
	updates, err := subscriber.CurrentByShard(ctx, subscriberOptions(cfg, log))
	if err != nil {
		return err
	}
	for _, update := range updates {
		if err := show(update); err != nil {
			return err
		}
	}
	return nil
}

func showUpdates(ctx context.Context, cfg config.Config, log *zap.Logger, show func(subscriber.Update) error) error {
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
		if err := show(update); err != nil {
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
