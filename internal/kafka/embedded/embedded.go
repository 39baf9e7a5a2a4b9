// Package embedded runs a Kafka-protocol broker inside the process, on loopback.
//
// The broker is franz-go's kfake. This package adds what a long life on disk needs: a lock
// on the folder, no expiry by default, and a compaction that a crash cannot tear.
package embedded

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/twmb/franz-go/pkg/kfake"
	"go.uber.org/zap"
)

// Options configure a Broker.
type Options struct {
	Dir    string      // where the topics are kept; "" keeps them in memory
	Port   int         // 0 takes a free one
	Logger *zap.Logger // nil logs nothing
}

// A Broker is a running broker. With a folder, whatever it has acknowledged survives a crash.
type Broker struct {
	cluster *kfake.Cluster
	addr    string
	dir     string
	lock    *flock.Flock
	logger  *zap.Logger

	replies gate

	stop    chan struct{}
	stopped sync.WaitGroup
	closing sync.Once
}

// Start loads the topics in o.Dir, if any, and begins to listen.
func Start(o Options) (*Broker, error) {
	b := &Broker{dir: o.Dir, logger: cmp.Or(o.Logger, zap.NewNop()), stop: make(chan struct{})}
	if err := b.open(o.Port); err != nil {
		b.unlock()
		return nil, fmt.Errorf("embedded broker: %w", err)
	}
	b.addr = b.cluster.ListenAddrs()[0]
	b.stopped.Go(b.compactRegularly)
	return b, nil
}

func (b *Broker) open(port int) error {
	const never = 100 * 365 * 24 * time.Hour
	opts := []kfake.Opt{
		kfake.Ports(port),
		kfake.ListenFn(b.listen),
		kfake.ClusterID("starling-embedded"),
		kfake.DefaultNumPartitions(4),
		kfake.AllowAutoTopicCreation(), // as Apache Kafka does, so that any producer can begin
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		kfake.BrokerConfigs(map[string]string{
			// kfake would apply its default of a week to compacted topics too.
			"log.retention.ms":       "-1",
			"log.cleaner.backoff.ms": strconv.FormatInt(never.Milliseconds(), 10), // see compact
		}),
	}
	if b.dir != "" {
		if err := b.claimFolder(); err != nil {
			return err
		}
		opts = append(opts, kfake.DataDir(b.path(topicsFolder)), kfake.SyncWrites())
	}
	var err error
	b.cluster, err = kfake.NewCluster(opts...)
	return err
}

func (b *Broker) claimFolder() error {
	if err := os.MkdirAll(b.dir, 0o750); err != nil {
		return err
	}
	b.lock = flock.New(b.path("lock"))
	locked, err := b.lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return errors.New(b.dir + " is in use by another process: stop it, or choose another --data-dir")
	}
	return b.undoTornCompaction()
}

func (b *Broker) path(name string) string { return filepath.Join(b.dir, name) }

// Addr returns the host and port for clients.
func (b *Broker) Addr() string { return b.addr }

// Close stops the broker. It may be called more than once.
func (b *Broker) Close() {
	b.closing.Do(func() {
		close(b.stop)
		b.stopped.Wait()
		b.cluster.Close()
		b.unlock()
	})
}

func (b *Broker) unlock() {
	if b.lock != nil {
		_ = b.lock.Unlock() // at worst the lock lasts until the process ends
	}
}

func (b *Broker) listen(network, address string) (net.Listener, error) {
	listener, err := net.Listen(network, address)
	if err != nil {
		return nil, err
	}
	return gatedListener{listener, &b.replies}, nil
}

// A gate is held for writing to keep the broker from answering anyone.
type gate struct {
	sync.RWMutex
	halted bool // every later write fails
}

// A gatedListener's connections wait with each write while the gate is locked.
type gatedListener struct {
	net.Listener
	gate *gate
}

func (l gatedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return gatedConn{conn, l.gate}, nil
}

type gatedConn struct {
	net.Conn
	gate *gate
}

func (c gatedConn) Write(p []byte) (int, error) {
	// Only pass through: a client that is slow to read must not keep the gate open.
	c.gate.RLock()
	halted := c.gate.halted
	c.gate.RUnlock()
	if halted {
		return 0, errHalted
	}
	return c.Conn.Write(p)
}
