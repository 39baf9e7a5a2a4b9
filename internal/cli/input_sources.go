package cli

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/starling-graph/starling/config"
)

// sharedSources returns the sources in the YAML file or the environment, which a command may share with the daemon.
func sharedSources(cmd *cobra.Command) ([]config.Source, error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	load := config.Bind(flags, "sources")
	var args []string
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if flags.Lookup(f.Name) != nil {
			args = append(args, "--"+f.Name+"="+f.Value.String())
		}
	})
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if path := cmp.Or(flags.Lookup("config").Value.String(), os.Getenv("STARLING_CONFIG")); path != "" && !isRegular(path) {
		return nil, nil // a pipe cannot be read again
	}
	cfg, err := load(os.Environ())
	return cfg.Sources, err
}

// asSource gives cfg the settings of the source that its input topic is, other than those set by a flag.
func asSource(cmd *cobra.Command, cfg config.Config) (config.Config, error) {
	var err error
	if cfg.Sources, err = sharedSources(cmd); err != nil || len(cfg.Sources) == 0 {
		return cfg, err
	}
	topics := cfg.InputTopics()
	i := slices.Index(topics, cfg.InputTopic)
	if i < 0 {
		return cfg, fmt.Errorf("the topic %q is not among the sources, so it would go unread: set --input-topic to one of %s",
			cfg.InputTopic, strings.Join(topics, ", "))
	}
	maps.DeleteFunc(cfg.Sources[i].Settings, func(name, _ string) bool { return cmd.Flags().Changed(name) })
	inputs, err := cfg.Inputs()
	if err != nil {
		return cfg, err
	}
	return inputs[i], nil
}
