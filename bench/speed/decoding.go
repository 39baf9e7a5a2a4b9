//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/starling-graph/starling/internal/testkit/planted"
)

const (
	decodingSize = 2_000_000
	// The two rates on plain JSON differ by less than one run does from the next, so they get more rounds.
	plainRounds = 15
	// baseline is the release whose rate on plain JSON is to be kept.
	baseline   = "e12b3dd"
	edgeSchema = `{"type":"record","name":"Edge","fields":[{"name":"u","type":"long"},{"name":"v","type":"long"}]}`
)

// decodingTimes are the seconds until a backlog is durable, for each way of writing it: the median of the rounds.
type decodingTimes struct {
	Events                          int
	Released, Plain, IDs, Map, Avro float64
	ReleasedRead, PlainRead         float64 // until it is read, without the stop
}

func (s *suite) decoding(ctx context.Context) error {
	released, err := s.buildBaseline(ctx)
	if err != nil {
		return err
	}
	registry := srfake.New()
	defer registry.Close()
	schema, _, err := registry.RegisterSchema("edges-value", sr.Schema{Schema: edgeSchema})
	if err != nil {
		return err
	}
	times := decodingTimes{Events: s.scaled(decodingSize)}
	edges := generate(times.Events/edgesPerVertex, times.Events).Edges
	plain := func(_ int, e planted.Edge) []byte {
		return fmt.Appendf(nil, `{"op":"add","u":"%d","v":"%d"}`, e[0], e[1])
	}
	withID := func(i int, e planted.Edge) []byte {
		return fmt.Appendf(nil, `{"op":"add","u":"%d","v":"%d","id":"%d"}`, e[0], e[1], i)
	}
	avro := func(_ int, e planted.Edge) []byte { // a long is a zigzag varint, as Go's is
		return binary.AppendVarint(binary.AppendVarint(binary.BigEndian.AppendUint32([]byte{0}, uint32(schema)), int64(e[0])), int64(e[1]))
	}
	contenders := []struct {
		binary  string
		topic   int
		flags   []string
		seconds *float64
	}{
		{released, 0, nil, &times.Released},
		{s.binary(), 0, nil, &times.Plain},
		{s.binary(), 1, nil, &times.IDs},
		{s.binary(), 0, []string{"--map={op, u, v}"}, &times.Map},
		{s.binary(), 2, []string{"--registry-url=" + registry.URL()}, &times.Avro},
	}
	err = s.withTopic(ctx, func(first *topic) error {
		var topics []*topic
		for i, encode := range []func(int, planted.Edge) []byte{plain, withID, avro} {
			t, err := first.another(ctx, strconv.Itoa(i), partitions)
			if err != nil {
				return err
			}
			topics = append(topics, t)
			if err := t.produce(ctx, len(edges), func(i int) *kgo.Record {
				return &kgo.Record{Partition: int32(i % partitions), Value: encode(i, edges[i])}
			}); err != nil {
				return err
			}
		}
		runs := make([][]ingestion, len(contenders))
		for round := range plainRounds {
			order := [][]int{{0, 1}, {1, 0}}[round%2]
			if round < backlogRounds {
				order = append(order, 2, 3, 4)
			}
			for _, i := range order {
				c := contenders[i]
				took, err := s.timeDurable(ctx, c.binary, topics[c.topic], fmt.Sprint(round, "-", i), len(edges), c.flags...)
				if err != nil {
					return err
				}
				log.Printf("%s %v: read after %s, stopped after %s", filepath.Base(c.binary), c.flags, duration(took.read), duration(took.stopped))
				runs[i] = append(runs[i], took)
			}
		}
		for i, c := range contenders {
			*c.seconds = medianOf(runs[i]).stopped
		}
		times.ReleasedRead, times.PlainRead = medianOf(runs[0]).read, medianOf(runs[1]).read
		return nil
	})
	if err == nil {
		s.results.Decoding = &times
	}
	return err
}

func medianOf(runs []ingestion) ingestion {
	var read, stopped []float64
	for _, r := range runs {
		read, stopped = append(read, r.read), append(stopped, r.stopped)
	}
	return ingestion{spreadOf(read).Median, spreadOf(stopped).Median}
}

// buildBaseline builds the release from git, unless the scratch folder has it.
func (s *suite) buildBaseline(ctx context.Context) (string, error) {
	path, err := filepath.Abs(filepath.Join(s.scratch, "starling-"+baseline))
	if _, missing := os.Stat(path); err != nil || missing == nil {
		return path, err
	}
	archive := filepath.Join(s.work, "baseline.tar")
	for _, command := range [][]string{
		{"git", "archive", "--prefix=baseline/", "-o", archive, baseline},
		{"tar", "-C", s.work, "-xf", archive},
		{"go", "build", "-C", filepath.Join(s.work, "baseline"), "-o", path, "./cmd/starling"},
	} {
		if _, err := output(ctx, command[0], command[1:]...); err != nil {
			return "", err
		}
	}
	return path, nil
}

func (d decodingTimes) targets() []target {
	return []target{
		{"Plain JSON, read: rate over that of release " + baseline, against(d.PlainRead, d.ReleasedRead), d.ReleasedRead / d.PlainRead, atLeast(1)},
		{"Plain JSON, durable: rate over that of release " + baseline, against(d.Plain, d.Released), d.Released / d.Plain, atLeast(1)},
	}
}

func (d decodingTimes) rows() (rows [][]string) {
	names := []string{"JSON, release " + baseline, "JSON", "JSON with ids", "JSON through `--map '{op, u, v}'`", "Avro through a registry"}
	for i, seconds := range []float64{d.Released, d.Plain, d.IDs, d.Map, d.Avro} {
		rows = append(rows, []string{names[i], count(int(float64(d.Events) / seconds)), rounded(d.Plain/seconds) + "×"})
	}
	return rows
}
