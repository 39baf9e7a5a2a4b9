package snapshot

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// idleStore opens a store that compacts only when the test says so, and does not sync.
func idleStore(t testing.TB, dir string, options Options) *Store {
	t.Helper()
	s, err := openIdle(t.Context(), dir, options)
	must(t, err)
	s.db.NoSync, s.db.NoGrowSync = true, true
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func reopen(t testing.TB, s *Store, options Options) *Store {
	t.Helper()
	must(t, s.Close())
	return idleStore(t, filepath.Dir(s.path), options)
}

func compact(t testing.TB, s *Store) {
	t.Helper()
	job, err := beginCompaction(s.db, rangeRecords)
	must(t, err)
	for !job.done() {
		must(t, job.step())
	}
}

func add(u, v string, at int64) Event { return Event{Op: Add, U: u, V: v, Weight: 1, Time: at} }

// chain returns n edges whose records fill about n/40 blocks.
func chain(prefix string, n int) []Event {
	events := make([]Event, n)
	prefix += strings.Repeat("-", 400)
	for i := range events {
		events[i] = add(fmt.Sprint(prefix, i), fmt.Sprint(prefix, i+1), 0)
	}
	return events
}

func TestBatchesRestartsAndCompactionsChangeNothing(t *testing.T) {
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			options := optionsOf(seed)
			s, m, r := idleStore(t, t.TempDir(), options), newModel(options), rand.New(rand.NewPCG(seed, 2))
			var job *compaction
			for events, done := randomStream(seed, 2000), 0; done < len(events); {
				batch := events[done:min(len(events), done+1+r.IntN(100))]
				s.Graph().Apply(batch)
				if r.IntN(2) == 0 {
					s.Graph().Recycle()
				}
				if r.IntN(4) == 0 {
					s.Graph().Renumber()
				}
				if r.IntN(8) > 0 { // otherwise a crash loses the batch, and it is read again
					done += len(batch)
					must(t, s.Commit(fmt.Append(nil, done), nil))
					m.apply(batch...)
					job = stepAtRandom(t, r, s, job)
					m.compare(t, s.Graph())
					if r.IntN(4) > 0 {
						continue
					}
				}
				s, job = reopen(t, s, options), nil
				m.compare(t, s.Graph())
				if done > 0 {
					equal(t, "position", string(s.Position()), fmt.Sprint(done))
				}
			}
		})
	}
}

// stepAtRandom takes a few small steps of a compaction, which it begins if need be.
func stepAtRandom(t *testing.T, r *rand.Rand, s *Store, job *compaction) *compaction {
	t.Helper()
	if job == nil || job.done() {
		var err error
		job, err = beginCompaction(s.db, 1+r.IntN(60))
		must(t, err)
		job.stepBlocks, job.passRanges = 1, 1+r.IntN(job.passRanges)
	}
	for n := r.IntN(6); n > 0 && !job.done(); n-- {
		must(t, job.step())
	}
	return job
}

func TestCrashAfterAnyStepOfACompaction(t *testing.T) {
	s := idleStore(t, t.TempDir(), Options{})
	g, edges := s.Graph(), chain("a", 300)
	g.Apply(edges)
	must(t, s.Commit(nil, nil))
	compact(t, s)
	for i := 0; i < len(edges); i += 15 { // slots are freed and taken again, all over the base
		g.Apply([]Event{{Op: RemoveVertex, U: edges[i].U}})
		g.Recycle()
		g.Apply(chain(fmt.Sprint("b", i), 4))
		must(t, s.Commit(nil, nil))
	}

	job, err := beginCompaction(s.db, 50)
	must(t, err)
	job.stepBlocks = 1
	steps := 0
	for ; !job.done(); steps++ {
		must(t, job.step())
		g.Apply([]Event{{Op: Remove, U: edges[5*steps].U, V: edges[5*steps].V}})
		must(t, s.Commit(nil, nil))

		survivor := idleStore(t, copyOf(t, s), Options{})
		equal(t, "edges after the crash", pairsOf(t, survivor.Graph()), pairsOf(t, g))
		compact(t, survivor)
		equal(t, "edges after the next compaction", pairsOf(t, reopen(t, survivor, Options{}).Graph()), pairsOf(t, g))
	}
	if steps < 10 {
		t.Fatalf("the compaction took only %d steps", steps)
	}
}

// copyOf returns a new folder with a copy of the store.
func copyOf(t testing.TB, s *Store) string {
	t.Helper()
	var file bytes.Buffer
	_, err := s.WriteTo(&file)
	must(t, err)
	return folderWith(t, file.Bytes())
}

func folderWith(t testing.TB, file []byte) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o600))
	return dir
}

