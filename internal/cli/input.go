package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/daemon/logging"
	"github.com/starling-graph/starling/internal/format/edgefile"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// inputFlags settle what a file does not show of itself.
type inputFlags struct {
	options edgefile.Options
	noted   []string // so that a file that is read twice has its notes once
}

func (f *inputFlags) register(flags *pflag.FlagSet) {
	o := &f.options
	flags.StringVar(&o.FileFormat, "file-format", "", "The `name` of the format, where rows of numbers could be either: edges or metis.")
	flags.StringVar(&o.NameField, "name-field", "", "The `attribute` that names the nodes of GraphML, GEXF or GML, or id.")
	flags.StringVar(&o.Separator, "separator", "", "The `name` of what stands between columns: tab, space, comma, semicolon, pipe or one character.")
	flags.StringVar(&o.Header, "header", "", "The `answer` to whether the first row names the columns: yes or no.")
	flags.StringVar(&o.Comments, "comments", "", "The `characters` that start a comment line, or none. By default # and %.")
	flags.StringVar(&o.Decimal, "decimal", "", "The decimal `mark` of weights: point or comma.")
	flags.StringVar(&o.Encoding, "encoding", "", "The `name` of the file's encoding, such as windows-1251, where it is not Unicode or Windows-1252.")
}

// open opens path, or standard input for "-". Notes and, on a terminal, a progress bar go to standard error.
func (f *inputFlags) open(cmd *cobra.Command, cfg config.Config, path string) (*edgefile.Reader, error) {
	if sources, _ := sharedSources(cmd); len(sources) > 0 { // a fault in them is for the commands that use them
		printNote(cmd, "the file is read with the settings outside sources, and with none of a source's own")
	}
	o := f.options
	o.Options = wiring.Format(cfg)
	return f.openWith(cmd, path, o)
}

func (f *inputFlags) openWith(cmd *cobra.Command, path string, o edgefile.Options) (*edgefile.Reader, error) {
	if err := o.Validate(); err != nil {
		return nil, usageError{err}
	}
	if path == "-" {
		o.Stdin = interruptible(cmd.Context(), cmd.InOrStdin())
	}
	progress := &readProgress{out: cmd.ErrOrStderr(), started: time.Now()}
	o.Note = func(text string) {
		if !slices.Contains(f.noted, text) {
			f.noted = append(f.noted, text)
			progress.clear()
			printNote(cmd, "%s", text)
		}
	}
	if logging.IsTerminal(progress.out) && path != "-" {
		o.Progress, o.Done = progress.update, progress.clear
	}
	return edgefile.Open(path, o)
}

// settleTTL deals with a TTL for events without times. One that is not a flag
// may be meant for a daemon that shares the settings, so it is only set aside.
func (f *inputFlags) settleTTL(cmd *cobra.Command, cfg *config.Config) error {
	if cfg.EdgeTTL == 0 || cfg.TimeField != "" {
		return nil
	}
	advice := "name their column with --time-field"
	if cfg.Map != "" {
		advice += ", or set --time-field time if --map gives them"
	}
	if cmd.Flags().Changed("edge-ttl") {
		return usageErrorf("--edge-ttl needs the events' times; %s", advice)
	}
	printNote(cmd, "edge-ttl is set, but nothing expires without the events' times; %s", advice)
	cfg.EdgeTTL = 0
	return nil
}

// interruptible lets ctx end a read that waits for a terminal or a pipe.
func interruptible(ctx context.Context, source io.Reader) io.Reader {
	r, w := io.Pipe()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(w, source)
		w.CloseWithError(err)
	}()
	return r
}

// readProgress draws a bar once a file has taken a moment.
type readProgress struct {
	out     io.Writer
	started time.Time
	bar     *progressbar.ProgressBar
}

func (p *readProgress) update(read, size int64) {
	const patience = 300 * time.Millisecond
	if p.bar == nil && read < size && time.Since(p.started) > patience {
		p.bar = progressbar.NewOptions64(size, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription("Reading"),
			progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	if p.bar != nil {
		_ = p.bar.Set64(read)
	}
}

func (p *readProgress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

func printNote(cmd *cobra.Command, format string, a ...any) {
	_, _ = fmt.Fprintf(cmd.ErrOrStderr(), "note: "+format+"\n", a...)
}

// drain hands all of a file's events to visit, and closes the file. It parses ahead on another core.
func drain(ctx context.Context, r *edgefile.Reader, visit func([]snapshot.Event)) error {
	defer r.Close()
	chunks := make(chan []snapshot.Event, 4)
	var err error
	go func() {
		defer close(chunks)
		for events, readErr := range r.Chunks() {
			if err = cmp.Or(ctx.Err(), readErr); err != nil {
				return
			}
			chunks <- events
		}
	}()
	for events := range chunks {
		visit(events)
	}
	return err
}
