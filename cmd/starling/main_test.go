//go:build unix

package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

const asMain = "STARLING_TEST_AS_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(asMain) != "" {
		main()
	}
	m.Run()
}

// A process is this test binary, running as starling in a folder of its own.
type process struct {
	*exec.Cmd
	stdout io.ReadCloser
	stderr *bufio.Scanner
}

func start(t *testing.T, stdin string, args ...string) process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	self, err := os.Executable()
	check(t, err)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Dir, cmd.Stdin = t.TempDir(), strings.NewReader(stdin)
	cmd.Env = append(os.Environ(), asMain+"=1", "TMPDIR="+cmd.Dir, "GORACE=atexit_sleep_ms=0")
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	stderr, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	return process{cmd, stdout, bufio.NewScanner(stderr)}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func awaitLine(t *testing.T, lines *bufio.Scanner, text string) {
	t.Helper()
	for lines.Scan() {
		if strings.Contains(lines.Text(), text) {
			return
		}
	}
	t.Fatalf("no line has %q", text)
}

func TestASignalEndsTheDaemonCleanlyWhileNoBrokerAnswers(t *testing.T) {
	t.Parallel()
	for _, sig := range []os.Signal{syscall.SIGTERM, syscall.SIGINT} {
		address := kafkatest.ClosedAddress(t)
		p := start(t, "", "run", "--brokers", address, "--listen", "", "--log-level", "warn")
		awaitLine(t, p.stderr, address)
		check(t, p.Process.Signal(sig))
		if err := p.Wait(); err != nil {
			t.Errorf("after %v: %v", sig, err)
		}
	}
}

func TestASecondSignalEndsAStuckProcess(t *testing.T) {
	t.Parallel()
	var edges strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&edges, "%0500d %0500d\n", 2*i, 2*i+1)
	}
	// Once it has begun to print, it is stuck on a pipe that nobody drains.
	p := start(t, edges.String(), "cluster", "-")
	_, err := p.stdout.Read(make([]byte, 1))
	check(t, err)
	go func() {
		for p.Process.Signal(syscall.SIGTERM) == nil {
			time.Sleep(50 * time.Millisecond)
		}
	}()
	if err := p.Wait(); p.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM {
		t.Errorf("it ended with %v", err)
	}
}

func TestTheDemoLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(process) error{
		"interrupted":     func(p process) error { return p.Process.Signal(syscall.SIGINT) },
		"terminal closed": func(p process) error { return p.Process.Signal(syscall.SIGHUP) },
		"pipe closed":     func(p process) error { return p.stdout.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if name == "terminal closed" && signal.Ignored(syscall.SIGHUP) {
				t.Skip("under nohup the demo outlives its terminal")
			}
			p := start(t, "", "demo", "--listen", "127.0.0.1:0")
			awaitLine(t, bufio.NewScanner(p.stdout), "changed cluster")
			check(t, end(p))
			err := p.Wait()
			if left, _ := os.ReadDir(p.Dir); len(left) > 0 || err != nil {
				t.Errorf("it ended with %v, and left %v", err, left)
			}
		})
	}
}
