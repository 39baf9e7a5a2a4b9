package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/storage/backup"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Verify the store, or a backup",
		Long: `Verify the store, or the backup FILE: its pages, the checksum of every block, and
that the blocks make up the graph that was committed. Nothing is changed. FILE may
be gzipped, or - for standard input. Then, and while the daemon runs, a copy in
the temporary folder is verified.

Under --sharded, every shard in the data folder is verified.`,
		Example: `  starling check --data-dir /var/lib/starling
  starling check monday.db`,
		Args: cobra.MaximumNArgs(1),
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
		var stores []backup.Store
		switch {
		case len(args) == 0:
			return checkFolder(cmd, cfg.DataDir, named)
		case named != nil:
			return usageErrorf("--shard picks a store in --data-dir; a backup is checked whole")
		case args[0] == "-":
			stores, err = backup.CheckStream(cmd.Context(), cmd.InOrStdin(), "from standard input")
		default:
			stores, err = backup.CheckFile(cmd.Context(), args[0])
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), describeStores(soundStore, stores...))
		return err
	}
	return cmd
}

const soundStore = "The store is sound"

// checkFolder goes on after a damaged store, so that one run names them all.
func checkFolder(cmd *cobra.Command, dir string, named []backup.Shard) (failures error) {
	shards, err := shardsIn(dir, named)
	if err != nil {
		return err
	}
	for _, shard := range shards {
		store, err := backup.CheckShard(cmd.Context(), dir, shard)
		if err == nil {
			_, err = fmt.Fprint(cmd.OutOrStdout(), describeStores(soundStore, store))
		}
		failures = errors.Join(failures, err)
		if cmd.Context().Err() != nil {
			break
		}
	}
	return failures
}
