package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/language"
	textmessage "golang.org/x/text/message"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/snapshot"
)

// A previewReport prints each record with what became of it, and counts them.
type previewReport struct {
	out                   io.Writer
	err                   error // the first of writing
	read, events, refused int
}

func (r *previewReport) heading(text string) {
	_, err := fmt.Fprintf(r.out, "%s\n", export.EscapeUnprintable([]byte(text)))
	r.err = cmp.Or(r.err, err)
}

func (r *previewReport) detail(label, text string) {
	const longest = 1000
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	r.heading(fmt.Sprintf("  %-8s %s", label, strings.ReplaceAll(text, "\t", `\t`)))
}

// outcome prints a record's events, with their times where those are not the record's, or else why it has none.
func (r *previewReport) outcome(events []snapshot.Event, recordTime int64, err error) {
	r.read++
	r.events += len(events)
	if refusal, ok := errors.AsType[*format.Error](err); ok {
		err = fmt.Errorf("%s: %w", refusal.Reason, err)
	}
	if err != nil {
		r.refused++
		r.detail("refused", err.Error())
	} else if len(events) == 0 {
		r.detail("gives", "nothing")
	}
	for _, e := range events {
		if e.Time == recordTime {
			e.Time = 0
		}
		r.detail("gives", describeEvent(e))
	}
	r.heading("")
}

func describeEvent(e snapshot.Event) string {
	scope := cmp.Or(e.Scope, &snapshot.Scope{})
	ends := fmt.Sprintf("%q -- %q", e.U, e.V)
	if scope.Directed {
		ends = fmt.Sprintf("%q -> %q", e.U, e.V)
	}
	var parts []string
	switch {
	case e.Op == snapshot.Add && e.U == e.V:
		parts = []string{"a self-loop, which is skipped: " + ends}
	case e.Op == snapshot.Add:
		parts = []string{"add " + ends, "weight " + strconv.FormatFloat(e.Weight, 'g', -1, 64)}
		if e.ID != "" {
			parts = append(parts, "id "+e.ID)
		} else if scope.Sum {
			parts = append(parts, "summed")
		}
	case e.Op == snapshot.RemoveVertex:
		parts = []string{fmt.Sprintf("remove_vertex %q", e.U)}
	case e.Op == snapshot.WeighVertex:
		parts = []string{fmt.Sprintf("vertex_weight %q, weight %g", e.U, e.Weight)}
	case e.Op == snapshot.Clear:
		parts = []string{"truncate"}
	case e.ID == "":
		parts = []string{"remove " + ends}
	case e.Op == snapshot.RemoveKeyed && e.U != "":
		parts = []string{"remove id " + e.ID, "or else " + ends}
	default:
		parts = []string{"remove id " + e.ID}
	}
	if scope.Table != "" {
		parts = append(parts, "table "+scope.Table)
	}
	if e.Time != 0 {
		parts = append(parts, "time "+time.UnixMilli(e.Time).UTC().Format(time.RFC3339Nano))
	}
	return strings.Join(parts, ", ")
}

// finish prints the counts, and fails if anything was refused.
func (r *previewReport) finish(unit string) error {
	p := textmessage.NewPrinter(language.English)
	r.heading(fmt.Sprintf("%s gave %s.", counted(p, r.read, unit), counted(p, r.events, "event")))
	if r.err == nil && r.refused > 0 {
		return fmt.Errorf("%s refused", counted(p, r.refused, unit))
	}
	return r.err
}
