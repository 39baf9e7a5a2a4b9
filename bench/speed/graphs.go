//go:build linux

package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format/edgefile"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

// A graph is on disk twice: as text for Starling, and as pairs of int32 for the peers.
type graph struct{ name, stem string }

func (g graph) text() string  { return g.stem + ".edges" }
func (g graph) pairs() string { return g.stem + ".pairs" }

func generate(vertices, edges int) *planted.Graph {
	g := planted.New(vertices, 20, 5000)
	g.Grow(edges)
	return g
}

// cachedGraph generates a graph unless the scratch folder has it.
func (s *suite) cachedGraph(edges int) (graph, error) {
	g := graph{name: "planted", stem: filepath.Join(s.scratch, fmt.Sprint("planted-", edges))}
	if _, err := os.Stat(g.pairs()); err == nil {
		return g, nil
	}
	log.Printf("generating %s", g.text())
	defer debug.FreeOSMemory()
	return g, g.write(generate(edges/edgesPerVertex, edges).Edges)
}

// importGraph copies a file's graph without weights, so that every method gets the same one.
func (s *suite) importGraph(path string) (graph, error) {
	name, _, _ := strings.Cut(filepath.Base(path), ".")
	g := graph{name: name, stem: filepath.Join(s.work, "imported")}
	reader, err := edgefile.Open(path, edgefile.Options{})
	if err != nil {
		return g, err
	}
	defer reader.Close()
	read := snapshot.NewGraph(snapshot.Options{})
	for {
		events, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return g, err
		}
		read.Apply(events)
	}
	var edges []planted.Edge
	for u := range int32(read.Slots()) {
		neighbors, _ := read.Neighbors(u)
		for _, v := range neighbors {
			if u < v {
				edges = append(edges, planted.Edge{u, v})
			}
		}
	}
	if len(edges) == 0 {
		return g, fmt.Errorf("%s has no edges", path)
	}
	return g, g.write(edges)
}

// write leaves the pairs for last, since they mark a graph as cached.
func (g graph) write(edges []planted.Edge) error {
	if err := writeFile(g.text(), func(w *bufio.Writer) { writeLines(w, "", edges) }); err != nil {
		return err
	}
	return g.writePairs(edges)
}

func (g graph) writePairs(edges []planted.Edge) error {
	return writeFile(g.pairs(), func(w *bufio.Writer) {
		for _, e := range edges {
			_, _ = w.Write(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), uint64(e[0])|uint64(e[1])<<32))
		}
	})
}

func writeLines(w *bufio.Writer, prefix string, edges []planted.Edge) {
	for _, e := range edges {
		line := strconv.AppendInt(append(w.AvailableBuffer(), prefix...), int64(e[0]), 10)
		line = strconv.AppendInt(append(line, ' '), int64(e[1]), 10)
		_, _ = w.Write(append(line, '\n'))
	}
}

// writeFile reports the errors of fill's writes. The file appears only when it is whole,
// and is synced so that no write-back disturbs the next measurement.
func writeFile(path string, fill func(*bufio.Writer)) error {
	file, err := os.Create(path + ".partial")
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 1<<20)
	fill(w)
	if err := errors.Join(w.Flush(), file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return os.Rename(file.Name(), path)
}
