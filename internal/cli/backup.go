package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/daemon/logging"
	"github.com/starling-graph/starling/internal/storage/backup"
)

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the store to a file, also while the daemon runs",
		Long: `Copy the store to the file FILE, or to standard output if FILE is -. The copy holds one
commit, with the input offsets that belong to it. It replaces an earlier FILE only
once it is on disk and verified.

While the daemon runs, use its machine and its user: the copy comes through a
socket in the data folder.`,
		Example: `  starling backup monday.db
  starling backup --data-dir /var/lib/starling - | gzip > monday.db.gz`,
		Args: cobra.ExactArgs(1),
	}
	load := bindSettings(cmd, config.Storage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		if args[0] == "-" {
			return streamBackup(cmd, cfg.DataDir)
		}
		summary, err := backup.Save(cmd.Context(), cfg.DataDir, args[0])
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Saved and verified %s: %s\n", args[0], describeStore(summary))
		return err
	}
	return cmd
}

func streamBackup(cmd *cobra.Command, dir string) error {
	if logging.IsTerminal(cmd.OutOrStdout()) {
		return usageErrorf("a backup is binary: redirect the output, or name a file")
	}
	summary, err := backup.Stream(cmd.Context(), dir, cmd.OutOrStdout())
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.ErrOrStderr(), "Wrote a verified copy: %s\n", describeStore(summary))
	return err
}
