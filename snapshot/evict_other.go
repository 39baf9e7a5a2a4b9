//go:build !linux

package snapshot

import bolt "go.etcd.io/bbolt"

// evictPages leaves the mapped pages to the system.
func evictPages(*bolt.Tx) {}
