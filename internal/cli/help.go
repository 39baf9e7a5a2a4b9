package cli

import (
	"fmt"
	"io"
	"slices"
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

// newHelpCommand differs from cobra's in that an unknown command is wrong usage.
func newHelpCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "help [COMMAND]",
		Short:   "Describe a command and its flags",
		Example: "  starling help run",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			subject, _, err := cmd.Root().Find(args)
			if err != nil {
				return usageError{err}
			}
			subject.InitDefaultHelpFlag()
			return subject.Help()
		},
	}
}

// printUsage differs from cobra's in wrapping its lines and in listing settings by subject.
func printUsage(cmd *cobra.Command) error {
	var b strings.Builder
	fmt.Fprintf(&b, "Usage:\n  %s\n", cmd.UseLine())
	for _, group := range cmd.Groups() {
		fmt.Fprintf(&b, "\n%s:\n", group.Title)
		for _, sub := range cmd.Commands() {
			if sub.GroupID == group.ID {
				fmt.Fprintf(&b, "  %-11s %s\n", sub.Name(), sub.Short)
			}
		}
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
	sections := []*pflag.FlagSet{pflag.NewFlagSet("Flags", pflag.ContinueOnError)}
	flags.SortFlags = false
	flags.VisitAll(func(flag *pflag.Flag) {
		heading := "Flags"
		if setting, ok := flag.Value.(settingFlag); ok {
			heading = setting.Heading()
		}
		i := slices.IndexFunc(sections, func(section *pflag.FlagSet) bool { return section.Name() == heading })
		if i < 0 {
			i, sections = len(sections), append(sections, pflag.NewFlagSet(heading, pflag.ContinueOnError))
		}
		sections[i].SortFlags = false
		sections[i].AddFlag(flag)
	})
	return sections
}
