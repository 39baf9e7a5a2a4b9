package cli

import (
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/starling-graph/starling/config"
)

// bindSettings gives cmd the flags of the groups and --config. The command calls
// the result when it runs, to get its settings from all sources.
func bindSettings(cmd *cobra.Command, groups ...config.Group) func() (config.Config, error) {
	load := config.Bind(cmd.Flags(), groups...)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if setting, ok := flag.Value.(settingFlag); ok && setting.Choices() != nil {
			// A shell then offers the choices. This fails only for a flag that has its completion already.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(setting.Choices(), cobra.ShellCompDirectiveNoFileComp))
		}
	})
	return func() (config.Config, error) {
		cfg, err := load(os.Environ())
		if err != nil {
			return cfg, usageError{err}
		}
		return cfg, nil
	}
}
