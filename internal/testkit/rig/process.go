package rig

import (
	"bytes"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"
	"time"
)

// StopLimit is the time that Starling promises to need at most after SIGTERM.
const StopLimit = 5 * time.Second

// A Process is a running starling. It is killed when the test ends.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu  sync.Mutex
	log bytes.Buffer
}

// Start runs a command in the background. A test that fails shows the end of its log.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := StartQuietly(t, cmd)
	t.Cleanup(func() {
		if t.Failed() {
			log := p.Log()
			t.Logf("log of %s:\n%s", p.cmd, log[max(0, len(log)-4000):])
		}
	})
	return p
}

// StartQuietly is Start for a caller that keeps the log itself.
func StartQuietly(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p, p
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // Status reports it
	}()
	t.Cleanup(p.Kill)
	return p
}

// Write adds to the log.
func (p *Process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.Write(data)
}

// Log returns what the process has printed so far.
func (p *Process) Log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

// Pid returns the process id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Status waits for the end and returns the exit status, or -1 if a signal caused it.
func (p *Process) Status() int {
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill sends SIGKILL and waits for the end.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Terminate sends SIGTERM and requires a clean end in the promised time.
func (p *Process) Terminate(t testing.TB) {
	t.Helper()
	p.EndBy(t, syscall.SIGTERM)
}

// EndBy is Terminate with another signal.
func (p *Process) EndBy(t testing.TB, signal os.Signal) {
	t.Helper()
	p.Signal(signal)
	select {
	case <-p.exited:
	case <-time.After(StopLimit):
		p.Signal(syscall.SIGQUIT) // puts the goroutines in the log
		t.Errorf("starling outlived the signal %q by %v", signal, StopLimit)
	}
	if status := p.Status(); status != 0 {
		t.Fatalf("starling ended with status %d after the signal %q", status, signal)
	}
}
