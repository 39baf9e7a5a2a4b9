package cli

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/daemon/logging"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/wiring"
)

const defaultTimeout = 30 * time.Second

// bindLogged is bindSettings for a command that logs to standard error.
func bindLogged(cmd *cobra.Command, groups ...config.Group) func() (config.Config, *zap.Logger, error) {
	settings := bindSettings(cmd, append(groups, config.Logging)...)
	return func() (config.Config, *zap.Logger, error) {
		cfg, err := settings()
		if err != nil {
			return cfg, nil, err
		}
		log, err := logging.New(cmd.ErrOrStderr(), cfg.LogLevel, cfg.LogFormat)
		return cfg, log, err
	}
}

// withClient lends work a Kafka client. The client would retry for ever, which suits
// no script, so work's context ends when a request has failed or gone unanswered for timeout, unless that is 0.
func withClient(ctx context.Context, cfg config.Config, log *zap.Logger, timeout time.Duration, work func(context.Context, *kafka.Client) error) error {
	client, err := kafka.NewClient(wiring.Kafka(cfg, log))
	if err != nil {
		return err
	}
	defer client.Close()
	patient, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	if timeout > 0 {
		go func() { giveUp(lastingTrouble(patient, client, timeout)) }()
	}
	err = work(patient, client)
	if err != nil && patient.Err() != nil && ctx.Err() == nil {
		return context.Cause(patient)
	}
	return err
}

// lastingTrouble returns the client's trouble once it has lasted for timeout, or nil when ctx ends.
func lastingTrouble(ctx context.Context, client *kafka.Client, timeout time.Duration) error {
	for healthy := time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil
		case now := <-time.After(50 * time.Millisecond):
			err := client.Trouble()
			if err == nil {
				healthy = now
			}
			if silence, address := client.Silence(); silence >= timeout || now.Sub(healthy) >= timeout {
				err = cmp.Or(err, fmt.Errorf("broker %s does not answer", address))
				return fmt.Errorf("gave up after %v (see --brokers and --timeout): %w", timeout, err)
			}
		}
	}
}
