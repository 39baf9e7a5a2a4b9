package snapshot

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOpenEndsWithItsContextInTheMiddleOfALoad(t *testing.T) {
	dir := copyOf(t, richStore(t))
	ctx, cancel := context.WithCancel(t.Context())
	release := make(chan struct{})
	// A load asks for the time when the TTL is new and no event had one.
	_, err := OpenContext(ctx, dir, Options{TTL: time.Hour, Now: func() time.Time {
		cancel()
		<-release
		return time.Now()
	}})
	close(release)
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want the context's error", err)
	}
	equal(t, "edges at the next start", idleStore(t, dir, Options{}).Graph().Edges(), richStore(t).Graph().Edges())
}

// The rest of the folder may hold the embedded broker's topics, which a rebuild needs.
func TestDamageIsMendedByMovingOnlyTheStore(t *testing.T) {
	dir := folderWith(t, []byte("no store"))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "move starling.db out of") {
		t.Fatalf("got %v", err)
	}
	must(t, os.Rename(filepath.Join(dir, FileName), filepath.Join(t.TempDir(), FileName)))
	idleStore(t, dir, Options{})
}
