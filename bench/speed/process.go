//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// A process is a child that gets SIGTERM when its context ends, and SIGKILL if that does not help.
type process struct {
	cmd    *exec.Cmd
	began  time.Time
	stderr bytes.Buffer
	exited chan struct{}
	err    error // valid once exited is closed
}

func start(ctx context.Context, stdout io.Writer, program string, args ...string) (*process, error) {
	p := &process{cmd: exec.CommandContext(ctx, program, args...), began: time.Now(), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.Env = stdout, &p.stderr, environment()
	p.cmd.Cancel = func() error { return p.cmd.Process.Signal(syscall.SIGTERM) }
	p.cmd.WaitDelay = time.Minute
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.exited)
		if err := p.cmd.Wait(); err != nil {
			p.err = fmt.Errorf("%s: %w\n%s", p.cmd, err, p.stderr.Bytes()[max(0, p.stderr.Len()-2000):])
		}
	}()
	return p, nil
}

// output runs a program to its end.
func output(ctx context.Context, program string, args ...string) (string, error) {
	var stdout strings.Builder
	p, err := start(ctx, &stdout, program, args...)
	if err != nil {
		return "", err
	}
	<-p.exited
	return stdout.String(), p.err
}

// peakOf runs a program to its end, and returns its peak resident bytes. It samples them,
// because the figure that Linux gives for a finished child is at least its parent's.
func peakOf(ctx context.Context, stdout io.Writer, program string, args ...string) (peak float64, err error) {
	p, err := start(ctx, stdout, program, args...)
	if err != nil {
		return 0, err
	}
	for {
		select {
		case <-p.exited:
			return peak, p.err
		case <-time.After(20 * time.Millisecond):
			peak = max(peak, p.peak())
		}
	}
}

// peak returns the most bytes that were resident so far, mapped files included.
func (p *process) peak() float64 { return procBytes(p.procFile("status"), "VmHWM") }

// takePeak is peak since the last call.
func (p *process) takePeak() (float64, error) {
	const resetPeak = "5" // see proc_pid_clear_refs(5)
	peak := p.peak()
	return peak, os.WriteFile(p.procFile("clear_refs"), []byte(resetPeak), 0)
}

func (p *process) procFile(name string) string {
	return fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, name)
}

func (p *process) age() float64 { return time.Since(p.began).Seconds() }

// stop sends SIGTERM and waits for the end. It may be called again.
func (p *process) stop() error {
	_ = p.cmd.Cancel() // fails if it has ended
	kill := time.AfterFunc(p.cmd.WaitDelay, func() { _ = p.cmd.Process.Kill() })
	defer kill.Stop()
	<-p.exited
	return p.err
}

// kill ends the process without the work of a clean stop.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails if it has ended
	<-p.exited
}

// processorSeconds returns the time that the process has run, on all cores together.
func (p *process) processorSeconds() float64 {
	const userTicks, systemTicks, ticksPerSecond = 11, 12, 100 // after the name; see proc_pid_stat(5)
	data, _ := os.ReadFile(p.procFile("stat"))
	fields := strings.Fields(string(data[bytes.LastIndexByte(data, ')')+1:]))
	var user, system float64
	if len(fields) > systemTicks {
		_, _ = fmt.Sscan(fields[userTicks]+" "+fields[systemTicks], &user, &system)
	}
	return (user + system) / ticksPerSecond
}

// procField returns the value of a "name: value" line, or "" if there is none.
func procField(path, name string) string {
	data, _ := os.ReadFile(path) // a process may end at any time
	for line := range strings.Lines(string(data)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func procBytes(path, name string) float64 {
	var kibibytes float64
	_, _ = fmt.Sscan(procField(path, name), &kibibytes)
	return kibibytes * 1024
}
