package cli

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

type replayFlags struct {
	input  inputFlags
	pace   replayPace
	epochs string
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Run the daemon's engine on a file of events, without Kafka",
		Long: `Replay feeds a file of events to the daemon's own engine, one epoch for each batch,
and prints the changes of assignment as JSON lines. The same file and settings
always give the same changes. Under --levels, the lines of a finer level also
give its number.

FILE holds events or edges in any form that cluster reads, or is - for standard
input.`,
		Example: `  starling replay events.txt --batch 500
  starling replay history.jsonl.gz --preload 1000000 --epochs epochs.jsonl
  starling replay payments.csv --time-field paid_at --edge-ttl 30d`,
		Args: cobra.ExactArgs(1),
	}
	flags, defaults := cmd.Flags(), config.Default()
	flags.IntVar(&f.pace.batch, "batch", 1000, "End an epoch after every `n` events.")
	flags.IntVar(&f.pace.preload, "preload", 0, "Make the first `n` events one epoch.")
	flags.IntVar(&f.pace.recomputeEvery, "recompute-every", int(defaults.RecomputeInterval/defaults.Interval),
		"Make a full run at least every `n` epochs, while the graph changes.")
	flags.StringVar(&f.epochs, "epochs", "", "Write the epoch records to this `file` as JSON lines.")
	f.input.register(flags)
	load := bindSettings(cmd, config.Clustering, config.Epochs, config.Formats)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		if err := f.check(args[0]); err != nil {
			return usageError{err}
		}
		if err := f.input.settleTTL(cmd, &cfg); err != nil {
			return err
		}
		return f.run(cmd, cfg, args[0])
	}
	return cmd
}

func (f *replayFlags) check(path string) error {
	switch {
	case f.pace.batch < 1:
		return fmt.Errorf("--batch is %d; it must be at least 1", f.pace.batch)
	case f.pace.preload < 0:
		return fmt.Errorf("--preload is %d; it must be at least 0", f.pace.preload)
	case f.pace.recomputeEvery < 1:
		return fmt.Errorf("--recompute-every is %d; it must be at least 1", f.pace.recomputeEvery)
	case sameFile(f.epochs, path):
		return fmt.Errorf("--epochs: %s is the input, and would be overwritten", f.epochs)
	}
	return nil
}

func (f *replayFlags) run(cmd *cobra.Command, cfg config.Config, path string) error {
	reader, err := f.input.open(cmd, cfg, path)
	if err != nil {
		return err
	}
	defer reader.Close()
	graph := snapshot.NewGraph(snapshot.Options{TTL: cfg.EdgeTTL, TrustUntil: time.Now(), ExpireWeights: true})
	options := engine.Options{Algo: wiring.Algo(cfg), Levels: cfg.Levels, Stability: cfg.Stability, NoBound: f.epochs == ""}
	r := replay{
		replayPace: f.pace,
		graph:      graph,
		engine:     engine.New(graph, options, engine.Prior{}),
		changes:    bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10),
		written:    make([]int64, 1+len(cfg.Levels)),
		records:    io.Discard,
	}
	if f.epochs == "" {
		return r.play(cmd.Context(), reader)
	}
	return writeTo(f.epochs, cmd.OutOrStdout(), func(w io.Writer) error {
		r.records = w
		return r.play(cmd.Context(), reader)
	})
}
