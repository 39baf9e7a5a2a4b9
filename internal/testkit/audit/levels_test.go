package audit

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// level publishes the path a–b–c–d as one epoch, with each vertex's cluster.
func level(figures string, clusters ...int) Level {
	var assignments, history []string
	for i, cluster := range clusters {
		assignments = append(assignments, fmt.Sprintf(`%c|{"vertex":"%[1]c","cluster":%d,"epoch":1}|`, 'a'+i, cluster))
	}
	for _, cluster := range slices.Compact(slices.Clone(clusters)) {
		size := len(slices.DeleteFunc(slices.Clone(clusters), func(other int) bool { return other != cluster }))
		history = append(history, fmt.Sprintf(`|{"event":"born","cluster":%d,"size":%d,"epoch":1}|`, cluster, size))
	}
	output := topic(assignments...)
	return Level{
		Outputs: []Output{{Ends: Offsets{0: 4}, Committed: output, Uncommitted: output}},
		History: topic(history...),
		Epochs: topic(`|{"epoch":1,"term":1,"changed":4,"vertices":4,"edges":3,` + figures +
			`,"input_offsets":{"0":3},"source_offsets":{"x":{"0":3},"y":{"0":5}},"output_offsets":{"0":4}}|`),
	}
}

const (
	whole  = `"clusters":1,"objective":1,"nassoc":1`
	halves = `"clusters":2,"objective":1.6,"nassoc":1.6,"ncut":0.4,"nmod":0.06,"modularity":0.3`
)

func named(name string, records []*kgo.Record) []*kgo.Record {
	for _, record := range records {
		record.Topic = name
	}
	return records
}

// twoSourcesAndLevels has the weights 2, 1 and 2: both sources link a and b, and one cannot remove the other's b–c.
func twoSourcesAndLevels() Logs {
	return Logs{
		Sources: []string{"x", "y"},
		Input: slices.Concat(named("x", topic(`|bad|`, `|+ a b|`, `|+ b c|`)),
			named("y", topic(`|bad|`, `|+ b a|`, `|+ b c|`, `|- b c|`, `|{"op":"add","u":"c","v":"d","weight":2}|`))),
		Rejected: topic(`|bad|reason=syntax topic=x partition=0 offset=0`, `|bad|reason=syntax topic=y partition=0 offset=0`),
		Levels:   []Level{level(whole, 1, 1, 1, 1), level(halves, 2, 2, 3, 3)},
	}
}

func TestEachBrokenPromiseOfLevelsAndSourcesIsFound(t *testing.T) {
	if report := Check(twoSourcesAndLevels()); len(report.Problems) > 0 || report.Nestings != 1 || report.Rejected != 2 {
		t.Fatalf("got %v with problems %q", report, report.Problems)
	}
	for want, damage := range map[string]func(*Logs){
		"level 1: epoch 1: cluster 1 lies in several":        func(l *Logs) { slices.Reverse(l.Levels) },
		"level 1: level 0 has the id 1 too":                  func(l *Logs) { l.Levels[1] = level(halves, 1, 1, 3, 3) },
		"level 1: epoch 1: the record has ncut":              func(l *Logs) { replace(l.Levels[1].Epochs, ":0.4", ":0.5") },
		"level 1: no epoch record":                           func(l *Logs) { l.Levels[1].Epochs = nil },
		"lacks the last epoch, 2":                            func(l *Logs) { replace(l.Levels[1].Epochs, `"epoch":1`, `"epoch":2`) },
		"another term or input":                              func(l *Logs) { replace(l.Levels[1].Epochs, `{"0":5}`, `{"0":6}`) },
		"but source_offsets":                                 func(l *Logs) { replace(l.Levels[0].Epochs, `"x":{"0":3}`, `"x":{"0":2}`) },
		"1 input messages unread":                            func(l *Logs) { replace(l.Levels[0].Epochs, `{"0":5}`, `{"0":4}`) },
		"{topic:y partition:0 offset:0}, \"bad\", is not on": func(l *Logs) { l.Rejected = l.Rejected[:1] },
		"{topic:x partition:0 offset:0} is rejected twice":   func(l *Logs) { l.Rejected[1] = l.Rejected[0] },
	} {
		logs := twoSourcesAndLevels()
		damage(&logs)
		if got := strings.Join(Check(logs).Problems, "\n"); !strings.Contains(got, want) {
			t.Errorf("want a problem with %q, got:\n%s", want, got)
		}
	}
}

func TestTheScoreIsThatOfTheNamedObjective(t *testing.T) {
	for objective, score := range map[string]float64{
		`"normalized"`:                1.6,
		`"modularity","resolution":1`: 0.3,
		`"modularity","resolution":2`: -0.2,
		`"balanced","resolution":1`:   91.6,
		`"cpm","resolution":0.25`:     3.5,
	} {
		for _, offBy := range []float64{0, -0.001, 0.001} {
			logs := twoSourcesAndLevels()
			logs.Levels[1] = level(fmt.Sprintf(`%s,"objective_name":%s,"score":%v`, halves, objective, score+offBy), 2, 2, 3, 3)
			if problems := Check(logs).Problems; (len(problems) == 0) != (offBy == 0) {
				t.Errorf("%s, off by %v: %q", objective, offBy, problems)
			}
		}
	}
}
