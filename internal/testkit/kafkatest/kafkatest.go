// Package kafkatest gives tests a broker, and a client that shares no code with Starling's.
//
// The same test runs on Apache Kafka when STARLING_TEST_BROKERS holds its addresses, and
// otherwise on a kfake of its own. Apache Kafka is shared, so tests take topic names from Name.
package kafkatest

import (
	"crypto/rand"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

const brokersVariable = "STARLING_TEST_BROKERS"

// minSessionTimeout lets tests of elections be quick. scripts/kafka.sh sets the same.
const minSessionTimeout = 100 * time.Millisecond

// Brokers returns the addresses of Apache Kafka if there is one, or else of a new kfake with opts.
func Brokers(t testing.TB, opts ...kfake.Opt) []string {
	t.Helper()
	if os.Getenv(brokersVariable) != "" {
		return Real(t)
	}
	return Fake(t, opts...).ListenAddrs()
}

// Real returns the addresses of Apache Kafka, or skips the test.
func Real(t testing.TB) []string {
	t.Helper()
	brokers := os.Getenv(brokersVariable)
	if brokers == "" {
		t.Skipf("needs Apache Kafka: run scripts/kafka.sh start and set %s", brokersVariable)
	}
	return strings.Split(brokers, ",")
}

// Fake starts a kfake that ends with the test. It has one broker unless opts say otherwise.
func Fake(t testing.TB, opts ...kfake.Opt) *kfake.Cluster {
	t.Helper()
	defaults := []kfake.Opt{kfake.NumBrokers(1), kfake.GroupMinSessionTimeout(minSessionTimeout)}
	cluster, err := kfake.NewCluster(append(defaults, opts...)...)
	if err != nil {
		t.Fatalf("starting kfake: %v", err)
	}
	t.Cleanup(cluster.Close)
	return cluster
}

// Name returns a topic name that tells which test made it and that no other test has.
func Name(t testing.TB) string {
	name := regexp.MustCompile(`[^A-Za-z0-9]+`).ReplaceAllString(t.Name(), "-")
	return name[:min(len(name), 60)] + "-" + strings.ToLower(rand.Text()[:10])
}

// ClosedAddress returns a loopback address that was free a moment ago, so nothing answers there.
func ClosedAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	return listener.Addr().String()
}