func TestBackgroundCompactionBesideOtherWork(t *testing.T) {
	s, err := Open(t.TempDir(), Options{})
	must(t, err)
	blob := bytes.Repeat([]byte("blob"), 20_000)
	var others sync.WaitGroup
	for round := range 8 {
		others.Go(func() {
			if err := s.PutBlob("state", blob); err != nil {
				t.Error(err)
			}
		})
		s.Graph().Apply(append([]Event{{Op: Clear}}, chain(fmt.Sprint(round), 300)...))
		s.Graph().Recycle()
		must(t, s.Commit(nil, nil))
	}
	others.Wait()
	for deadline := time.Now().Add(time.Minute); storedBase(t, s).JournalStart == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the journal was never folded")
		}
	}
	want := pairsOf(t, s.Graph())
	s = reopen(t, s, Options{})
	equal(t, "edges", pairsOf(t, s.Graph()), want)
	got, err := s.Blob("state")
	must(t, err)
	equal(t, "blob", got, blob)
}

func storedBase(t *testing.T, s *Store) baseState {
	t.Helper()
	job, err := beginCompaction(s.db, rangeRecords)
	must(t, err)
	return job.base
}

func TestFileAndSlotsStayFlatUnderASlidingWindow(t *testing.T) {
	const window = 3000
	s := idleStore(t, t.TempDir(), Options{TTL: window * time.Millisecond})
	var early int64
	for at := int64(0); at < 20*window; {
		events := make([]Event, window/5)
		for i := range events {
			at++
			events[i] = add(fmt.Sprint(at), fmt.Sprint(at+1), streamStart+at)
		}
		s.Graph().Apply(events)
		s.Graph().Recycle()
		must(t, s.Commit(nil, nil))
		must(t, s.compactor.compactIfDue())
		if at <= 7*window {
			early = s.Size()
		}
	}
	equal(t, "edges", s.Graph().Edges(), window)
	if s.Size() > early*5/4 || s.Graph().Slots() > window*5/4 {
		t.Errorf("the file grew from %d to %d bytes, and there are %d slots", early, s.Size(), s.Graph().Slots())
	}
}

func TestCompactionWaitsOutABurst(t *testing.T) {
	var c compactor
	for _, look := range []struct {
		journal uint64
		due     bool
	}{{100, false}, {1 << 20, false}, {2 << 20, false}, {2<<20 + 100, true}, {31 << 20, false}, {32 << 20, true}} {
		equal(t, fmt.Sprint("due at ", look.journal), c.due(headState{JournalBytes: look.journal}, baseState{}), look.due)
	}
}

func TestOutbox(t *testing.T) {
	s := idleStore(t, t.TempDir(), Options{})
	expect := func(maxBytes int, want string) {
		t.Helper()
		entries, last, err := s.Outbox(maxBytes)
		must(t, err)
		equal(t, "outbox", fmt.Sprintf("%q %d", entries, last), want)
	}
	expect(10, "[] 0")
	must(t, s.Commit(nil, [][]byte{[]byte("one"), {}}))
	must(t, s.Commit(nil, [][]byte{[]byte("three")}))
	equal(t, "bytes", s.OutboxBytes(), 8)
	expect(0, `["one"] 1`)
	expect(7, `["one" ""] 2`)
	must(t, s.DropOutbox(2))
	must(t, s.DropOutbox(1))
	equal(t, "bytes", s.OutboxBytes(), 5)
	s = reopen(t, s, Options{})
	equal(t, "bytes after a restart", s.OutboxBytes(), 5)
	expect(100, `["three"] 3`)
	must(t, s.DropOutbox(99))
	equal(t, "bytes", s.OutboxBytes(), 0)
	expect(100, "[] 3")
	must(t, s.Commit(nil, [][]byte{[]byte("four")}))
	expect(100, `["four"] 4`)
}

func TestBlobsAreReplacedWhole(t *testing.T) {
	s := idleStore(t, t.TempDir(), Options{})
	got, err := s.Blob("a")
	must(t, err)
	equal(t, "an absent blob", got, nil)
	must(t, s.PutBlob("ab", []byte("neighbour")))
	for _, size := range []int{5, chunksPerStep*chunkSize + 1, 0, chunkSize} {
		want := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(want)
		must(t, s.PutBlob("a", want))
		s = reopen(t, s, Options{})
		if got, err := s.Blob("a"); err != nil || got == nil || !slices.Equal(got, want) {
			t.Fatalf("a blob of %d bytes came back with %d: %v", size, len(got), err)
		}
	}
	got, err = s.Blob("ab")
	must(t, err)
	equal(t, "the other blob", string(got), "neighbour")
}
