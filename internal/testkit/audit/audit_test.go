package audit

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// topic makes one partition from lines of "key|value|header=value ...". No value is a tombstone.
func topic(lines ...string) []*kgo.Record {
	var records []*kgo.Record
	for offset, line := range lines {
		parts := strings.Split(line, "|")
		record := &kgo.Record{Offset: int64(offset), Key: []byte(parts[0])}
		if parts[1] != "" {
			record.Value = []byte(parts[1])
		}
		for _, pair := range strings.Fields("term=1 " + parts[2]) {
			key, value, _ := strings.Cut(pair, "=")
			record.Headers = append(record.Headers, kgo.RecordHeader{Key: key, Value: []byte(value)})
		}
		records = append(records, record)
	}
	return records
}

// soundLogs: two pairs appear, one leaves, and a third appears.
func soundLogs() Logs {
	const (
		twoPairs = `"vertices":4,"edges":2,"clusters":2,"objective":2,"nassoc":2,"nmod":0.25,"modularity":0.5`
		onePair  = `"vertices":2,"edges":1,"clusters":1,"objective":1,"nassoc":1`
	)
	output := topic(
		`a|{"vertex":"a","cluster":1,"epoch":1}|`, `b|{"vertex":"b","cluster":1,"epoch":1}|`,
		`c|{"vertex":"c","cluster":2,"epoch":1}|`, `d|{"vertex":"d","cluster":2,"epoch":1}|`,
		`c||epoch=2`, `d||epoch=2`,
		`e|{"vertex":"e","cluster":3,"epoch":3}|`, `f|{"vertex":"f","cluster":3,"epoch":3}|`)
	return Logs{
		Sources:  []string{""},
		Rejected: topic(`|nonsense|reason=syntax partition=0 offset=2`),
		Input:    topic(`|+ a b|`, `|{"op":"add","u":"c","v":"d"}|`, `|nonsense|`, `|- d c|`, `|+ e f|`),
		Levels: []Level{{
			Outputs: []Output{{Ends: Offsets{0: 99}, Committed: output, Uncommitted: slices.Clone(output)}},
			Epochs: topic(
				`|{"epoch":1,"term":1,"changed":4,`+twoPairs+`,"input_offsets":{"0":3},"output_offsets":{"0":4}}|`,
				`|{"epoch":2,"term":1,"changed":2,`+onePair+`,"input_offsets":{"0":4},"output_offsets":{"0":6}}|`,
				`|{"epoch":3,"term":1,"changed":2,`+twoPairs+`,"input_offsets":{"0":5},"output_offsets":{"0":8}}|`),
			History: topic(
				`|{"event":"born","cluster":1,"size":2,"epoch":1}|`, `|{"event":"born","cluster":2,"size":2,"epoch":1}|`,
				`|{"event":"ended","cluster":2,"size":2,"epoch":2}|`, `|{"event":"born","cluster":3,"size":2,"epoch":3}|`),
		}},
	}
}

func replace(records []*kgo.Record, old, with string) {
	for _, record := range records {
		if record.Value != nil {
			record.Value = bytes.ReplaceAll(record.Value, []byte(old), []byte(with))
		}
	}
}

func extend(records *[]*kgo.Record, lines ...string) {
	for _, record := range topic(lines...) {
		record.Offset = int64(len(*records))
		*records = append(*records, record)
	}
}

func TestSoundLogsPass(t *testing.T) {
	logs := soundLogs()
	extend(&logs.Levels[0].Outputs[0].Committed, `a|{"vertex":"a","cluster":9,"epoch":2}|term=0`, `a|{"vertex":"a","cluster":1,"epoch":3}|repair=`)
	extend(&logs.Levels[0].Epochs, `|{"epoch":2,"term":0}|`)
	report := Check(logs)
	if len(report.Problems) > 0 || report.Epochs != 3 || report.Deposed != 1 || report.Repairs != 1 {
		t.Errorf("got %v with problems %q", report, report.Problems)
	}
	if want := map[string]int64{"a": 1, "b": 1, "e": 3, "f": 3}; !maps.Equal(report.Final, want) {
		t.Errorf("ends with %v, want %v", report.Final, want)
	}
}

func TestARecordMayRaceWithALateWrite(t *testing.T) {
	const (
		late  = `a|{"vertex":"a","cluster":9,"previous":1}|`
		blind = `a|{"vertex":"a","cluster":1,"previous":7}|`
	)
	for _, tail := range [][]string{{late + "term=0", blind}, {late, blind + "term=2", blind + "term=2 repair="}} {
		logs := soundLogs()
		extend(&logs.Levels[0].Outputs[0].Committed, tail...)
		if problems := Check(logs).Problems; len(problems) > 0 {
			t.Errorf("%q gave %q", tail, problems)
		}
	}
}

