package snapshot

import (
	"encoding/binary"
	"errors"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"
)

// bbolt follows the offsets and links in its pages unchecked. A damaged one can send it in
// a circle, or make it fault on a goroutine of its own. So these are first read from the
// file, in the layout that bbolt has kept since its first release.
type (
	pageHeader struct {
		ID           uint64
		Flags, Count uint16
		Overflow     uint32
	}
	branchElement struct {
		Offset, KeySize uint32
		Child           uint64
	}
	leafElement  struct{ Flags, Offset, KeySize, ValueSize uint32 }
	bucketHeader struct{ Root, Sequence uint64 } // with Root 0, the bucket's one page follows
)

const (
	branchPage, leafPage = 1, 2
	// pageItemSize is that of each of the structures above.
	pageItemSize = 16
)

var errOutOfBounds = errors.New("points outside itself")

type pageWalker struct {
	file     io.ReaderAt
	pageSize int64
	seen     []bool
}

// verifyPages checks that the pages form a tree, and that each one's elements lie within it.
func verifyPages(tx *bolt.Tx) error {
	file, err := os.Open(tx.DB().Path())
	if err != nil {
		return err
	}
	pageSize := int64(tx.DB().Info().PageSize)
	w := pageWalker{file, pageSize, make([]bool, tx.Size()/pageSize)}
	return errors.Join(w.walk(uint64(tx.Cursor().Bucket().Root())), file.Close())
}

func (w *pageWalker) walk(id uint64) error {
	if id >= uint64(len(w.seen)) || w.seen[id] {
		return damagedf("a link to page %d is wrong", id)
	}
	w.seen[id] = true
	var header pageHeader
	start := int64(id) * w.pageSize
	if err := readNative(w.file, start, &header); err != nil {
		return err
	}
	if header.ID != id || id+uint64(header.Overflow) >= uint64(len(w.seen)) {
		return damagedf("page %d has a wrong header", id)
	}
	err := w.node(io.NewSectionReader(w.file, start, (1+int64(header.Overflow))*w.pageSize), header)
	if errors.Is(err, errOutOfBounds) {
		return damagedf("page %d %v", id, err)
	}
	return err
}

func (w *pageWalker) node(page *io.SectionReader, header pageHeader) error {
	switch {
	case header.Flags == leafPage:
		return w.leaf(page, make([]leafElement, header.Count))
	case header.Flags == branchPage && header.Count > 0:
		return w.branch(page, make([]branchElement, header.Count))
	default:
		return damagedf("page %d is of the wrong kind", header.ID)
	}
}

func (w *pageWalker) branch(page *io.SectionReader, elements []branchElement) error {
	if err := readNative(page, pageItemSize, elements); err != nil {
		return err
	}
	for i, e := range elements {
		if keyEnd(i, e.Offset, e.KeySize) > page.Size() {
			return errOutOfBounds
		}
		if err := w.walk(e.Child); err != nil {
			return err
		}
	}
	return nil
}

func (w *pageWalker) leaf(page *io.SectionReader, elements []leafElement) error {
	if err := readNative(page, pageItemSize, elements); err != nil {
		return err
	}
	for i, e := range elements {
		value := keyEnd(i, e.Offset, e.KeySize)
		if value+int64(e.ValueSize) > page.Size() {
			return errOutOfBounds
		}
		if e.Flags != 0 {
			if err := w.bucket(io.NewSectionReader(page, value, int64(e.ValueSize))); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *pageWalker) bucket(value *io.SectionReader) error {
	var header bucketHeader
	if err := readNative(value, 0, &header); err != nil {
		return err
	}
	if header.Root != 0 {
		return w.walk(header.Root)
	}
	var inline pageHeader
	if err := readNative(value, pageItemSize, &inline); err != nil {
		return err
	}
	return w.node(io.NewSectionReader(value, pageItemSize, value.Size()-pageItemSize), inline)
}

// keyEnd returns where in its page an element's key ends. Its offset counts from the element.
func keyEnd(index int, offset, size uint32) int64 {
	return int64(1+index)*pageItemSize + int64(offset) + int64(size)
}

func readNative(r io.ReaderAt, offset int64, into any) error {
	err := binary.Read(io.NewSectionReader(r, offset, int64(binary.Size(into))), binary.NativeEndian, into)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errOutOfBounds
	}
	return err
}
