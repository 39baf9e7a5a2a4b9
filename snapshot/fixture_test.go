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

	"github.com/cespare/xxhash/v2"
)

func fixturePath(version int) string { return fmt.Sprintf("testdata/format-%d.db.gz", version) }

func fixtureOptions(version int) Options {
	return Options{TTL: time.Minute, ExpireWeights: version >= 2, Now: func() time.Time { return time.UnixMilli(streamStart + 1e6) }}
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

// fixtureStore uses every feature of a format, and stops in the middle of a compaction.
func fixtureStore(t *testing.T, version int) *Store {
	t.Helper()
	at := func(seconds int64) int64 { return streamStart + 1000*seconds }
	s := idleStore(t, t.TempDir(), Options{})
	commit := func(outbox string, events ...Event) {
		s.Graph().Apply(events)
		s.Graph().Recycle()
		must(t, s.Commit([]byte(`{"offsets":{"0":17}}`), [][]byte{[]byte(outbox)}))
	}
	commit("first", add("cleared", "away", at(0)), Event{Op: Clear}, add("from before", "the TTL", at(30)))
	s = reopen(t, s, fixtureOptions(version))
	commit("second",
		add("alice", "bob", at(40)), add("bob", "mallory", at(40)), add("alice", "zoë", at(40)),
		Event{Op: Add, U: "alice", V: "bob", ID: "row-1", Weight: 0.25, Time: at(50)},
		Event{Op: Add, U: "alice", V: "bob", ID: "row-2", Weight: 2, Time: at(50)},
		Event{Op: Add, U: "bob", V: "carol", ID: "row-3", Weight: 1, Time: at(50)},
		Event{Op: WeighVertex, U: "alice", Weight: 3}, Event{Op: WeighVertex, U: "loner", Weight: 0.5})
	if version >= 2 {
		s.Graph().Apply(scopedFixtureEvents(at(51)))
		must(t, s.Commit(nil, nil))
	}
	compact(t, s)
	commit("third",
		Event{Op: Add, U: "carol", V: "dave", ID: "row-2", Weight: 2, Time: at(60)},
		Event{Op: Add, U: "zoë", V: "carol", Weight: 0.1, Time: at(70)},
		add("zoë", "alice", at(80)), add("dave", "zoë", at(1e9)),
		Event{Op: Remove, ID: "row-3"}, Event{Op: RemoveVertex, U: "mallory"})
	job, err := beginCompaction(s.db, 3)
	must(t, err)
	must(t, errors.Join(job.step(), s.DropOutbox(1), s.PutBlob("cache", nil), s.PutBlob("cache", fixtureBlob())))
	return s
}

var (
	fixtureRows     = &Scope{Source: "shop", Table: "payments"}
	fixtureFollows  = &Scope{Source: "follows", Directed: true}
	fixtureMessages = &Scope{Sum: true}
)

// scopedFixtureEvents link x and y by an edge of each kind that format 2 has added.
func scopedFixtureEvents(at int64) []Event {
	return []Event{
		{Op: Add, U: "x", V: "y", Weight: 1, Time: at, ID: "row-1", Scope: fixtureRows},
		{Op: Add, U: "x", V: "y", Weight: 2, Time: at, Scope: fixtureFollows},
		{Op: Add, U: "y", V: "x", Weight: 4, Time: at, Scope: fixtureFollows},
		{Op: Add, U: "x", V: "y", Weight: 8, Time: at, Scope: fixtureMessages},
		{Op: Add, U: "x", V: "y", Weight: 16, Time: at + 1000, Scope: fixtureMessages},
	}
}

// A fixture stands for the stores that users have. It is written once, when FormatVersion
// rises, and never again.
func TestThereIsAFixtureOfThisFormat(t *testing.T) {
	if _, err := os.Stat(fixturePath(FormatVersion)); !errors.Is(err, fs.ErrNotExist) {
		return
	}
	var file bytes.Buffer
	zipper := gzip.NewWriter(&file)
	_, err := fixtureStore(t, FormatVersion).WriteTo(zipper)
	must(t, errors.Join(err, zipper.Close(), os.WriteFile(fixturePath(FormatVersion), file.Bytes(), 0o600)))
	t.Errorf("%s was missing and has been written: commit it", fixturePath(FormatVersion))
}

func TestEveryFormatOpens(t *testing.T) {
	expiries := map[int][]int{1: {90, 100, 110, 120, 130, 140, 140}, 2: {90, 100, 110, 111, 111, 111, 111, 112, 120, 130, 140, 140}}
	for version := 1; version <= FormatVersion; version++ {
		options := fixtureOptions(version)
		for name, dir := range map[string]string{"committed": folderWith(t, readFixture(t, version)), "just written": copyOf(t, fixtureStore(t, version))} {
			t.Run(fmt.Sprint(version, " ", name), func(t *testing.T) {
				equal(t, "format", formatIn(t, dir), version)
				s := idleStore(t, dir, options)
				expectFixture(t, s, version)
				must(t, s.Commit(s.Position(), nil))
				compact(t, s)
				equal(t, "format once written to", formatIn(t, copyOf(t, s)), version)
				s = reopen(t, s, options)
				expectFixture(t, s, version)

				var expired []int
				for seconds := int64(89); seconds <= 140; seconds++ {
					for range s.Graph().Expire(time.UnixMilli(second(seconds))) {
						expired = append(expired, int(seconds))
					}
					_, known := s.Graph().Lookup("loner")
					equal(t, "the loner has a slot", known, version == 1 || seconds <= 110)
					s.Graph().Recycle()
				}
				equal(t, "when the edges expire", expired, expiries[version])
			})
		}
	}
}

func TestFormat2KeepsWhoseEachEdgeIs(t *testing.T) {
	g := idleStore(t, folderWith(t, readFixture(t, 2)), fixtureOptions(2)).Graph()
	for _, step := range []struct {
		event Event
		left  float64
	}{
		{Event{Op: Remove, ID: "row-1", Scope: fixtureRows}, 30},
		{Event{Op: Remove, U: "y", V: "x", Scope: fixtureFollows}, 26},
		{Event{Op: Clear}, 2},
	} {
		g.Apply([]Event{step.event})
		equal(t, "weight", pairsOf(t, g)[ends{"x", "y"}], step.left)
	}
}

// The rows of a format 1 store have no table, and some have no id.
func TestAChangeFeedTakesOverFormat1(t *testing.T) {
	s := idleStore(t, folderWith(t, readFixture(t, 1)), fixtureOptions(1))
	table := &Scope{Table: "edges"}
	s.Graph().Apply([]Event{
		{Op: Add, U: "bob", V: "alice", ID: "row-1", Weight: 4, Existing: true, Scope: table},
		{Op: Remove, U: "carol", V: "dave", ID: "row-2", Existing: true, Scope: table},
		{Op: Add, U: "zoë", V: "carol", ID: "7", Weight: 3, Existing: true, Scope: table},
		{Op: Remove, U: "dave", V: "zoë", ID: "8", Existing: true, Scope: table},
		{Op: Add, U: "zoë", V: "alice", ID: "9", Weight: 1, Scope: table},
	})
	equal(t, "format before the commit", formatIn(t, copyOf(t, s)), 1)
	must(t, s.Commit(nil, nil))
	equal(t, "format after it", formatIn(t, copyOf(t, s)), 2)
	g := reopen(t, s, fixtureOptions(1)).Graph()
	equal(t, "edges", pairsOf(t, g), map[ends]float64{
		{"from before", "the TTL"}: 1, {"alice", "bob"}: 5, {"alice", "zoë"}: 2, {"carol", "zoë"}: 3,
	})
	g.Apply([]Event{{Op: Clear, Scope: table}})
	equal(t, "edges after a truncate", g.Edges(), 0)
}

func formatIn(t *testing.T, dir string) int {
	t.Helper()
	summary, err := Check(t.Context(), filepath.Join(dir, FileName))
	must(t, err)
	return summary.Format
}

func TestShrinkKeepsEveryFeature(t *testing.T) {
	from, to := copyOf(t, fixtureStore(t, FormatVersion)), t.TempDir()
	must(t, Shrink(t.Context(), filepath.Join(from, FileName), filepath.Join(to, FileName)))
	expectFixture(t, idleStore(t, to, fixtureOptions(FormatVersion)), FormatVersion)
}

func expectFixture(t *testing.T, s *Store, version int) {
	t.Helper()
	g := s.Graph()
	edges, checksum := map[ends]float64{
		{"from before", "the TTL"}: 1, {"alice", "bob"}: 1.25, {"alice", "zoë"}: 1,
		{"carol", "dave"}: 2, {"carol", "zoë"}: 0.1, {"dave", "zoë"}: 1,
	}, uint64(0x73e8642d4b60f137)
	if version >= 2 {
		edges[ends{"x", "y"}] = 31
		checksum += edgeHash(xxhash.Sum64String("x"), xxhash.Sum64String("y"), 31)
	}
	equal(t, "edges", pairsOf(t, g), edges)
	equal(t, "checksum", g.Checksum(), checksum)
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
