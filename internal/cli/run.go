package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/daemon"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka/embedded"
	"github.com/starling-graph/starling/internal/wiring"
)

// brokerFolder is where the embedded broker keeps its topics, within the data folder.
const brokerFolder = "broker"

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon: edges in, changed cluster assignments out",
		Long: `Keep the graph of the input topics clustered, and publish each change of cluster to the
output topic. Instances with the same --group stand by for each other.

SIGTERM or SIGINT ends the daemon cleanly, and a second signal ends it at once.
Secrets have no flag: set their variable, such as STARLING_SASL_PASSWORD, or name a file.`,
		Example: `  starling run --embedded    # with a broker of its own, for send and watch to use
  starling run --brokers kafka:9092 --input-topic payments --output-topic rings --edge-ttl 30d
  starling run --config /etc/starling.yml`,
		Args: cobra.NoArgs,
	}
	settings := bindLogged(cmd, config.Kafka, config.Topics, config.Storage, config.Clustering,
		config.Epochs, config.Daemon, config.Formats, config.HTTP)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, log, err := settings()
		if err != nil {
			return err
		}
		if err := checkInputs(cfg); err != nil {
			return usageError{err}
		}
		if cfg.Embedded {
			broker, err := startEmbedded(cfg, log)
			if err != nil {
				return err
			}
			defer broker.Close()
			cfg.Brokers = []string{broker.Addr()}
		}
		pacing, stopPacing := context.WithCancel(context.WithoutCancel(cmd.Context())) // a stop takes memory too
		defer stopPacing()
		go paceCollector(pacing, userLimit)
		return daemon.Run(cmd.Context(), daemon.Options{Config: cfg, Logger: log})
	}
	return cmd
}

// checkInputs refuses a mapping that could not be used, before anything is created.
func checkInputs(cfg config.Config) error {
	inputs, err := cfg.Inputs()
	if err != nil {
		return err
	}
	for _, input := range inputs {
		if _, err := format.NewDecoder(wiring.Format(input)); err != nil && len(cfg.Sources) > 0 {
			return fmt.Errorf("source %s: %w", input.InputTopic, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func startEmbedded(cfg config.Config, log *zap.Logger) (*embedded.Broker, error) {
	address, err := netip.ParseAddrPort(strings.Replace(cfg.Brokers[0], "localhost", "127.0.0.1", 1))
	if err != nil {
		return nil, usageErrorf("brokers is %q: the embedded broker wants localhost:PORT", cfg.Brokers[0])
	}
	broker, err := embedded.Start(embedded.Options{Dir: filepath.Join(cfg.DataDir, brokerFolder), Port: int(address.Port()), Logger: log})
	if errors.As(err, new(*net.OpError)) {
		return nil, fmt.Errorf("%w; drop --embedded to use a broker that runs there, or choose another port with --brokers localhost:PORT", err)
	}
	if err == nil {
		log.Info("the embedded broker listens", zap.String("address", broker.Addr()))
	}
	return broker, err
}
