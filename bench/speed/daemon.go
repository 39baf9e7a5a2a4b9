//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A daemon is a running `starling run`, watched through its HTTP routes.
type daemon struct {
	*process
	address, output, dir string
}

// startDaemon starts a daemon on a topic. One with the name of an earlier one is its restart.
func (s *suite) startDaemon(ctx context.Context, t *topic, name string, flags ...string) (*daemon, error) {
	return s.startBinary(ctx, s.binary(), t, name, flags...)
}

func (s *suite) startBinary(ctx context.Context, binary string, t *topic, name string, flags ...string) (*daemon, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	d := &daemon{address: free.Addr().String(), output: t.name + "-" + name}
	d.dir = filepath.Join(s.work, d.output)
	if err := free.Close(); err != nil {
		return nil, err
	}
	d.process, err = start(ctx, nil, binary, append([]string{
		"run", "--brokers", strings.Join(t.brokers, ","), "--input-topic", t.name, "--output-topic", d.output,
		"--data-dir", d.dir, "--listen", d.address,
	}, flags...)...)
	return d, err
}

// A status is what /v1/status says.
type status struct {
	Events int
	Epoch  message.Epoch // the last that was published
}

// await polls until done. The daemon ends with ctx, and so does the wait.
func (d *daemon) await(ctx context.Context, done func(status) bool) (status, error) {
	for {
		var now status
		if body, err := d.get(ctx, "/v1/status"); err == nil && json.Unmarshal(body, &now) == nil && done(now) {
			return now, nil
		}
		select {
		case <-d.exited:
			return now, d.endedEarly()
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func (d *daemon) endedEarly() error { return errors.Join(errors.New("the daemon ended early"), d.err) }

// awaitEpoch waits for an epoch that covers all that was sent to the topic.
func (d *daemon) awaitEpoch(ctx context.Context, t *topic) (message.Epoch, error) {
	ends := t.Offsets()
	last, err := d.await(ctx, func(s status) bool { return s.Epoch.InputOffsets.Reached(ends) })
	return last.Epoch, err
}

// readEpoch is awaitEpoch as a subscriber sees it, which is before the daemon has indexed the epoch for its routes.
func (d *daemon) readEpoch(ctx context.Context, t *topic) (last message.Epoch, err error) {
	// The daemon creates its topics before it reads an event.
	if _, err := d.await(ctx, func(s status) bool { return s.Events > 0 }); err != nil {
		return last, err
	}
	records, err := t.client.Follow(ctx, kafka.Span{Topic: d.output + ".epochs", From: message.Offsets{0: 0}, Isolation: kafka.Committed})
	if err != nil {
		return last, err
	}
	defer records.Close()
	for ends := t.Offsets(); err == nil && !last.InputOffsets.Reached(ends); {
		select {
		case <-d.exited:
			return last, d.endedEarly()
		default:
			err = records.Fetch(ctx, func(r kafka.Record) error { return json.Unmarshal(r.Value, &last) })
		}
	}
	return last, err
}

// fullRuns counts the background runs that have finished.
func (d *daemon) fullRuns(ctx context.Context) (int, error) {
	body, err := d.get(ctx, "/metrics")
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(body), "\nstarling_recompute_duration_seconds_count ")
	value, _, _ := strings.Cut(rest, "\n")
	return strconv.Atoi(value)
}

func (d *daemon) get(ctx context.Context, route string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+d.address+route, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

// storeBytes adds up the files of the data folder.
func (d *daemon) storeBytes() (sum float64) {
	entries, _ := os.ReadDir(d.dir) // files come and go
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			sum += float64(info.Size())
		}
	}
	return sum
}
