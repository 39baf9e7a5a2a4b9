package snapshot

import (
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// evictPages takes the file's mapped pages out of the process's resident set, where they
// would otherwise count as its memory for ever. They stay in the page cache and readable.
func evictPages(tx *bolt.Tx) {
	// The transaction pins the map, and verifyLength has seen that the range lies in it.
	// This is only advice, so a failure does not matter.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
}
