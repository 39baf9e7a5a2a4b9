// Package rig runs the real binary and real brokers for the end-to-end tests and the fault harness.
package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Patience bounds each wait. It is generous, since only a failing test waits that long.
const Patience = 90 * time.Second

// Root returns the path of the checkout, joined with elements.
func Root(elements ...string) string {
	return filepath.Join(root, filepath.Join(elements...))
}

// root is found from the package's folder, where a test starts. Under -trimpath no source file knows its path.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// A Binary is the path of a built starling.
type Binary string

// Command prepares a run of the binary.
func (b Binary) Command(args ...string) *exec.Cmd { return exec.Command(string(b), args...) }

// Main is the body of a TestMain: it builds the binary, runs the tests and removes it again.
func Main(m *testing.M, binary *Binary) int {
	dir, err := os.MkdirTemp("", "starling-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(dir)

	*binary = Binary(filepath.Join(dir, "starling"))
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", string(*binary), "./cmd/starling")
	build.Dir = Root()
	if output, err := build.CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building starling: %v\n%s", err, output)
		return 1
	}
	return m.Run()
}

// Output runs a program to its end and returns its standard output. A failure ends the test.
func Output(t testing.TB, program string, args ...string) string {
	t.Helper()
	return Run(t, exec.Command(program, args...))
}

// Run is Output for a prepared command.
func Run(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.WaitDelay = time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	// Longer than Patience, since a first start of Kafka downloads it.
	watchdog := time.AfterFunc(5*time.Minute, func() { _ = cmd.Process.Kill() })
	defer watchdog.Stop()
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, &stdout, &stderr)
	}
	return stdout.String()
}

// Await polls until done reports true, and ends the test if that takes too long.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v in vain for %s", Patience, what)
		}
	}
}

// Retry repeats a request to the brokers until it succeeds, since they may be restarting.
func Retry(t testing.TB, what string, request func(context.Context) error) {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(100 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		err := request(ctx)
		cancel()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%s: %v", what, err)
		}
	}
}
