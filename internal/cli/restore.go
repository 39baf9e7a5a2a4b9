package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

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
there is kept beside the new one, under another name. Each shard of a backup goes
to its own place in the data folder.

At its next start the daemon reads the input topic on from the backup's offsets.`,
		Example: `  starling restore monday.db
  starling restore --data-dir /var/lib/starling monday.db.gz`,
		Args: cobra.ExactArgs(1),
	}
	load, loadShard := bindSettings(cmd, config.Storage), bindShard(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		named, err := loadShard()
		if err != nil {
			return err
		}
		if args[0] == "-" {
			return restore(cmd, cfg.DataDir, cmd.InOrStdin(), "from standard input", named)
		}
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		return restore(cmd, cfg.DataDir, file, args[0], named)
	}
	return cmd
}

func restore(cmd *cobra.Command, dir string, from io.Reader, name string, only []backup.Shard) error {
	stores, failure := backup.Restore(cmd.Context(), dir, from, name, only...)
	var report strings.Builder
	for _, restored := range stores {
		report.WriteString(describeStores("Restored the store in "+restored.Shard.Dir(dir), restored.Store))
		if restored.Previous != "" {
			fmt.Fprintf(&report, "The earlier store is now %s. Delete it when you no longer need it.\n", restored.Previous)
		}
	}
	_, err := io.WriteString(cmd.OutOrStdout(), report.String())
	return errors.Join(failure, err)
}
