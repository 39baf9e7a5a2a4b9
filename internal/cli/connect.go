package cli

import (
	"context"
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

// withClient lends work a Kafka client, which gives up after timeout: retrying for ever suits no script.
func withClient(ctx context.Context, cfg config.Config, log *zap.Logger, timeout time.Duration, work func(context.Context, *kafka.Client) error) error {
	client, err := kafka.NewClient(wiring.Kafka(cfg, log))
	if err != nil {
		return err
	}
	defer client.Close()
	patient, cancel := client.WithPatience(ctx, timeout)
	defer cancel()
	err = work(patient, client)
	if err != nil && patient.Err() != nil && ctx.Err() == nil {
		return context.Cause(patient)
	}
	return err
}
