package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/snapshot"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Verify the store, or a backup",
		Long: `Verify the store, or the backup FILE: its pages, the checksum of every block, and
that the blocks make up the graph that was committed. Nothing is changed. FILE may
be gzipped, or - for standard input. Then, and while the daemon runs, a copy in
the temporary folder is verified.`,
		Example: `  starling check --data-dir /var/lib/starling
  starling check monday.db`,
		Args: cobra.MaximumNArgs(1),
	}
	load := bindSettings(cmd, config.Storage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		var summary snapshot.Summary
		switch {
		case len(args) == 0:
			summary, err = backup.Check(cmd.Context(), cfg.DataDir)
		case args[0] == "-":
			summary, err = backup.CheckStream(cmd.Context(), cmd.InOrStdin(), "from standard input")
		default:
			summary, err = backup.CheckFile(cmd.Context(), args[0])
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The store is sound: %s\n", describeStore(summary))
		return err
	}
	return cmd
}

func describeStore(s snapshot.Summary) string {
	return fmt.Sprintf("vertices %d, edges %d, checksum %016x, format %d, %.1f MB.",
		s.Vertices, s.Edges, s.Checksum, s.Format, float64(s.Size)/1e6)
}
