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
socket in the data folder.

Under --sharded, the backup is a tar archive of every shard in the data folder.`,
		Example: `  starling backup monday.db
  starling backup --data-dir /var/lib/starling - | gzip > monday.db.gz`,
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
		shards, err := shardsIn(cfg.DataDir, named)
		if err != nil {
			return err
		}
		if len(shards) > 1 && shards[0] == backup.Unsharded {
			return fmt.Errorf("%s holds both an unsharded store and shards. Move out what is no longer used, or name a --shard", cfg.DataDir)
		}
		if args[0] == "-" {
			return streamBackup(cmd, cfg.DataDir, shards)
		}
		return saveBackup(cmd, cfg.DataDir, shards, args[0])
	}
	return cmd
}

func saveBackup(cmd *cobra.Command, dir string, shards []backup.Shard, file string) (err error) {
	stores := []backup.Store{{Shard: backup.Unsharded}}
	if shards[0] == backup.Unsharded {
		stores[0].Summary, err = backup.Save(cmd.Context(), dir, file)
	} else {
		stores, err = backup.SaveShards(cmd.Context(), dir, shards, file)
	}
	if err != nil {
		return err
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), describeStores("Saved and verified "+file, stores...))
	return err
}

func streamBackup(cmd *cobra.Command, dir string, shards []backup.Shard) (err error) {
	if logging.IsTerminal(cmd.OutOrStdout()) {
		return usageErrorf("a backup is binary: redirect the output, or name a file")
	}
	stores := []backup.Store{{Shard: backup.Unsharded}}
	if shards[0] == backup.Unsharded {
		stores[0].Summary, err = backup.Stream(cmd.Context(), dir, cmd.OutOrStdout())
	} else {
		stores, err = backup.StreamShards(cmd.Context(), dir, shards, cmd.OutOrStdout())
	}
	if err != nil {
		return err
	}
	_, err = fmt.Fprint(cmd.ErrOrStderr(), describeStores("Wrote a verified copy", stores...))
	return err
}
