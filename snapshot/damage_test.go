package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	bolt "go.etcd.io/bbolt"
)

// richStore has several blocks in each bucket.
func richStore(t *testing.T) *Store {
	t.Helper()
	s := idleStore(t, t.TempDir(), Options{})
	s.Graph().Apply(chain("a", 250))
	must(t, s.Commit(nil, nil))
	compact(t, s)
	s.Graph().Apply(chain("b", 100))
	must(t, s.Commit([]byte("position"), [][]byte{{1}, {2}}))
	must(t, s.PutBlob("blob", make([]byte, 2*chunkSize)))
	return s
}

func bytesOf(t *testing.T, s *Store) []byte {
	t.Helper()
	var file bytes.Buffer
	_, err := s.WriteTo(&file)
	must(t, err)
	return file.Bytes()
}

// expectRefusal checks that Open and Check refuse a folder's store alike, and leave it as it is.
func expectRefusal(t *testing.T, dir string, kind error, detail string) {
	t.Helper()
	path := filepath.Join(dir, FileName)
	before, _ := os.ReadFile(path)
	_, checkErr := Check(t.Context(), path)
	_, openErr := Open(dir, Options{})
	for _, err := range []error{checkErr, openErr} {
		if !errors.Is(err, kind) || !strings.Contains(err.Error(), detail) || !strings.Contains(err.Error(), path) {
			t.Fatalf("got %v, want %q with %q and the path", err, kind, detail)
		}
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
		t.Error("the file was changed")
	}
}

func TestLockedStoreIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	idleStore(t, dir, Options{})
	expectRefusal(t, dir, ErrLocked, "--data-dir")
}

func TestFileThatIsNoWholeStoreIsRefused(t *testing.T) {
	file := bytesOf(t, richStore(t))
	for detail, contents := range map[string][]byte{
		"the file is empty": {},
		"cut short":         file[:len(file)/2],
		"is damaged":        file[:100],
		"invalid database":  bytes.Repeat([]byte("a b\n"), 10_000),
	} {
		t.Run(detail, func(t *testing.T) { expectRefusal(t, folderWith(t, contents), ErrDamaged, detail) })
	}
}

// edited returns a folder with a copy of a store, changed through bbolt.
func edited(t *testing.T, s *Store, edit func(*bolt.Tx) error) string {
	t.Helper()
	dir := copyOf(t, s)
	db, err := openDatabase(filepath.Join(dir, FileName), bolt.Options{NoSync: true, NoGrowSync: true})
	must(t, err)
	must(t, errors.Join(db.update(edit), db.Close()))
	return dir
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := edited(t, richStore(t), func(tx *bolt.Tx) error {
		return errors.Join(tx.DeleteBucket([]byte(baseBucket)), bucketOf(tx, metaBucket).putState(formatKey, uint32(FormatVersion+1)))
	})
	expectRefusal(t, dir, ErrNewerFormat, fmt.Sprint("its format is ", FormatVersion+1))
}

func TestAnyMissingOrChangedValueIsRefused(t *testing.T) {
	s := richStore(t)
	for _, name := range bucketNames() {
		expectRefusal(t, edited(t, s, func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte(name)) }), ErrDamaged, "")
		must(t, s.db.View(func(tx *bolt.Tx) error {
			return bucketOf(tx, name).ForEach(func(key, value []byte) error {
				changed := bytes.Clone(value)
				changed[len(changed)/2] ^= 4
				dir := edited(t, s, func(tx *bolt.Tx) error { return bucketOf(tx, name).Put(key, changed) })
				expectRefusal(t, dir, ErrDamaged, "fails its checksum")
				if name != blobBucket { // without its state, a blob was never stored
					dir = edited(t, s, func(tx *bolt.Tx) error { return bucketOf(tx, name).Delete(key) })
					expectRefusal(t, dir, ErrDamaged, "missing")
				}
				return nil
			})
		}))
	}
}

