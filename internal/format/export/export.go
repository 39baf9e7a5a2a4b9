// Package export writes a clustering for other programs. In every format an id stays text.
package export

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/starling-graph/starling/snapshot"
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

// A Clustering is a partition in an order that does not depend on the order of the input:
// clusters are numbered from 1 by falling size, and each one's vertices sorted by id.
type Clustering struct {
	// Sizes are those of the clusters, largest first.
	Sizes []int

	graph    *snapshot.Graph
	vertices []vertex
}

type vertex struct {
	name          string
	slot, cluster int32
}

// New arranges a partition. cluster holds for each of g's slots a number from 0 to clusters-1, or -1.
func New(g *snapshot.Graph, cluster []int32, clusters int) *Clustering {
	members := make([][]vertex, clusters)
	for slot, c := range cluster {
		if c >= 0 {
			members[c] = append(members[c], vertex{name: g.Name(int32(slot)), slot: int32(slot)})
		}
	}
	for _, vertices := range members {
		slices.SortFunc(vertices, func(a, b vertex) int { return compareIDs(a.name, b.name) })
	}
	slices.SortFunc(members, func(a, b []vertex) int {
		return cmp.Or(cmp.Compare(len(b), len(a)), compareIDs(a[0].name, b[0].name))
	})
	c := &Clustering{graph: g, vertices: make([]vertex, 0, g.Vertices())}
	for i, vertices := range members {
		c.Sizes = append(c.Sizes, len(vertices))
		for _, v := range vertices {
			v.cluster = int32(i + 1)
			c.vertices = append(c.vertices, v)
		}
	}
	return c
}

// compareIDs puts numbers first, by value, and the rest in the order of their bytes.
func compareIDs(a, b string) int {
	rank := func(id string) int {
		if !isDigits(id) {
			return 1 << 30
		}
		return len(id)
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), strings.Compare(a, b))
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
		index := make([]int, c.graph.Slots())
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
