package edgefile

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/edgefile/csr"
)

// A wave of text is read at once, and cut into runs for the cores to parse.
const (
	runBytes    = 64 << 10 // so that a run and its edges stay in a core's cache
	runsPerCore = 8
)

// OnlyAdds reports whether each row is known to add an edge without an id, so that Graph can read the file.
func (r *Reader) OnlyAdds() bool {
	o := &r.options
	return r.source.traits().onlyAdds && o.MinWeight == nil && o.KeyField == "" && (o.IDField == "" || o.IDField == format.None)
}

// Graph reads a file for which OnlyAdds holds. It gives the graph, the errors and the line numbers
// that Read and a snapshot.Graph without a TTL would, in a fraction of their time and memory.
func (r *Reader) Graph(ctx context.Context) (*csr.Graph, error) {
	fold := map[string]csr.Fold{"": csr.Largest, "last": csr.Last, format.Sum: csr.Sum}[r.options.Repeats]
	builder := &csr.Builder{Fold: fold, Directed: r.options.Directed}
	r.repeats.deferred = true

	// One wave is read while the builder takes the one before, so that each fills the other's serial steps.
	full, empty := make(chan *wave), make(chan *wave, 2)
	empty <- new(wave)
	empty <- new(wave)
	go func() {
		defer close(empty)
		for w := range full {
			builder.Add(w.runs...)
			empty <- w
		}
	}()
	var err error
	for err == nil {
		w := <-empty
		err = r.readWave(w)
		if err == nil {
			full <- w
			err = ctx.Err()
		}
	}
	close(full)
	for range empty { // until the builder has ended
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	g := builder.Graph()
	for i, pair := range [...]*[2]string{g.Repeated, g.Reversed} {
		if pair != nil {
			r.repeats.explain(pair[0], pair[1], i == 1, r.source.traits())
		}
	}
	return g, nil
}

// A wave is edges that are read together, with the text that their ends lie in.
type wave struct {
	text []byte
	runs []csr.Edges
}

// reset leaves n empty runs.
func (w *wave) reset(n int) {
	w.runs = append(w.runs[:cap(w.runs)], make([]csr.Edges, max(n-cap(w.runs), 0))...)[:n]
	for i, run := range w.runs {
		w.runs[i] = csr.Edges{Ends: run.Ends[:0], Weights: run.Weights[:0]}
	}
}

// readWave replaces the edges of w with the next ones.
func (r *Reader) readWave(w *wave) error {
	if plain := r.plainRows(); plain.applies() && r.err == nil {
		if w.text == nil {
			w.text = make([]byte, runBytes*runsPerCore*runtime.GOMAXPROCS(0))
		}
		before := plain.rows
		plain.lines.lend(w.text, func(block string) (length, count int) { return plain.parseWave(w, block) })
		if plain.rows > before {
			r.gave = true
			return nil
		}
	}
	events, err := r.Read()
	w.reset(1)
	run := &w.runs[0]
	for _, e := range events {
		run.Ends, run.Weights = append(run.Ends, e.U, e.V), append(run.Weights, e.Weight)
	}
	return err
}

// plainRows returns nil if the file has none.
func (r *Reader) plainRows() *plainRows {
	if s, ok := r.source.(*lineSource); ok {
		if t, ok := s.parser.(*table); ok {
			return t.plain
		}
	}
	return nil
}

// parseWave reads lines on every core. It takes those before the first that is not plain, so
// that the general path meets that line as it would have, had it read all before it.
func (p *plainRows) parseWave(w *wave, block string) (length, count int) {
	var texts []string
	for block != "" {
		end := min(runBytes, len(block)) - 1
		end += strings.IndexByte(block[end:], '\n') + 1
		texts, block = append(texts, block[:end]), block[end:]
	}
	w.reset(len(texts))
	parsed := make([]int, len(texts))
	csr.ForEach(len(texts), func(i int) { w.runs[i], parsed[i] = p.run(w.runs[i], texts[i]) })
	for i, run := range w.runs {
		length, count = length+parsed[i], count+len(run.Ends)/2
		if parsed[i] < len(texts[i]) {
			w.runs = w.runs[:i+1]
			break
		}
	}
	p.rows += count
	return length, count
}

// run appends the plain rows at the start of text, and returns their length.
func (p *plainRows) run(edges csr.Edges, text string) (_ csr.Edges, parsed int) {
	uPrefix, vPrefix := p.options.UPrefix, p.options.VPrefix
	for parsed < len(text) {
		u, v, weight, length := p.row(text[parsed:])
		if uPrefix != "" || vPrefix != "" {
			u, v = uPrefix+u, vPrefix+v
		}
		if length == 0 || max(len(u), len(v)) > format.MaxIDBytes {
			break
		}
		edges.Ends = append(edges.Ends, u, v)
		if p.columns.Weight >= 0 {
			edges.Weights = append(edges.Weights, weight)
		}
		parsed += length + 1
	}
	return edges, parsed
}
