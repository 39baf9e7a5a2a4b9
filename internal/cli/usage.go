package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A usageError ends the process with status 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, a ...any) error { return usageError{fmt.Errorf(format, a...)} }

// explainArguments replaces cobra's count of arguments with the words of the command's usage line.
func explainArguments(validate cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if validate == nil {
			return nil
		}
		err := validate(cmd, args)
		if err == nil {
			return nil
		}
		wanted := strings.Fields(cmd.Use)[1:]
		switch {
		case len(args) > len(wanted) && len(wanted) == 0:
			return fmt.Errorf("%s takes only flags, and %q is not one", cmd.Name(), args[0])
		case len(args) > len(wanted):
			return fmt.Errorf("%s takes only %s, so %q is one too many", cmd.Name(), strings.Join(wanted, " "), args[len(wanted)])
		case len(args) < len(wanted) && !strings.HasPrefix(wanted[len(args)], "["):
			example, _, _ := strings.Cut(cmd.Example, "\n")
			example, _, _ = strings.Cut(example, " #")
			return fmt.Errorf("%s needs %s, as in: %s", cmd.Name(), wanted[len(args)], strings.TrimSpace(example))
		default:
			return err
		}
	}
}

// suggestFlag adds to the error of an unknown flag the flags that are spelled much like it.
func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	// After a single hyphen, a long name counts as a run of short ones.
	typed, _, _ := strings.Cut(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), "=")
	// cobra compares spellings only for commands, so each flag poses as one.
	flags := cobra.Command{SuggestionsMinimumDistance: min(2, len(typed)/3)}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		flags.AddCommand(&cobra.Command{Use: flag.Name, Hidden: flag.Hidden, Run: func(*cobra.Command, []string) {}})
	})
	similar := flags.SuggestionsFor(typed)
	if len(similar) == 0 {
		return err
	}
	return fmt.Errorf("%w; did you mean --%s?", err, strings.Join(similar, " or --"))
}