func TestGraphOtherThanTheCommittedOneIsRefused(t *testing.T) {
	s := richStore(t)
	dir := edited(t, s, func(tx *bolt.Tx) error {
		var j journal
		j.putPlain(pair{7, 2}, 1, 0)
		head := s.head
		head.JournalEnd++
		return errors.Join(
			bucketOf(tx, journalBucket).put(numberKey(s.head.JournalEnd), j.take()[0].data),
			bucketOf(tx, metaBucket).putState(headKey, head))
	})
	expectRefusal(t, dir, ErrDamaged, "was committed")
}

// bbolt trusts the headers of its pages. Damage to them must neither crash nor go unseen,
// unless it hits what is not in use.
func TestDamagedPageHeaders(t *testing.T) {
	s := richStore(t)
	file, pageSize := bytesOf(t, s), s.db.Info().PageSize
	var pages []int
	must(t, s.db.View(func(tx *bolt.Tx) error {
		for id := 0; id < len(file)/pageSize; id++ {
			page, err := tx.Page(id)
			must(t, err)
			if page.Type != "free" {
				pages, id = append(pages, id), id+page.OverflowCount
			}
		}
		return nil
	}))
	path, refusals := filepath.Join(t.TempDir(), FileName), 0
	for seed := range uint64(*damageRounds) {
		r, damaged := rand.New(rand.NewPCG(seed, 0)), bytes.Clone(file)
		damaged[pages[r.IntN(len(pages))]*pageSize+r.IntN(16<<r.IntN(6))] ^= 1 << r.IntN(8)
		must(t, errors.Join(os.RemoveAll(path), os.WriteFile(path, damaged, 0o600)))
		if summary, err := Check(t.Context(), path); errors.Is(err, ErrDamaged) {
			refusals++
		} else if err != nil || summary.Checksum != s.Graph().Checksum() {
			t.Fatalf("seed %d: %+v, %v", seed, summary, err)
		}
	}
	if refusals < *damageRounds/4 {
		t.Errorf("only %d files were refused", refusals)
	}
}

// Left to itself, bbolt loops on the first of these and crashes on the second.
func TestDamagedBranchPage(t *testing.T) {
	s := richStore(t)
	var root uint64
	must(t, s.db.View(func(tx *bolt.Tx) error {
		root = uint64(bucketOf(tx, baseBucket).Root())
		return nil
	}))
	for detail, damage := range map[string]func(element []byte){
		"a link to page":        func(element []byte) { binary.NativeEndian.PutUint64(element[8:], root) },
		"points outside itself": func(element []byte) { binary.NativeEndian.PutUint32(element[4:], 1<<25) },
	} {
		file := bytesOf(t, s)
		damage(file[int(root)*s.db.Info().PageSize+pageItemSize:])
		expectRefusal(t, folderWith(t, file), ErrDamaged, detail)
	}
}

var damageRounds = flag.Int("damage", 150, "how many damaged files to try")

func TestFullDiskLosesNothingCommitted(t *testing.T) {
	s := richStore(t)
	want := pairsOf(t, s.Graph())
	s.db.MaxSize = int(s.Size())
	s.Graph().Apply(chain("c", 2000))
	first := s.Commit([]byte("too far"), nil)
	s.db.MaxSize = 0
	if later := s.Commit([]byte("further"), nil); first == nil || later == nil {
		t.Fatalf("the commits gave %v and %v", first, later)
	}
	s = reopen(t, s, Options{})
	equal(t, "edges", pairsOf(t, s.Graph()), want)
	equal(t, "position", string(s.Position()), "position")

	err := explain(s.path, &fs.PathError{Op: "write", Path: s.path, Err: syscall.ENOSPC})
	equal(t, "names the way out", strings.Contains(err.Error(), "free some space"), true)
}

func TestFailedCompactionStopsCommits(t *testing.T) {
	s := idleStore(t, t.TempDir(), Options{})
	s.Graph().Apply(chain("a", 1000))
	must(t, s.Commit(nil, nil))
	s.db.MaxSize = int(s.Size())
	s.compactor.start()
	s.compactor.running.Wait()
	s.db.MaxSize = 0
	if s.Commit([]byte("position"), nil) == nil {
		t.Error("the failure went unreported")
	}
	equal(t, "edges", reopen(t, s, Options{}).Graph().Edges(), 1000)
}
