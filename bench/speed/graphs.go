//go:build linux

package main

import (
	"bufio"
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

// A graph is a text file of numbered vertices, which Starling and the peers all read.
type graph struct{ name, stem string }

func (g graph) text() string { return g.stem + ".edges" }

func generate(vertices, edges int) *planted.Graph {
	g := planted.New(vertices, 20, 5000)
	g.Grow(edges)
	return g
}

// cachedGraph generates a graph unless the scratch folder has it.
func (s *suite) cachedGraph(edges int) (graph, error) {
	g := graph{name: "planted", stem: filepath.Join(s.scratch, fmt.Sprint("planted-", edges))}
	if _, err := os.Stat(g.text()); err == nil {
		return g, nil
	}
	log.Printf("generating %s", g.text())
	defer debug.FreeOSMemory()
	return g, g.write(generate(edges/edgesPerVertex, edges).Edges)
}

// importGraph copies a file's graph without weights, so that every method gets the same one.
func (s *suite) importGraph(path string) (graph, []planted.Edge, error) {
	name, _, _ := strings.Cut(filepath.Base(path), ".")
	g := graph{name: name, stem: filepath.Join(s.work, "imported")}
	reader, err := edgefile.Open(path, edgefile.Options{})
	if err != nil {
		return g, nil, err
	}
	defer reader.Close()
	read := snapshot.NewGraph(snapshot.Options{})
	for {
		events, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return g, nil, err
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
		return g, nil, fmt.Errorf("%s has no edges", path)
	}
	return g, edges, g.write(edges)
}

func (g graph) write(edges []planted.Edge) error {
	return writeFile(g.text(), func(w *bufio.Writer) { writeLines(w, "", edges) })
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
