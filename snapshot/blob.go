package snapshot

import (
	"bytes"
	"encoding/binary"
	"slices"

	bolt "go.etcd.io/bbolt"
)

const (
	chunkSize = blockSize - blockMargin
	// chunksPerStep keeps each transaction short, since Commit has to wait for it.
	chunksPerStep = 128
)

// A blobState says which of a blob's two sides holds it. The other is for its successor.
type blobState struct {
	Side uint8
	Size uint64
}

func sidePrefix(name string, side uint8) []byte {
	return append(append(binary.AppendUvarint(nil, uint64(len(name))), name...), side)
}

func chunkKey(name string, side uint8, index int) []byte {
	return binary.BigEndian.AppendUint32(sidePrefix(name, side), uint32(index))
}

// PutBlob stores data under a name that is not empty. After a crash the blob is either the
// old one or the new one. Commits go on meanwhile.
func (s *Store) PutBlob(name string, data []byte) error {
	s.blobs.Lock()
	defer s.blobs.Unlock()
	return explain(s.path, s.putBlob(name, data))
}

func (s *Store) putBlob(name string, data []byte) error {
	var old blobState
	err := s.db.update(func(tx *bolt.Tx) (err error) {
		if old, _, err = readBlobState(tx, name); err != nil {
			return err
		}
		return deleteSide(tx, name, 1-old.Side) // what a crash may have left
	})
	if err != nil {
		return err
	}
	state, index := blobState{Side: 1 - old.Side, Size: uint64(len(data))}, 0
	for part := range slices.Chunk(data, chunksPerStep*chunkSize) {
		err := s.db.update(func(tx *bolt.Tx) error {
			for chunk := range slices.Chunk(part, chunkSize) {
				if err := bucketOf(tx, chunkBucket).put(chunkKey(name, state.Side, index), chunk); err != nil {
					return err
				}
				index++
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.db.update(func(tx *bolt.Tx) error {
		if err := deleteSide(tx, name, old.Side); err != nil {
			return err
		}
		return bucketOf(tx, blobBucket).putState(name, state)
	})
}

// Blob returns what PutBlob last stored under a name, or nil.
func (s *Store) Blob(name string) (data []byte, err error) {
	err = s.db.view(func(tx *bolt.Tx) error {
		state, found, err := readBlobState(tx, name)
		if !found || err != nil {
			return err
		}
		data = make([]byte, 0, state.Size)
		return eachChunk(tx, name, state, func(chunk []byte) { data = append(data, chunk...) })
	})
	if err != nil {
		return nil, explain(s.path, err)
	}
	return data, nil
}

func readBlobState(tx *bolt.Tx, name string) (state blobState, found bool, err error) {
	blobs := bucketOf(tx, blobBucket)
	if blobs.Get([]byte(name)) == nil {
		return state, false, nil
	}
	err = blobs.getState(name, &state)
	return state, true, err
}

func eachChunk(tx *bolt.Tx, name string, state blobState, visit func([]byte)) error {
	chunks, evictor := bucketOf(tx, chunkBucket), evictor{tx: tx}
	for index, size := 0, uint64(0); size < state.Size; index++ {
		chunk, err := chunks.get(chunkKey(name, state.Side, index))
		if err != nil {
			return err
		}
		visit(chunk)
		size += uint64(len(chunk))
		evictor.step()
	}
	return nil
}

func deleteSide(tx *bolt.Tx, name string, side uint8) error {
	chunks, prefix := bucketOf(tx, chunkBucket), sidePrefix(name, side)
	var keys [][]byte
	cursor := chunks.Cursor()
	for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
		keys = append(keys, key)
	}
	for _, key := range keys {
		if err := chunks.Delete(key); err != nil {
			return err
		}
	}
	return nil
}

func verifyBlobs(tx *bolt.Tx) error {
	return bucketOf(tx, blobBucket).ForEach(func(name, _ []byte) error {
		state, _, err := readBlobState(tx, string(name))
		if err != nil {
			return err
		}
		return eachChunk(tx, string(name), state, func([]byte) {})
	})
}