func TestARaceExcusesOnlyItsOwnRecordFromTheCount(t *testing.T) {
	// A deposed leader's write puts e in cluster 3 just before epoch 3 does, which changes f as well.
	for counted, sound := range map[string]bool{"0": false, "1": true, "2": true, "3": false} {
		logs := soundLogs()
		output := &logs.Levels[0].Outputs[0]
		output.Committed = output.Committed[:6]
		extend(&output.Committed, `e|{"vertex":"e","cluster":3,"epoch":2}|term=0`,
			`e|{"vertex":"e","cluster":3,"epoch":3}|`, `f|{"vertex":"f","cluster":3,"epoch":3}|`)
		replace(logs.Levels[0].Epochs[2:], `{"0":8}`, `{"0":9}`)
		replace(logs.Levels[0].Epochs[2:], `"changed":2`, `"changed":`+counted)
		if problems := Check(logs).Problems; (len(problems) == 0) != sound {
			t.Errorf("a count of %s gave %q", counted, problems)
		}
	}
}

func TestNewcomersOfAnEpochCutShortMayTakeTheIDAlong(t *testing.T) {
	before := newState(Epoch{}, map[string]int64{"a": 1, "x": 2, "y": 2}, nil, nil)
	for _, joined := range []bool{true, false} {
		var report Report
		now := newState(Epoch{}, map[string]int64{"a": 3, "x": 1, "y": 1}, map[string]bool{"x": true, "y": true}, map[int64]bool{1: joined})
		now.checkLastingIDs(&report, before)
		if (len(report.Problems) == 0) != joined {
			t.Errorf("joined: %v; problems: %q", joined, report.Problems)
		}
	}
}

func TestEachBrokenPromiseIsFound(t *testing.T) {
	for want, damage := range map[string]func(*Logs, *Output){
		"has an edge but no cluster": func(_ *Logs, o *Output) { o.Committed = o.Committed[1:] },
		"has no edge but is in":      func(_ *Logs, o *Output) { o.Committed = slices.Delete(o.Committed, 4, 5) },
		"is not connected":           func(_ *Logs, o *Output) { replace(o.Committed, `"cluster":2`, `"cluster":1`) },
		"the dead id 2 returns":      func(_ *Logs, o *Output) { replace(o.Committed, `"cluster":3`, `"cluster":2`) },
		"but it was in 0":            func(_ *Logs, o *Output) { replace(o.Committed, `"epoch":3`, `"previous":1,"epoch":3`) },
		"repeats cluster 1":          func(_ *Logs, o *Output) { extend(&o.Committed, `a|{"vertex":"a","cluster":1}|`) },
		"reader of committed":        func(_ *Logs, o *Output) { extend(&o.Committed, `a||`) },
		"reader of uncommitted":      func(_ *Logs, o *Output) { extend(&o.Uncommitted, `a||`) },
		"no output topic":            func(_ *Logs, o *Output) { o.Ends[0] = 7 },
		"same members but became 4": func(l *Logs, o *Output) {
			extend(&o.Committed, `a|{"vertex":"a","cluster":4,"epoch":3}|`, `b|{"vertex":"b","cluster":4,"epoch":3}|`)
			replace(l.Levels[0].Epochs, `{"0":8}`, `{"0":10}`)
		},
		"has modularity":            func(l *Logs, _ *Output) { replace(l.Levels[0].Epochs, `:0.5`, `:0.51`) },
		"counts 5 changes":          func(l *Logs, _ *Output) { replace(l.Levels[0].Epochs, `"changed":4`, `"changed":5`) },
		"follows epoch 2":           func(l *Logs, _ *Output) { replace(l.Levels[0].Epochs, `"epoch":3`, `"epoch":2`) },
		"goes back in the input":    func(l *Logs, _ *Output) { replace(l.Levels[0].Epochs, `{"0":5}`, `{"0":1}`) },
		"1 input messages unread":   func(l *Logs, _ *Output) { extend(&l.Input, `|+ x y|`) },
		"not on the rejected topic": func(l *Logs, _ *Output) { l.Rejected = nil },
		"rejected twice":            func(l *Logs, _ *Output) { l.Rejected = slices.Repeat(l.Rejected, 2) },
		"does not render":           func(l *Logs, _ *Output) { replace(l.Rejected, "non", "") },
		"cluster 3 appears":         func(l *Logs, _ *Output) { l.Levels[0].History = l.Levels[0].History[:3] },
		"cluster 2 of 2 members":    func(l *Logs, _ *Output) { replace(l.Levels[0].History, `"ended"`, `"merged","into":1,"other_size":2`) },
		"history offset 4": func(l *Logs, _ *Output) {
			extend(&l.Levels[0].History, `|{"event":"born","cluster":3,"size":2,"epoch":3}|`)
		},
		"cluster 1 lives":              func(l *Logs, _ *Output) { extend(&l.Levels[0].History, `|{"event":"ended","cluster":1,"epoch":2}|`) },
		"no end of that cluster":       func(l *Logs, _ *Output) { extend(&l.Levels[0].History, `|{"event":"born","cluster":7,"epoch":2}|`) },
		"no beginning of that cluster": func(l *Logs, _ *Output) { extend(&l.Levels[0].History, `|{"event":"ended","cluster":7,"epoch":2}|`) },
	} {
		logs := soundLogs()
		damage(&logs, &logs.Levels[0].Outputs[0])
		if got := strings.Join(Check(logs).Problems, "\n"); !strings.Contains(got, want) {
			t.Errorf("want a problem with %q, got:\n%s", want, got)
		}
	}
}
