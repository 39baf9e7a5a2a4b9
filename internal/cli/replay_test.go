package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// replayed runs replay on standard input, and returns its sorted changes and its epoch records.
func replayed(t *testing.T, input string, args ...string) (changes []string, records []message.Epoch) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "epochs.jsonl")
	got := starling(t, input, append([]string{"replay", "-", "--epochs", path}, args...)...)
	data, err := os.ReadFile(path)
	if got.status != exitDone || err != nil {
		t.Fatalf("%+v, %v", got, err)
	}
	for line := range strings.Lines(string(data)) {
		records = append(records, message.Epoch{})
		if err := json.Unmarshal([]byte(line), &records[len(records)-1]); err != nil {
			t.Fatal(err)
		}
	}
	return slices.Sorted(slices.Values(strings.Fields(got.stdout))), records
}

func TestReplayPrintsEachEpochsChanges(t *testing.T) {
	changes, records := replayed(t, "+ a b\n+ a b\n+ c d\n+ d d\n- a b\n", "--batch=2")
	want := []string{
		`{"vertex":"a","cluster":1,"previous":null,"epoch":1}`,
		`{"vertex":"a","cluster":null,"previous":1,"epoch":3}`,
		`{"vertex":"b","cluster":1,"previous":null,"epoch":1}`,
		`{"vertex":"b","cluster":null,"previous":1,"epoch":3}`,
		`{"vertex":"c","cluster":2,"previous":null,"epoch":2}`,
		`{"vertex":"d","cluster":2,"previous":null,"epoch":2}`,
	}
	if !slices.Equal(changes, want) || len(records) != 3 {
		t.Fatalf("%d records; changes:\n%s", len(records), strings.Join(changes, "\n"))
	}
	last := records[2]
	if last.Epoch != 3 || last.Changed != 2 || last.Edges != 1 || last.InputOffsets[0] != 5 || last.OutputOffsets[0] != 6 {
		t.Errorf("last record: %+v", last)
	}
}

func TestReplayNamesTheFinerLevels(t *testing.T) {
	changes, records := replayed(t, "a b\n", "--objective=modularity", "--levels=-0.3")
	want := []string{
		`{"vertex":"a","cluster":1,"previous":null,"epoch":1}`,
		`{"vertex":"a","cluster":2,"previous":null,"epoch":1,"level":1}`,
		`{"vertex":"b","cluster":1,"previous":null,"epoch":1}`,
		`{"vertex":"b","cluster":2,"previous":null,"epoch":1,"level":1}`,
	}
	if !slices.Equal(changes, want) || len(records) != 2 || records[0].ObjectiveName != "modularity" || records[1].Lambda != -0.3 {
		t.Errorf("records %+v; changes:\n%s", records, strings.Join(changes, "\n"))
	}
}

func TestReplayFollowsTheDefaultObjectiveUnlessLambdaIsGiven(t *testing.T) {
	for flag, want := range map[string]string{"--seed=1": "balanced", "--lambda=-0.5": "normalized"} {
		if _, records := replayed(t, "a b\n", flag); records[0].ObjectiveName != want {
			t.Errorf("%s: %+v", flag, records[0])
		}
	}
}

func randomEvents(n int) string {
	random := rand.New(rand.NewPCG(1, 1))
	var events strings.Builder
	for range n {
		u := random.IntN(200)
		fmt.Fprintln(&events, []string{"+", "+", "-"}[random.IntN(3)], u, (u+random.IntN(12))%200)
	}
	return events.String()
}

func TestReplayPacesEpochsAndFullRunsByCount(t *testing.T) {
	_, records := replayed(t, randomEvents(2060), "--preload=2000", "--batch=10", "--recompute-every=3", "--lambda=-0.3")
	var ends, bounds []int64
	for _, record := range records {
		ends, bounds = append(ends, record.InputOffsets[0]), append(bounds, record.BoundEpoch)
	}
	if !slices.Equal(ends, []int64{2000, 2010, 2020, 2030, 2040, 2050, 2060}) || !slices.Equal(bounds, []int64{0, 1, 1, 1, 4, 4, 4}) {
		t.Errorf("epochs end at %v, with the bounds of epochs %v", ends, bounds)
	}
}

func TestReplayIsDeterministic(t *testing.T) {
	events := randomEvents(3000)
	first, second := starling(t, events, "replay", "-", "--batch=50"), starling(t, events, "replay", "-", "--batch=50")
	if first != second || strings.Count(first.stdout, "\n") < 200 {
		t.Errorf("two replays printed %d and %d bytes; %s", len(first.stdout), len(second.stdout), first.stderr)
	}
}

func TestReplayExpiresEdgesByTheTimeColumn(t *testing.T) {
	input := "source,target,at\na,b,2024-01-01\nc,d,2024-01-20\ne,f,2024-02-10\n"
	changes, records := replayed(t, input, "--batch=1", "--time-field=at", "--edge-ttl=30d")
	if !slices.Contains(changes, `{"vertex":"a","cluster":null,"previous":1,"epoch":3}`) || records[2].Edges != 2 {
		t.Errorf("changes %v, records %+v", changes, records)
	}
}

func TestReplayRefusesWrongUsage(t *testing.T) {
	path := filepath.Join(t.TempDir(), "events.txt")
	if err := os.WriteFile(path, []byte("+ a b\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for flag, want := range map[string]string{
		"--batch=0": "--batch", "--preload=-1": "--preload", "--recompute-every=0": "--recompute-every",
		"--edge-ttl=1h": "--time-field", "--epochs=" + path: "overwritten",
	} {
		if got := starling(t, "", "replay", path, flag); got.status != exitUsage || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: %+v", flag, got)
		}
	}
}

func TestReplayFailsAtABadLine(t *testing.T) {
	got := starling(t, "+ a b\n+ b c\n+ c\n", "replay", "-")
	if got.status != exitFailed || got.stdout != "" || !strings.Contains(got.stderr, "line 3") {
		t.Errorf("%+v", got)
	}
}

func TestReplayEscapesWhatATerminalWouldObey(t *testing.T) {
	if got := starling(t, `{"u":"\u009b\u202e","v":"é"}`, "replay", "-"); !strings.Contains(got.stdout, `"\u009b\u202e"`) || !strings.Contains(got.stdout, `"é"`) {
		t.Errorf("%+v", got)
	}
}

func TestReplayGivesBackTheSlotsOfVerticesThatLeft(t *testing.T) {
	const leaves = 10_000
	var events []snapshot.Event
	for i := range leaves {
		events = append(events, snapshot.Event{Op: snapshot.Add, U: "hub", V: fmt.Sprint(i), Weight: 1})
	}
	events = append(events,
		snapshot.Event{Op: snapshot.Add, U: "a", V: "b", Weight: 1},
		snapshot.Event{Op: snapshot.RemoveVertex, U: "hub"},
		snapshot.Event{Op: snapshot.Add, U: "c", V: "d", Weight: 1})
	graph := snapshot.NewGraph(snapshot.Options{})
	r := replay{
		replayPace: replayPace{batch: 1, preload: leaves + 1, recomputeEvery: 300}, graph: graph, engine: engine.New(graph, engine.Options{}, engine.Prior{}),
		changes: bufio.NewWriter(io.Discard), records: io.Discard, written: []int64{0},
	}
	err := r.feed(t.Context(), events)
	if cameAndWent := int64(2 * (leaves + 1)); err != nil || graph.Slots() != 4 || r.written[0] != cameAndWent+4 {
		t.Errorf("%d slots and %d changes; %v", graph.Slots(), r.written[0], err)
	}
}
