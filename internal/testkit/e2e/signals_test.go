//go:build unix

package e2e

import (
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

func TestASignalEndsTheDaemonCleanly(t *testing.T) {
	t.Parallel()
	topics, dir, stream := rig.NewTopics(t, kafkatest.Brokers(t)), t.TempDir(), rig.NewStream(1)
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		produce(t, topics.Client, stream.Take(1000)...)
		daemon := run(t, topics, dir)
		topics.AwaitInput(t, daemon)
		daemon.EndBy(t, signal)
	}
	topics.Audit(t)
}

func TestWithoutABrokerItNamesTheAddressAndStillEnds(t *testing.T) {
	t.Parallel()
	address := kafkatest.ClosedAddress(t)
	daemon := rig.Start(t, starling.Command("run", "--brokers", address, "--data-dir", t.TempDir(), "--listen", ""))
	awaitLog(t, daemon, "connection refused")
	awaitLog(t, daemon, address)
	if daemon.Exited() {
		t.Fatal("starling gave up")
	}
	daemon.Terminate(t)
}

func TestItEndsWhileABrokerIsSilent(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	daemon := rig.Start(t, starling.Command("run", "--brokers", listener.Addr().String(), "--data-dir", t.TempDir(), "--listen", ""))
	if err := listener.(*net.TCPListener).SetDeadline(time.Now().Add(rig.Patience)); err != nil {
		t.Fatal(err)
	}
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	daemon.Terminate(t)
}

func TestItEndsAfterItsBrokerHasGone(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Fake(t)
	topics := rig.NewTopics(t, broker.ListenAddrs())
	produce(t, topics.Client, rig.NewStream(2).Take(100)...)
	daemon := run(t, topics, t.TempDir())
	topics.AwaitInput(t, daemon)
	broker.Close()
	awaitLog(t, daemon, "connection refused")
	daemon.Terminate(t)
}
