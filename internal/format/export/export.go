// Package export writes a clustering for other programs. In every format an id stays text.
package export

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A Format writes one kind of file. Write errors stay in w until it is flushed.
type Format func(w *bufio.Writer, c *Clustering) error

// ParseFormat returns the format of this name.
func ParseFormat(name string) (Format, error) {
	switch strings.ToLower(name) {
	case "tsv":
		return writeTSV, nil
	case "csv":
		return writeCSV, nil
	case "jsonl", "ndjson", "json":
		return writeJSONLines, nil
	case "gexf":
		return writeGEXF, nil
	case "graphml":
		return writeGraphML, nil
	}
	return nil, fmt.Errorf("%q is not tsv, csv, jsonl, gexf or graphml", name)
}

// FormatOf returns the format that path's extension names, or TSV.
// It refuses an extension that promises some other kind of file.
func FormatOf(path string) (Format, error) {
	const others = "gz zst bz2 xz zip xlsx xls ods parquet arrow feather gml dot gv net mtx gephi xml html yaml yml db sqlite pdf png svg"
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if slices.Contains(strings.Fields(others), extension) {
		return nil, fmt.Errorf("cannot write a .%s file; use .tsv, .csv, .jsonl, .gexf or .graphml", extension)
	}
	if format, err := ParseFormat(extension); err == nil {
		return format, nil
	}
	return writeTSV, nil
}

// A Graph is the part of a graph that is written. A *snapshot.Graph is one.
type Graph interface {
	Name(slot int32) string
	Neighbors(slot int32) (slots []int32, weights []float64)
}

// A Clustering is a partition, and perhaps finer ones, in an order that does not depend on the order of
// the input. Clusters are numbered from 1 by falling size, and each finer level goes on from the last
// number of the one above. Vertices are sorted by their cluster at each level, and then by id.
type Clustering struct {
	// Sizes are those of the main level's clusters, largest first.
	Sizes []int

	graph    Graph
	levels   []level // the main one first
	vertices []vertex
}

type level struct {
	column  string
	numbers []int32 // of the clusters, by slot
}

type vertex struct {
	name string
	rank int32 // its count of digits if it is a number
	slot int32
}

// New arranges a partition. cluster holds for each of g's slots a number from 0 to clusters-1, or -1,
// and each of the finer levels does likewise.
func New(g Graph, cluster []int32, clusters int, finer ...[]int32) *Clustering {
	c := &Clustering{graph: g, vertices: make([]vertex, 0, len(cluster))}
	for slot, label := range cluster {
		if label >= 0 {
			c.vertices = append(c.vertices, newVertex(g.Name(int32(slot)), int32(slot)))
		}
	}
	numbers, sizes := c.number(cluster, clusters, 1)
	c.Sizes, c.levels = sizes, []level{{"cluster", numbers}}
	next := 1 + len(sizes)
	for i, labels := range finer {
		numbers, sizes := c.number(labels, len(labels), next)
		c.levels = append(c.levels, level{"level" + strconv.Itoa(i+1), numbers})
		next += len(sizes)
	}
	c.sort()
	return c
}

// number numbers the clusters of a level from first on, and returns the numbers by slot and the sizes in their order.
func (c *Clustering) number(labels []int32, bound, first int) (numbers []int32, sizes []int) {
	type summary struct {
		size  int
		least vertex
	}
	clusters := make([]summary, bound)
	for _, v := range c.vertices {
		s := &clusters[labels[v.slot]]
		if s.size == 0 || compareIDs(v, s.least) < 0 {
			s.least = v
		}
		s.size++
	}
	clusters = slices.DeleteFunc(clusters, func(s summary) bool { return s.size == 0 })
	slices.SortFunc(clusters, func(a, b summary) int { return cmp.Or(b.size-a.size, compareIDs(a.least, b.least)) })
	byLabel := make([]int32, bound)
	for i, s := range clusters {
		byLabel[labels[s.least.slot]] = int32(first + i)
		sizes = append(sizes, s.size)
	}
	numbers = make([]int32, len(labels))
	for _, v := range c.vertices {
		numbers[v.slot] = byLabel[labels[v.slot]]
	}
	return numbers, sizes
}

// sort groups the vertices by cluster first, since many short sorts are quicker than one long one.
func (c *Clustering) sort() {
	sorted := make([]vertex, len(c.vertices))
	members, rest := make([][]vertex, len(c.Sizes)), sorted
	for i, size := range c.Sizes {
		members[i], rest = rest[:0], rest[size:]
	}
	for _, v := range c.vertices {
		i := c.levels[0].numbers[v.slot] - 1
		members[i] = append(members[i], v)
	}
	for _, vertices := range members {
		slices.SortFunc(vertices, func(a, b vertex) int {
			for _, l := range c.levels[1:] {
				if l.numbers[a.slot] != l.numbers[b.slot] {
					return cmp.Compare(l.numbers[a.slot], l.numbers[b.slot])
				}
			}
			return compareIDs(a, b)
		})
	}
	c.vertices = sorted
}

func newVertex(name string, slot int32) vertex {
	if isDigits(name) {
		return vertex{name, int32(len(name)), slot}
	}
	return vertex{name, math.MaxInt32, slot}
}

// compareIDs puts numbers first, by value, and the rest in the order of their bytes.
func compareIDs(a, b vertex) int {
	if a.rank != b.rank {
		return cmp.Compare(a.rank, b.rank)
	}
	return strings.Compare(a.name, b.name)
}

// header returns the names of a table's columns.
func (c *Clustering) header() []string {
	names := []string{"vertex"}
	for _, l := range c.levels {
		names = append(names, l.column)
	}
	return names
}

func isDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// Write writes c to w.
func (c *Clustering) Write(w io.Writer, format Format) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err := format(buffered, c); err != nil {
		return err
	}
	return buffered.Flush()
}

// An edge's ends are indexes of Clustering.vertices.
type edge struct {
	u, v   int
	weight float64
}

// edges yields each edge once, in the order of the vertices.
func (c *Clustering) edges() iter.Seq[edge] {
	return func(yield func(edge) bool) {
		index := make([]int, len(c.levels[0].numbers))
		for i, v := range c.vertices {
			index[v.slot] = i
		}
		var later []edge
		for u, from := range c.vertices {
			later = later[:0]
			neighbors, weights := c.graph.Neighbors(from.slot)
			for i, slot := range neighbors {
				e := edge{u, index[slot], 1}
				if weights != nil {
					e.weight = weights[i]
				}
				if e.v > u {
					later = append(later, e)
				}
			}
			slices.SortFunc(later, func(a, b edge) int { return a.v - b.v })
			for _, e := range later {
				if !yield(e) {
					return
				}
			}
		}
	}
}
