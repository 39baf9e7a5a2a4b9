package snapshot

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

func fixturePath(version int) string { return fmt.Sprintf("testdata/format-%d.db.gz", version) }

func fixtureOptions() Options {
	return Options{TTL: time.Minute, Now: func() time.Time { return time.UnixMilli(streamStart + 1e6) }}
}

func readFixture(t testing.TB, version int) []byte {
	t.Helper()
	zipped, err := os.ReadFile(fixturePath(version))
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(zipped))
	must(t, err)
	file, err := io.ReadAll(reader)
	must(t, err)
	return file
}

func fixtureBlob() []byte { return bytes.Repeat([]byte("state"), 4000) }

// fixtureStore uses every feature of the format, and stops in the middle of a compaction.
func fixtureStore(t *testing.T) *Store {
	t.Helper()
	at := func(seconds int64) int64 { return streamStart + 1000*seconds }
	s := idleStore(t, t.TempDir(), Options{})
	commit := func(outbox string, events ...Event) {
		s.Graph().Apply(events)
		s.Graph().Recycle()
		must(t, s.Commit([]byte(`{"offsets":{"0":17}}`), [][]byte{[]byte(outbox)}))
	}
	commit("first", add("cleared", "away", at(0)), Event{Op: Clear}, add("from before", "the TTL", at(30)))
	s = reopen(t, s, fixtureOptions())
	commit("second",
		add("alice", "bob", at(40)), add("bob", "mallory", at(40)), add("alice", "zoë", at(40)),
		Event{Op: Add, U: "alice", V: "bob", ID: "row-1", Weight: 0.25, Time: at(50)},
		Event{Op: Add, U: "alice", V: "bob", ID: "row-2", Weight: 2, Time: at(50)},
		Event{Op: Add, U: "bob", V: "carol", ID: "row-3", Weight: 1, Time: at(50)},
		Event{Op: WeighVertex, U: "alice", Weight: 3}, Event{Op: WeighVertex, U: "loner", Weight: 0.5})
	compact(t, s)
	commit("third",
		Event{Op: Add, U: "carol", V: "dave", ID: "row-2", Weight: 2, Time: at(60)},
		Event{Op: Add, U: "zoë", V: "carol", Weight: 0.1, Time: at(70)},
		add("zoë", "alice", at(80)), add("dave", "zoë", at(1e9)),
		Event{Op: Remove, ID: "row-3"}, Event{Op: RemoveVertex, U: "mallory"})
	job, err := beginCompaction(s.db)
	must(t, err)
	job.stepRecords = 3
	must(t, errors.Join(job.step(), s.DropOutbox(1), s.PutBlob("cache", nil), s.PutBlob("cache", fixtureBlob())))
	return s
}

// A fixture stands for the stores that users have. It is written once, when FormatVersion
// rises, and never again.
func TestThereIsAFixtureOfThisFormat(t *testing.T) {
	if _, err := os.Stat(fixturePath(FormatVersion)); !errors.Is(err, fs.ErrNotExist) {
		return
	}
	var file bytes.Buffer
	zipper := gzip.NewWriter(&file)
	_, err := fixtureStore(t).WriteTo(zipper)
	must(t, errors.Join(err, zipper.Close(), os.WriteFile(fixturePath(FormatVersion), file.Bytes(), 0o600)))
	t.Errorf("%s was missing and has been written: commit it", fixturePath(FormatVersion))
}

func TestEveryFormatOpens(t *testing.T) {
	t.Run("just written", func(t *testing.T) { expectFixture(t, reopen(t, fixtureStore(t), fixtureOptions())) })
	for version := 1; version <= FormatVersion; version++ {
		t.Run(fixturePath(version), func(t *testing.T) {
			dir := folderWith(t, readFixture(t, version))
			equal(t, "format", formatIn(t, dir), version)
			s := idleStore(t, dir, fixtureOptions())
			expectFixture(t, s)
			compact(t, s)
			equal(t, "format once written to", formatIn(t, copyOf(t, s)), FormatVersion)
			s = reopen(t, s, fixtureOptions())
			expectFixture(t, s)

			var expired []int
			for seconds := int64(89); seconds <= 140; seconds++ {
				for range s.Graph().Expire(time.UnixMilli(streamStart + 1000*seconds)) {
					expired = append(expired, int(seconds))
				}
			}
			equal(t, "when the edges expire", expired, []int{90, 100, 110, 120, 130, 140, 140})
		})
	}
}

func formatIn(t *testing.T, dir string) int {
	t.Helper()
	summary, err := Check(t.Context(), filepath.Join(dir, FileName))
	must(t, err)
	return summary.Format
}

func TestCheckReportsTheFilesOwnFormat(t *testing.T) {
	dir := edited(t, fixtureStore(t), func(tx *bolt.Tx) error {
		return bucketOf(tx, metaBucket).putState(formatKey, uint32(FormatVersion-1))
	})
	equal(t, "format", formatIn(t, dir), FormatVersion-1)
}

func TestShrinkKeepsEveryFeature(t *testing.T) {
	from, to := copyOf(t, fixtureStore(t)), t.TempDir()
	must(t, Shrink(t.Context(), filepath.Join(from, FileName), filepath.Join(to, FileName)))
	expectFixture(t, idleStore(t, to, fixtureOptions()))
}

func expectFixture(t *testing.T, s *Store) {
	t.Helper()
	g := s.Graph()
	equal(t, "edges", pairsOf(t, g), map[ends]float64{
		{"from before", "the TTL"}: 1, {"alice", "bob"}: 1.25, {"alice", "zoë"}: 1,
		{"carol", "dave"}: 2, {"carol", "zoë"}: 0.1, {"dave", "zoë"}: 1,
	})
	equal(t, "checksum", fmt.Sprintf("%016x", g.Checksum()), "73e8642d4b60f137")
	equal(t, "vertex weights", [2]float64{g.VertexWeight(g.slotOf("alice")), g.VertexWeight(g.slotOf("loner"))}, [2]float64{3, 0.5})
	equal(t, "watermark", g.Watermark(), streamStart+20_000)
	equal(t, "position", string(s.Position()), `{"offsets":{"0":17}}`)
	entries, last, err := s.Outbox(100)
	must(t, err)
	equal(t, "outbox", fmt.Sprintf("%s %d", entries, last), "[second third] 3")
	blob, err := s.Blob("cache")
	must(t, err)
	equal(t, "blob", blob, fixtureBlob())
}
