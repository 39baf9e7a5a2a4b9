package embedded

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

const topic = "clusters"

func start(t *testing.T, dir string) *Broker {
	t.Helper()
	b, err := Start(Options{Dir: dir})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

// fill writes 30 month-old records for 3 keys to a compacted topic, and returns their fold.
func fill(t *testing.T, b *Broker) map[string]string {
	t.Helper()
	brokers := []string{b.Addr()}
	kafkatest.CreateTopic(t, brokers, topic, 1, map[string]string{"cleanup.policy": "compact"})
	client := kafkatest.Client(t, brokers, kgo.DefaultProduceTopic(topic))
	want := make(map[string]string)
	for i := range 30 {
		record := kgo.KeyStringRecord(strconv.Itoa(i%3), strconv.Itoa(i))
		record.Timestamp = time.Now().AddDate(0, -1, 0)
		if err := client.ProduceSync(t.Context(), record).FirstErr(); err != nil {
			t.Fatal(err)
		}
		want[string(record.Key)] = string(record.Value)
	}
	return want
}

func expect(t *testing.T, b *Broker, want map[string]string, count int) {
	t.Helper()
	records := kafkatest.ReadAll(t, []string{b.Addr()}, topic)
	got := make(map[string]string)
	for _, record := range records {
		got[string(record.Key)] = string(record.Value)
	}
	if len(records) != count || !maps.Equal(got, want) {
		t.Errorf("%d records fold to %v, want %d and %v", len(records), got, count, want)
	}
}

// crash returns the folder as SIGKILL would leave it: without what Close writes.
func crash(t *testing.T, b *Broker) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{topicsFolder, undoFolder} {
		if _, err := os.Stat(b.path(name)); err != nil {
			continue
		}
		if err := os.CopyFS(filepath.Join(dir, name), os.DirFS(b.path(name))); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestAcknowledgedRecordsSurviveACrash(t *testing.T) {
	b := start(t, t.TempDir())
	want := fill(t, b)
	expect(t, start(t, crash(t, b)), want, 30)
}

func TestCompactionKeepsTheLatestRecordsHoweverOld(t *testing.T) {
	const survivors = 4 // one for each key, and the last batch
	for name, dir := range map[string]string{"memory": "", "folder": t.TempDir()} {
		t.Run(name, func(t *testing.T) {
			b := start(t, dir)
			want := fill(t, b)
			if err := b.compact(); err != nil {
				t.Fatal(err)
			}
			expect(t, b, want, survivors)
			if dir != "" {
				expect(t, start(t, crash(t, b)), want, survivors)
			}
		})
	}
}

func TestACrashInTheMiddleOfACompactionLosesNothing(t *testing.T) {
	b := start(t, t.TempDir())
	want := fill(t, b)
	if err := b.keepForUndo(); err != nil {
		t.Fatal(err)
	}
	dir := crash(t, b)
	segments, err := filepath.Glob(filepath.Join(dir, topicsFolder, "*", "*", "*.dat"))
	if err != nil || len(segments) == 0 {
		t.Fatalf("found no segment to tear: %v", err)
	}
	for _, segment := range segments {
		if err := os.Remove(segment); err != nil {
			t.Fatal(err)
		}
	}
	expect(t, start(t, dir), want, 30)
}

func TestNothingIsAcknowledgedThatTheNextStartWouldUndo(t *testing.T) {
	dir := t.TempDir()
	b := start(t, dir)
	want := fill(t, b)
	if err := b.keepForUndo(); err != nil { // links that are in the way make the next rename fail
		t.Fatal(err)
	}
	if err := b.compact(); !errors.Is(err, errHalted) {
		t.Fatalf("got %v, want a halt", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if kafkatest.Client(t, []string{b.Addr()}).Ping(ctx) == nil {
		t.Error("the broker still answers")
	}
	b.Close()
	expect(t, start(t, dir), want, 30)
}

func TestAFolderServesOneBrokerAtATime(t *testing.T) {
	dir := t.TempDir()
	first := start(t, dir)
	want := fill(t, first)
	if _, err := Start(Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Fatalf("a second broker got %v, want a refusal", err)
	}
	first.Close()
	expect(t, start(t, dir), want, 30)
}
