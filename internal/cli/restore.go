package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/storage/backup"
)

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a backup the store",
		Long: `Verify the backup FILE and make it the store, less its free pages. FILE may be gzipped,
or - for standard input. The daemon must be stopped. A store that is already
there is kept beside the new one, under another name.

At its next start the daemon reads the input topic on from the backup's offsets.`,
		Example: `  starling restore monday.db
  starling restore --data-dir /var/lib/starling monday.db.gz`,
		Args: cobra.ExactArgs(1),
	}
	load := bindSettings(cmd, config.Storage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		if args[0] == "-" {
			return restore(cmd, cfg.DataDir, cmd.InOrStdin(), "from standard input")
		}
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		return restore(cmd, cfg.DataDir, file, args[0])
	}
	return cmd
}

func restore(cmd *cobra.Command, dir string, from io.Reader, name string) error {
	restored, err := backup.Restore(cmd.Context(), dir, from, name)
	if err != nil {
		return err
	}
	report := fmt.Sprintf("Restored the store in %s: %s\n", dir, describeStore(restored.Summary))
	if restored.Previous != "" {
		report += fmt.Sprintf("The earlier store is now %s. Delete it when you no longer need it.\n", restored.Previous)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), report)
	return err
}
