package intern

import "runtime"

// stride is how many look-ups are in flight at once.
const stride = 128

// LookupAll sets ids[i] to the id of names[i], or to None. On a large table it is several
// times as fast as Lookup: each step is taken for many names in a row, so that the
// processor waits for their cache misses together. It only reads, so many goroutines may call it.
func (t *Table) LookupAll(names []string, ids []int32) {
	if t.Len() == 0 || len(t.cells) == 0 {
		for i := range names {
			ids[i] = None
		}
		return
	}
	for len(names) > 0 {
		n := min(len(names), stride)
		t.lookupStride(names[:n], ids[:n])
		names, ids = names[n:], ids[n:]
	}
}

func (t *Table) lookupStride(names []string, ids []int32) {
	var (
		hashes  [stride]uint64
		found   [stride]span
		touched int32
	)
	for i, name := range names {
		hashes[i] = t.hash(name)
	}
	for i := range names {
		touched += int32(t.cells[t.home(hashes[i])])
	}
	for i := range names {
		ids[i] = t.firstMatch(hashes[i])
	}
	for i, id := range ids {
		found[i] = t.spans[id]
	}
	for i := range ids {
		if name := &found[i]; !name.inline() && !name.free() {
			touched += int32(t.text[name.offset()])
		}
	}
	runtime.KeepAlive(touched)
	for i, name := range names {
		if !found[i].is(name) {
			_, ids[i] = t.probe(hashes[i], name)
		}
	}
}

// firstMatch returns the first id that may have this hash, or else 0.
func (t *Table) firstMatch(hash uint64) int32 {
	at := t.home(hash)
	for t.cells[at] != 0 && !t.matches(t.cells[at], hash) {
		at = t.next(at)
	}
	return max(t.id(t.cells[at]), 0)
}

// Append gives a copy of name the next id, but leaves it out of the index, for a caller that
// has a quicker way to find it. The id must never be released.
func (t *Table) Append(name string) int32 {
	t.spans = append(t.spans, span{})
	id := len(t.spans) - 1
	t.spans[id], t.text = store(t.text, name)
	return int32(id)
}

// A Builder makes a table whose ids are given. The zero value is empty.
type Builder struct{ table Table }

// Add gives a copy of name the id, which must be above all earlier ones.
func (b *Builder) Add(id int32, name []byte) {
	t := &b.table
	for len(t.spans) < int(id) {
		t.free = append(t.free, int32(len(t.spans)))
		t.spans = append(t.spans, freeSpan())
	}
	t.spans = append(t.spans, span{})
	t.spans[id], t.text = store(t.text, name)
}

// Table indexes the names and ends the Builder's use. It reports false if a name recurs.
func (b *Builder) Table() (Table, bool) {
	t := &b.table
	t.reserve(0)
	var hashes [stride]uint64
	for first := 0; first < len(t.spans); first += stride {
		spans := t.spans[first:min(first+stride, len(t.spans))]
		for i := range spans {
			if !spans[i].free() {
				hashes[i] = t.hashOf(int32(first + i))
			}
		}
		var touched int32
		for _, hash := range hashes {
			touched += int32(t.cells[t.home(hash)])
		}
		runtime.KeepAlive(touched)
		for i, s := range spans {
			if s.free() {
				continue
			}
			at, duplicate := t.probe(hashes[i], string(s.of(t.text)))
			if duplicate != None {
				return Table{}, false
			}
			t.cells[at] = t.cell(hashes[i], int32(first+i))
		}
	}
	return *t, true
}
