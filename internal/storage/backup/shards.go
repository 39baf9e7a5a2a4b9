package backup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/snapshot"
)

// A Shard is the number of a graph under --sharded, or Unsharded.
type Shard int32

// Unsharded is the one graph of a daemon without --sharded.
const Unsharded Shard = -1

// Dir returns the folder of the shard's store within a data folder.
func (s Shard) Dir(dataDir string) string {
	if s == Unsharded {
		return dataDir
	}
	return config.Config{DataDir: dataDir}.ShardDir(int32(s))
}

func (s Shard) String() string {
	if s == Unsharded {
		return "an unsharded store"
	}
	return fmt.Sprintf("shard %d", s)
}

func parseShard(name string) (Shard, bool) {
	n, err := strconv.ParseUint(name, 10, 31)
	return Shard(n), err == nil && strconv.FormatUint(n, 10) == name
}

// Stored lists the shards that a data folder has a store of, in order and Unsharded first.
func Stored(dataDir string) ([]Shard, error) {
	entries, err := os.ReadDir(filepath.Dir(Shard(0).Dir(dataDir)))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	shards := []Shard{Unsharded}
	for _, entry := range entries {
		if shard, ok := parseShard(entry.Name()); ok {
			shards = append(shards, shard)
		}
	}
	slices.Sort(shards)
	return slices.DeleteFunc(shards, func(s Shard) bool {
		_, err := os.Stat(filepath.Join(s.Dir(dataDir), snapshot.FileName))
		return errors.Is(err, fs.ErrNotExist)
	}), nil
}

// A Store describes a sound store, and says whose it is.
type Store struct {
	Shard Shard
	snapshot.Summary
}

// storeOf reads the shard from the position that a daemon has committed.
func storeOf(summary snapshot.Summary) Store {
	var position struct{ Shard, Shards int32 }
	if json.Unmarshal(summary.Position, &position) != nil || position.Shards <= 0 || position.Shard < 0 {
		return Store{Unsharded, summary}
	}
	return Store{Shard(position.Shard), summary}
}

// storeAt describes a store that was found in a shard's place. One without a commit fits any.
func storeAt(shard Shard, summary snapshot.Summary) (Store, error) {
	own := storeOf(summary).Shard
	if own != shard && len(summary.Position) > 0 {
		return Store{}, fmt.Errorf("%s holds %s, not %s", archivePath(shard), own, shard)
	}
	return Store{shard, summary}, nil
}

// CheckShard is Check for a shard of a data folder, which also refuses the store of another.
func CheckShard(ctx context.Context, dataDir string, shard Shard) (Store, error) {
	summary, err := Check(ctx, shard.Dir(dataDir))
	if err != nil || shard == Unsharded { // dataDir may be a shard's own folder
		return storeOf(summary), err
	}
	return storeAt(shard, summary)
}

func oneStore(summary snapshot.Summary, err error) ([]Store, error) {
	if err != nil {
		return nil, err
	}
	return []Store{storeOf(summary)}, nil
}
