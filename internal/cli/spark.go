package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/distributed"
	"github.com/starling-graph/starling/internal/kafka"
)

type sparkFlags struct {
	options  distributed.Options
	previous string
	settings func() (config.Config, *zap.Logger, error)
}

func newSparkCommand() *cobra.Command {
	var f sparkFlags
	cmd := &cobra.Command{
		Use:   "spark ROLE",
		Short: "Do a Spark job's clustering, for the package starling_spark",
		Long: `The Python package starling_spark starts this command, and talks to it through
standard input and output. ROLE is driver or executor. The driver decides each
round, and takes the job's settings. An executor does one task of a round.`,
		Example:   "  starling spark driver --help    # the settings of a job",
		Args:      cobra.ExactArgs(1),
		ValidArgs: []string{"driver", "executor"},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch args[0] {
			case "driver":
				return f.drive(cmd)
			case "executor":
				return distributed.Execute(cmd.Context(), interruptible(cmd.Context(), cmd.InOrStdin()), cmd.OutOrStdout(), buildName())
			}
			return usageErrorf("ROLE is %q; it must be driver or executor", args[0])
		},
	}
	flags, o := cmd.Flags(), &f.options
	flags.IntVar(&o.MaxEdges, "max-edges", 0, "The most `edges` that a process holds at a time.")
	flags.BoolVar(&o.FromTopic, "from-topic", false, "Fold the events of the input topic, in place of a table of edges.")
	flags.StringArrayVar(&o.Columns, "column", nil, "The `name` of a column of the table of edges.")
	flags.StringVar(&f.previous, "previous-report", "", "The `JSON` report of a previous result, or {}, if there is a table of one.")
	flags.BoolVar(&o.Publish, "publish", false, "Publish the changes to the output topic, which is then the previous result.")
	flags.BoolVar(&o.TakeOver, "take-over", false, "Publish where a daemon that has stopped, or a job with another input, did so last.")
	flags.DurationVar(&o.Timeout, "timeout", defaultTimeout, "Give up when Kafka has been out of reach for this long; 0 never does.")
	f.settings = bindLogged(cmd, config.Clustering, config.Epochs, config.Formats, config.Kafka, config.Topics, "group", "session-timeout", "accept-gap", "sharded")
	return cmd
}

func (f *sparkFlags) drive(cmd *cobra.Command) (err error) {
	o := &f.options
	o.Config, o.Logger, err = f.settings()
	if err != nil {
		return err
	}
	if f.previous != "" {
		if err := json.Unmarshal([]byte(f.previous), &o.Previous); err != nil {
			return usageErrorf("--previous-report: %v", err)
		}
	}
	if err := cmp.Or(o.Check(), checkInputs(o.Config), f.checkUnused(cmd)); err != nil {
		return usageError{err}
	}
	run := func(ctx context.Context, client *kafka.Client) error {
		o.Client = client
		return distributed.Run(ctx, distributed.PipeHost(interruptible(cmd.Context(), cmd.InOrStdin()), cmd.OutOrStdout(), buildName()), *o)
	}
	if o.FromTopic || o.Publish {
		return withClient(cmd.Context(), o.Config, o.Logger, o.Timeout, run)
	}
	return run(cmd.Context(), nil)
}

// checkUnused refuses the flags that this job would pass over.
func (f *sparkFlags) checkUnused(cmd *cobra.Command) error {
	o := &f.options
	for _, flags := range []struct {
		used         bool
		needs, names string
	}{
		{o.Publish, "--publish", "output-topic epoch-topic history-topic rejected-topic partitions replication-factor group session-timeout take-over"},
		{o.FromTopic, "a topic to read", "input-topic accept-gap"},
		{o.FromTopic || o.Publish, "a topic to read, or --publish", "brokers timeout"},
	} {
		for name := range strings.FieldsSeq(flags.names) {
			if !flags.used && cmd.Flags().Changed(name) {
				return fmt.Errorf("--%s needs %s", name, flags.needs)
			}
		}
	}
	return nil
}

func buildName() string {
	release, revision := buildVersion()
	return release + " of commit " + revision
}
