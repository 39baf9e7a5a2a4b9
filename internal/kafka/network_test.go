package kafka

import (
	"net"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A network stands between a kfake and its clients, and can fail as a real one does.
type network struct {
	down   atomic.Bool // connections break
	silent atomic.Bool // replies vanish
	// tamper sees each reply, and may change it or return false to break the connection instead.
	tamper atomic.Pointer[func(reply []byte) bool]
}

func fakeWithNetwork(t testing.TB, opts ...kfake.Opt) (*kfake.Cluster, *network) {
	n := &network{}
	listen := func(kind, address string) (net.Listener, error) {
		l, err := net.Listen(kind, address)
		return faultyListener{l, n}, err
	}
	return kafkatest.Fake(t, append(opts, kfake.ListenFn(listen))...), n
}

type faultyListener struct {
	net.Listener
	network *network
}

func (l faultyListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	return faultyConn{c, l.network}, err
}

type faultyConn struct {
	net.Conn
	network *network
}

func (c faultyConn) Write(reply []byte) (int, error) {
	tamper := c.network.tamper.Load()
	switch {
	case c.network.silent.Load():
		return len(reply), nil
	case c.network.down.Load(), tamper != nil && !(*tamper)(reply):
		c.Close()
		return 0, net.ErrClosed
	}
	return c.Conn.Write(reply)
}
