package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/snapshot"
)

const (
	socketName = "starling.sock"
	// maxSocketPath is the longest path that every system takes as a socket's address.
	maxSocketPath = 103
	// idleLimit ends a copy whose other side has stalled, since the store grows while it lasts.
	idleLimit = 30 * time.Second
	// acceptPause is the wait after a failed accept, as when descriptors have run out.
	acceptPause = 100 * time.Millisecond
)

// Serve sends a copy of the store to whoever connects to a socket in its folder, which only
// the owner may do. It returns nil once ctx has ended, and an error if it cannot listen.
// The store must stay open until then.
func Serve(ctx context.Context, dir string, store *snapshot.Store, log *zap.Logger) error {
	removeAbandoned(ctx, dir) // after a restore that was killed
	listener, err := listen(ctx, dir)
	if err != nil {
		return fmt.Errorf("cannot offer backups of the running store on %s: %w", filepath.Join(dir, socketName), err)
	}
	defer discard(filepath.Join(dir, socketName))
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	var copies sync.WaitGroup
	defer copies.Wait()
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			copies.Go(func() {
				if err := send(watch(ctx, conn), store); err != nil && ctx.Err() == nil {
					log.Warn("a backup or check did not get its copy of the store", zap.Error(err))
				}
			})
		case ctx.Err() != nil:
			return nil
		default:
			time.Sleep(acceptPause)
		}
	}
}

func listen(ctx context.Context, dir string) (listener net.Listener, err error) {
	path := filepath.Join(dir, socketName)
	discard(path) // left by a crash: the folder's lock is ours
	err = withAddress(dir, func(address string) error {
		listener, err = new(net.ListenConfig).Listen(context.WithoutCancel(ctx), "unix", address)
		return err
	})
	if err != nil {
		return nil, err
	}
	if unix, ok := listener.(*net.UnixListener); ok {
		unix.SetUnlinkOnClose(false) // by then its address may lead elsewhere
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// send writes the store in chunks, so that the receiver can tell a copy that broke off.
func send(conn watchedConn, store *snapshot.Store) error {
	defer conn.close()
	chunks := httputil.NewChunkedWriter(conn)
	if _, err := store.WriteTo(chunks); err != nil {
		return err
	}
	return chunks.Close()
}

// dial connects to the daemon that has a folder's store open.
func dial(ctx context.Context, dir string) (conn net.Conn, err error) {
	err = withAddress(dir, func(address string) error {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	return conn, err
}

// receive copies what send writes.
func receive(ctx context.Context, conn net.Conn, w io.Writer) error {
	watched := watch(ctx, conn)
	defer watched.close()
	_, err := io.Copy(w, httputil.NewChunkedReader(bufio.NewReader(watched)))
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, io.ErrUnexpectedEOF), errors.As(err, new(*net.OpError)):
		return fmt.Errorf("the daemon stopped or stalled before the copy was whole (%w). Try again", err)
	default:
		return err
	}
}

// withAddress calls use with a path to a folder's socket that is short enough for an address.
func withAddress(dir string, use func(address string) error) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	direct := filepath.Join(dir, socketName)
	if len(direct) <= maxSocketPath {
		return use(direct)
	}
	if runtime.GOOS == "linux" { // where a container may have no temporary folder
		folder, err := os.Open(dir)
		if err != nil {
			return err
		}
		defer func() { _ = folder.Close() }()
		return use(fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName))
	}
	return withLink(dir, use)
}

// withLink reaches a folder's socket through a temporary symbolic link.
func withLink(dir string, use func(address string) error) error {
	temp, err := os.MkdirTemp("", "")
	if err != nil {
		return err
	}
	defer discard(temp)
	link := filepath.Join(temp, "d")
	if err := os.Symlink(dir, link); err != nil {
		return err
	}
	defer discard(link)
	return use(filepath.Join(link, socketName))
}

// A watchedConn fails once its context ends, or after idleLimit without progress.
type watchedConn struct {
	conn    net.Conn
	unwatch func() bool
}

func watch(ctx context.Context, conn net.Conn) watchedConn {
	return watchedConn{conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.conn.SetReadDeadline(time.Now().Add(idleLimit)) // fails only where Read will
	return c.conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.conn.SetWriteDeadline(time.Now().Add(idleLimit))
	return c.conn.Write(p)
}

func (c watchedConn) close() {
	c.unwatch()
	_ = c.conn.Close()
}
