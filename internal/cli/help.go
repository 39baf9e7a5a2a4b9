package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const helpWidth = 100

// A settingFlag is the value of a flag that config made.
type settingFlag interface {
	Heading() string
	Choices() []string
}

// printUsage differs from cobra's in wrapping its lines and in listing settings by subject.
func printUsage(cmd *cobra.Command) error {
	var b strings.Builder
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&b, "Usage:\n  %s COMMAND [flags]\n\nCommands:\n", cmd.CommandPath())
		for _, sub := range cmd.Commands() {
			fmt.Fprintf(&b, "  %-11s %s\n", sub.Name(), sub.Short)
		}
	} else {
		fmt.Fprintf(&b, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&b, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, section := range flagSections(cmd.Flags()) {
		fmt.Fprintf(&b, "\n%s:\n%s", section.Name(), section.FlagUsagesWrapped(helpWidth))
	}
	_, err := io.WriteString(cmd.OutOrStderr(), b.String())
	return err
}

// flagSections returns the command's own flags, then the settings of each group.
func flagSections(flags *pflag.FlagSet) []*pflag.FlagSet {
	var sections []*pflag.FlagSet
	byHeading := map[string]*pflag.FlagSet{}
	section := func(heading string) *pflag.FlagSet {
		if byHeading[heading] == nil {
			byHeading[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
			byHeading[heading].SortFlags = false
			sections = append(sections, byHeading[heading])
		}
		return byHeading[heading]
	}
	own := section("Flags")
	flags.SortFlags = false
	flags.VisitAll(func(flag *pflag.Flag) {
		if setting, ok := flag.Value.(settingFlag); ok {
			section(setting.Heading()).AddFlag(flag)
		} else {
			own.AddFlag(flag)
		}
	})
	return sections
}
