package cli

import (
	"bufio"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/daemon/logging"
	"github.com/starling-graph/starling/internal/wiring"
)

func newSweepCommand() *cobra.Command {
	var f graphFlags
	cmd := &cobra.Command{
		Use:   "sweep FILE",
		Short: "Show how a file's clusters change with λ",
		Long: `Sweep clusters a file at a range of λ and prints a row for each: the number of
clusters, the share of the vertices in the largest, the singletons and the measures.
The row that --lambda auto picks is marked. In a pipe, tabs separate the columns.

The objective is normalized unless it is set. For the default of cluster and run,
give --objective balanced.`,
		Example: `  starling sweep edges.csv --objective balanced
  starling sweep edges.csv --vertex-weight unit > sweep.tsv`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, options, err := f.resolve(cmd, args[0])
			if err != nil {
				return err
			}
			options.Objective = wiring.Objective(cfg.Objective)
			if !hasLambda(options.Objective) {
				return usageErrorf("--objective %v has no λ to sweep: use normalized or balanced", options.Objective)
			}
			if err := f.checkWeights(options); err != nil {
				return usageError{err}
			}
			g, err := f.read(cmd, cfg, args[0])
			if err != nil {
				return err
			}
			rows, err := algo.Sweep(cmd.Context(), g.arrays, options)
			if err != nil {
				return err
			}
			return printSweep(cmd.OutOrStdout(), rows)
		},
	}
	f.register(cmd, "objective", "algorithm", "vertex-weight", "max-cluster-size", "min-cluster-size", "max-degree", "seed")
	cmd.Flags().Lookup("objective").Usage = "What to maximise: normalized (the default here) or balanced."
	return cmd
}

func printSweep(out io.Writer, rows []algo.SweepRow) error {
	var w interface {
		io.Writer
		Flush() error
	} = bufio.NewWriter(out)
	if logging.IsTerminal(out) {
		w = tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	}
	_, _ = fmt.Fprintln(w, "lambda\tclusters\tlargest\tsingletons\tobjective\tnassoc\tncut\tnmod\tmodularity\tdensity\tchosen")
	for _, r := range rows {
		mark := ""
		if r.Chosen {
			mark = "auto"
		}
		// λ is in full, so that passing it to --lambda gives this row again.
		_, _ = fmt.Fprintf(w, "%g\t%d\t%.3f\t%d\t%.4f\t%.4f\t%.4f\t%.3g\t%.4f\t%.2f\t%s\n",
			r.Lambda, r.Clusters, r.LargestShare, r.Singletons, r.Objective, r.NAssoc, r.NCut, r.NMod, r.Modularity, r.Density, mark)
	}
	return w.Flush()
}
