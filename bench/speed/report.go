//go:build linux

package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	beginMarker = "<!-- begin results: written by bench/speed -->\n"
	endMarker   = "<!-- end results -->\n"
)

// report prints the tables, and puts them and the plots in the docs.
func (s *suite) report(ctx context.Context) error {
	if len(s.results.Conditions) == 0 {
		return fmt.Errorf("%s has no results to report", s.resultsFile())
	}
	tables := s.results.markdown()
	fmt.Print(tables)
	if s.docs == "" {
		return nil
	}
	path := filepath.Join(s.docs, "benchmarks.md")
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	updated, ok := splice(string(page), tables)
	if !ok {
		return fmt.Errorf("%s lacks the lines %q and %q", path, beginMarker, endMarker)
	}
	if err := os.WriteFile(path, []byte(updated), 0o644); err != nil {
		return err
	}
	_, err = output(ctx, s.python, "bench/speed/plots.py", s.resultsFile(), filepath.Join(s.docs, "images"))
	return err
}

func splice(page, tables string) (string, bool) {
	before, rest, _ := strings.Cut(page, beginMarker)
	_, after, ok := strings.Cut(rest, endMarker)
	return before + beginMarker + tables + endMarker + after, ok
}

func (r *results) markdown() string {
	var b strings.Builder
	b.WriteString("\n" + r.provenance())
	var rows [][]string
	for _, t := range r.targets() {
		rows = append(rows, t.row())
	}
	section(&b, "Targets", "What | Target | Measured | Result | Detail", rows)
	if r.Window != nil {
		b.WriteString("![Memory and store in each turn of the sliding window](images/window.png)\n\n")
	}
	section(&b, "From scratch", "Graph | Method | λ | Time | Speed over PLM's | Modularity | Clusters | Reading | Peak memory an edge", r.comparisonRows())
	if len(r.Full) > 0 {
		b.WriteString("![Time and memory against the number of edges](images/growth.png)\n\n")
	}
	section(&b, "Epochs", "Graph | Edges | Mean | Median | p99 | Longest | Assignments an epoch | Modularity | PLM's modularity", r.epochRows())
	section(&b, "Shapes", "Stream | Events | Processor time | Time in epochs | Modularity", r.Shapes.rows())
	if r.Decoding != nil {
		section(&b, "Decoding", "Messages | Events a second | Rate over plain JSON's", r.Decoding.rows())
	}
	if r.Shards != nil {
		section(&b, "Many graphs on one instance", "Graphs | Edges in all | All published after | Peak memory | Load when idle", r.Shards.rows())
	}
	if l := r.HugeLive; l != nil {
		section(&b, "The daemon at its largest", "Edges | First epoch | Peak memory | p99 latency | Restart | Store", [][]string{{
			count(l.Edges), duration(l.FirstSeconds), mebibytes(max(l.FirstPeak, l.CalmPeak, l.RestartPeak)),
			duration(l.Calm.P99), duration(l.RestartSeconds), mebibytes(l.StoreBytes),
		}})
	}
	return b.String()
}

// provenance gives one line to each set of parts that ran under the same conditions.
func (r *results) provenance() (text string) {
	names := map[string][]string{}
	for _, p := range parts() {
		if c, ok := r.Conditions[p.name]; ok {
			where := fmt.Sprintf("%s, at commit %s on %s", c.Machine, c.Commit, c.Date)
			names[where] = append(names[where], "`"+p.name+"`")
		}
	}
	for _, where := range slices.Sorted(maps.Keys(names)) {
		text += fmt.Sprintf("Measured on %s: %s.\n", where, strings.Join(names[where], ", "))
	}
	return text + "\n"
}

func (r *results) comparisonRows() (rows [][]string) {
	for _, c := range slices.Concat(r.Full, r.Huge, r.Files) {
		label := fmt.Sprintf("%s: %s vertices, %s edges", c.Graph, count(c.Vertices), count(c.Edges))
		for _, m := range allMethods() {
			t, ok := c.Timings[m]
			if !ok {
				continue
			}
			lambda := fmt.Sprintf("%.3g", t.Lambda)
			if m == plm || m == leiden || m == modularity {
				lambda = ""
			}
			rows = append(rows, []string{
				label, string(m), lambda, duration(t.Seconds), rounded(c.Timings[plm].Seconds/t.Seconds) + "×",
				fmt.Sprintf("%.4f", t.Modularity), count(t.Clusters), duration(t.ReadSeconds), perEdge(t.PeakBytes, c.Edges),
			})
			label = ""
		}
	}
	return rows
}

func (r *results) epochRows() (rows [][]string) {
	for _, e := range slices.Concat(r.Epochs, r.FileEpochs) {
		rows = append(rows, []string{
			e.Graph, count(e.Edges), duration(e.Seconds.Mean), duration(e.Seconds.Median), duration(e.Seconds.P99), duration(e.Seconds.Max),
			rounded(e.Changes), fmt.Sprintf("%.4f", e.Modularity), fmt.Sprintf("%.4f", e.PLM.Modularity),
		})
	}
	return rows
}

func section(b *strings.Builder, title, header string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(b, "## %s\n\n| %s |\n|%s\n", title, header, strings.Repeat(" --- |", len(rows[0])))
	for _, row := range rows {
		fmt.Fprintf(b, "| %s |\n", strings.Join(row, " | "))
	}
	b.WriteString("\n")
}

// rounded gives three significant digits, and never an exponent.
func rounded(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func count(n int) string {
	switch {
	case n >= 999_500:
		return rounded(float64(n)/1e6) + "M"
	case n >= 10_000:
		return rounded(float64(n)/1e3) + "k"
	}
	return strconv.Itoa(n)
}

func duration(seconds float64) string {
	if seconds < 1 {
		return rounded(seconds*1000) + " ms"
	}
	return rounded(seconds) + " s"
}

func perEdge(bytes float64, edges int) string { return rounded(bytes/float64(edges)) + " B" }
func mebibytes(bytes float64) string          { return rounded(bytes/(1<<20)) + " MiB" }
