package demo

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
	"github.com/starling-graph/starling/subscriber"
)

// A style is the parameter of an ANSI escape sequence.
type style string

const (
	bold    style = "1"
	faint   style = "2"
	red     style = "31"
	green   style = "32"
	yellow  style = "33"
	magenta style = "35"
	cyan    style = "36"
)

// A Screen lays out the demo's text.
type Screen struct {
	w     io.Writer
	color bool
	err   error // of the first write that failed

	scenes  int
	example []byte // an assignment of the first scene, as the topic has it
}

// NewScreen returns a Screen that writes to w.
func NewScreen(w io.Writer, color bool) *Screen { return &Screen{w: w, color: color} }

func (s *Screen) printf(layout string, a ...any) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.w, layout, a...)
	}
}

func (s *Screen) paint(st style, text string) string {
	if !s.color {
		return text
	}
	return "\x1b[" + string(st) + "m" + text + "\x1b[0m"
}

// Welcome says what runs where. page is empty without HTTP.
func (s *Screen) Welcome(page, broker string) {
	s.printf("%s\n", s.paint(bold, "Edges go into one Kafka topic. Changes of cluster come out of another."))
	s.printf("A broker and the daemon now run in this process. Ctrl-C ends them.\n\n")
	if page != "" {
		s.printf("  Live page    %s\n", s.paint(cyan, page))
	}
	s.printf("  Raw output   starling watch --brokers %s\n", broker)
}

// Remind repeats the page's address, which scrolls out of sight.
func (s *Screen) Remind(page string) {
	if page != "" {
		s.printf("\nThe live page is at %s. Ctrl-C ends the demo.\n", s.paint(cyan, page))
	}
}

func (s *Screen) input(scene Scene) {
	s.scenes++
	s.printf("\n%s  %s\n", s.paint(cyan, " in"), s.paint(bold, scene.Caption))
	s.printf("     %s\n", s.paint(faint, summarizeEvents(scene.Events)))
	if s.scenes == 1 {
		_, value := format.Encode(scene.Events[0])
		s.raw(value)
	}
}

func summarizeEvents(events []snapshot.Event) string {
	byOp := map[snapshot.Op]int{}
	for _, e := range events {
		byOp[e.Op]++
	}
	var parts []string
	add := func(n int, one, many string) {
		if n > 0 {
			parts = append(parts, count(n, one, many))
		}
	}
	add(byOp[snapshot.Add], "edge added", "edges added")
	add(byOp[snapshot.Remove], "edge removed", "edges removed")
	add(len(events)-byOp[snapshot.Add]-byOp[snapshot.Remove], "other event", "other events")
	return strings.Join(parts, ", ")
}

// raw shows a message as an example, unless it is too long or unfit for a terminal.
func (s *Screen) raw(value []byte) {
	const longest = 100
	if len(value) > 0 && len(value) <= longest && !slices.ContainsFunc(value, func(c byte) bool { return c < ' ' || c > '~' }) {
		s.printf("     %s\n", s.paint(faint, "such as "+string(value)))
	}
}

func (s *Screen) keepExample(changes []subscriber.Assignment) {
	if s.example == nil && len(changes) > 0 {
		s.example = changes[0].AppendJSON(nil)
	}
}

func (s *Screen) output(epoch subscriber.Epoch, changed int, lines []line) {
	styles := map[string]style{"born": green, "joined": green, "merged": magenta, "split": yellow, "moved": cyan}
	s.printf("%s  %s changed cluster %s\n", s.paint(green, "out"), count(changed, "vertex", "vertices"),
		s.paint(faint, fmt.Sprintf("(epoch %d: %s in %s)", epoch.Epoch, count(epoch.Vertices, "vertex", "vertices"), count(epoch.Clusters, "cluster", "clusters"))))
	if s.scenes == 1 {
		s.raw(s.example)
	}
	for _, l := range lines {
		s.printf("     %s %s\n", s.paint(cmp.Or(styles[l.verb], red), fmt.Sprintf("%-6s", l.verb)), l.text)
	}
}

func (s *Screen) summary(events int, epoch subscriber.Epoch, n *narrator) {
	s.printf("\n%s\n", s.paint(bold, "The stream is clustered."))
	s.printf("  In        %s\n", count(events, "event", "events"))
	s.printf("  Out       %s, with %s and %s\n", count(n.moves, "change of cluster", "changes of cluster"),
		count(n.merges, "merge", "merges"), count(n.splits, "split", "splits"))
	s.printf("  Graph     %s, %s\n", count(epoch.Vertices, "vertex", "vertices"), count(epoch.Edges, "edge", "edges"))
	s.printf("  Clusters  %d, with modularity %.3f at λ = %.3g\n", epoch.Clusters, epoch.Modularity, epoch.Lambda)
	label := "Largest"
	for _, text := range n.largest(3) {
		s.printf("  %-9s %s\n", label, text)
		label = ""
	}
}
