package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/internal/storage/backup"
)

// bindShard adds --shard to a command on the store. The result gives the shard, if one was named.
func bindShard(cmd *cobra.Command) func() ([]backup.Shard, error) {
	shard := cmd.Flags().Int32("shard", 0, "Only the store of the shard with this `number`, under --sharded.")
	return func() ([]backup.Shard, error) {
		switch {
		case !cmd.Flags().Changed("shard"):
			return nil, nil
		case *shard < 0:
			return nil, usageErrorf("--shard is %d; shards are numbered from 0", *shard)
		default:
			return []backup.Shard{backup.Shard(*shard)}, nil
		}
	}
}

// shardsIn returns the named shard, or else all that a data folder holds. For an empty folder
// that is the unsharded store, which will then be reported as missing.
func shardsIn(dataDir string, named []backup.Shard) ([]backup.Shard, error) {
	if named != nil {
		return named, nil
	}
	shards, err := backup.Stored(dataDir)
	if len(shards) == 0 {
		shards = []backup.Shard{backup.Unsharded}
	}
	return shards, err
}

// describeStores gives each store a line that starts with prefix.
func describeStores(prefix string, stores ...backup.Store) string {
	var text strings.Builder
	for _, s := range stores {
		shard := ""
		if s.Shard != backup.Unsharded {
			shard = s.Shard.String() + ", "
		}
		fmt.Fprintf(&text, "%s: %svertices %d, edges %d, checksum %016x, format %d, %.1f MB.\n",
			prefix, shard, s.Vertices, s.Edges, s.Checksum, s.Format, float64(s.Size)/1e6)
	}
	return text.String()
}
