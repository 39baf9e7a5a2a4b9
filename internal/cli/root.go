// Package cli is the starling command line. Each command has a file of its own.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "starling COMMAND",
		Short: "Keep a changing graph clustered",
		Long: `Starling keeps a changing graph clustered. It reads edges from a Kafka topic, and
writes to another topic whenever a vertex changes cluster.`,
		Example: `  starling demo                        # see it work; needs no broker
  starling cluster edges.csv           # cluster a file
  starling run --brokers kafka:9092    # the daemon`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Try it", newDemoCommand(), newPreviewCommand())
	addGroup(root, "With Kafka", newRunCommand(), newSendCommand(), newWatchCommand())
	addGroup(root, "With a file", newClusterCommand(), newSweepCommand(), newReplayCommand())
	addGroup(root, "With Spark", newSparkCommand())
	addGroup(root, "Look after a daemon", newBackupCommand(), newRestoreCommand(), newCheckCommand(), newReadyCommand())
	help := newHelpCommand()
	addGroup(root, "About Starling", help, newVersionCommand(), newCompletionCommand())
	root.SetHelpCommand(help)
	root.SetUsageFunc(printUsage)
	root.SetFlagErrorFunc(suggestFlag)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID, cmd.Args = title, explainArguments(cmd.Args)
		root.AddCommand(cmd)
	}
}

// Main runs one command line and returns its exit status: 0 done, 1 failed, 2 wrong usage.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra would replace nil with os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Whatever cobra refuses before a command starts is wrong usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case !started || errors.As(err, new(usageError)):
		_, _ = fmt.Fprintf(stderr, "starling: %v\nSee \"%s --help\".\n", err, cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		_, _ = fmt.Fprintf(stderr, "starling: %s\n", strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted"))
		return exitFailed
	default:
		_, _ = fmt.Fprintf(stderr, "starling: %v\n", err)
		return exitFailed
	}
}
