package subscriber_test

import (
	"context"
	"io"
	"log"
	"os"
	"strings"
	"sync"

	"github.com/starling-graph/starling/internal/cli"
	"github.com/starling-graph/starling/internal/kafka/embedded"
)

// startStarling runs a broker and a daemon whose input is two triangles.
func startStarling() (brokers []string, stop func()) {
	broker, err := embedded.Start(embedded.Options{})
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "starling-example-")
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	starling := func(stdin string, args ...string) {
		args = append(args, "--brokers", broker.Addr(), "--log-level", "error")
		if status := cli.Main(ctx, args, strings.NewReader(stdin), io.Discard, os.Stderr); status != 0 {
			log.Fatalf("starling %v ended with status %d", args, status)
		}
	}
	starling("alice bob\nbob carol\ncarol alice\nxena yuri\nyuri zoe\nzoe xena\n", "send", "-")
	var daemon sync.WaitGroup
	daemon.Go(func() { starling("", "run", "--data-dir", dir, "--listen", "") })
	return []string{broker.Addr()}, func() {
		cancel()
		daemon.Wait()
		broker.Close()
		_ = os.RemoveAll(dir)
	}
}
