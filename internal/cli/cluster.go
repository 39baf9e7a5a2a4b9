package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/internal/wiring"
)

type clusterFlags struct {
	graph                        graphFlags
	k                            int
	report, output, outputFormat string
}

func newClusterCommand() *cobra.Command {
	var f clusterFlags
	cmd := &cobra.Command{
		Use:   "cluster FILE",
		Short: "Cluster a file of edges, without Kafka",
		Long: `Cluster reads a file of edges or events and prints each vertex with its cluster.
Clusters are numbered from 1, largest first. Each of --levels adds a column.
A summary goes to standard error.

FILE is an edge list, CSV, JSON lines, Parquet, GraphML, GEXF, GML, METIS or
Matrix Market, compressed or not, or - for standard input.`,
		Example: `  starling cluster edges.csv
  starling cluster edges.txt.gz --objective modularity --levels -0.3 --report report.json
  starling cluster edges.csv --k 8 --effort best --output clusters.gexf`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.IntVar(&f.k, "k", 0, "Find exactly `n` clusters, with the lowest normalized cut.")
	flags.StringVar(&f.report, "report", "", "Write the measures and bounds to this `file` as JSON.")
	flags.StringVarP(&f.output, "output", "o", "", "Write to this `file` instead of standard output. Its extension chooses the format.")
	flags.StringVar(&f.outputFormat, "output-format", "", "The `name` of the output's format: tsv (the default), csv, jsonl, gexf or graphml.")
	f.graph.register(cmd, config.Clustering)
	return cmd
}

func (f *clusterFlags) run(cmd *cobra.Command, path string) error {
	cfg, options, err := f.graph.resolve(cmd, path)
	if err != nil {
		return err
	}
	if f.k > 0 {
		cfg.Objective = cmp.Or(cfg.Objective, "normalized")
	}
	options.K, options.Objective = f.k, wiring.Objective(cfg.ObjectiveInUse())
	format, err := f.format()
	if err := errors.Join(err, f.checkK(cmd, options), f.graph.checkWeights(options), f.checkTargets(path)); err != nil {
		return usageError{err}
	}
	g, err := f.graph.read(cmd, cfg, path)
	if err != nil {
		return err
	}
	started := time.Now()
	levels, err := algo.ClusterLevels(cmd.Context(), g.arrays, options, cfg.Levels...)
	if err != nil {
		return err
	}
	report := newReport(g, options, levels, time.Since(started))
	if f.report != "" || boundApplies(options) && report.Lambda >= 0 {
		if err := report.certify(cmd.Context(), g.arrays, options); err != nil {
			return err
		}
	}
	var finer [][]int32
	for _, level := range levels[1:] {
		finer = append(finer, level.Cluster)
	}
	clustering := export.New(g.live, levels[0].Cluster, levels[0].Clusters, finer...)
	if err := f.write(cmd.OutOrStdout(), clustering, format, report); err != nil {
		return err
	}
	clusterSummary{report, options, clustering.Sizes, countHubs(g.arrays, options.MaxDegree)}.print(cmd.ErrOrStderr())
	return nil
}

func (f *clusterFlags) format() (export.Format, error) {
	if f.outputFormat == "" {
		format, err := export.FormatOf(f.output)
		if err != nil {
			return nil, fmt.Errorf("--output: %w, or give --output-format", err)
		}
		return format, nil
	}
	format, err := export.ParseFormat(f.outputFormat)
	if err != nil {
		return nil, fmt.Errorf("--output-format: %w", err)
	}
	return format, nil
}

func (f *clusterFlags) checkK(cmd *cobra.Command, o algo.Options) error {
	switch {
	case !cmd.Flags().Changed("k"):
	case f.k < 1:
		return fmt.Errorf("--k is %d; it must be at least 1", f.k)
	case o.Algorithm == algo.Paper:
		return errors.New("--k needs --algorithm refined")
	case o.Objective != algo.Normalized:
		return fmt.Errorf("--k minimises the normalized cut: drop it, or --objective %v", o.Objective)
	case o.MinClusterSize > 1:
		return errors.New("--min-cluster-size would merge some of the --k clusters: drop one of the two")
	}
	return nil
}

func (f *graphFlags) checkWeights(o algo.Options) error {
	if f.vertexWeights != "" && o.Objective != algo.Normalized {
		return fmt.Errorf("only --objective normalized has vertex weights: drop --objective %v, or --vertex-weights", o.Objective)
	}
	return nil
}

// checkTargets finds out before the work whether its result would be lost, or would replace an input.
func (f *clusterFlags) checkTargets(input string) error {
	if f.report != "" && filepath.Clean(f.report) == filepath.Clean(f.output) {
		return errors.New("--report and --output name the same file")
	}
	for _, target := range []string{f.output, f.report} {
		if _, err := os.Stat(filepath.Dir(target)); err != nil {
			return fmt.Errorf("cannot write %s: %w", target, err)
		}
		if sameFile(target, input) || sameFile(target, f.graph.vertexWeights) {
			return fmt.Errorf("%s is an input, and would be overwritten", target)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

func (f *clusterFlags) write(stdout io.Writer, c *export.Clustering, format export.Format, r clusterReport) error {
	err := writeTo(f.output, stdout, func(w io.Writer) error { return c.Write(w, format) })
	if err != nil || f.report == "" {
		return err
	}
	return writeTo(f.report, stdout, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	})
}

// writeTo writes to a file, or to stdout if path is "" or "-". It leaves no partial file to pass as whole.
func writeTo(path string, stdout io.Writer, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(stdout)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	err = errors.Join(write(file), file.Close())
	if err != nil {
		if info, statErr := os.Lstat(path); statErr == nil && info.Mode().IsRegular() {
			_ = os.Remove(path)
		}
	}
	return err
}
