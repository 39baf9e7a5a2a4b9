package web

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"

	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A larger cluster is not saved in one answer.
const (
	csvMembers = 100_000
	csvEnds    = 2_000_000 // the sum of the members' degrees
)

// A clusterFile is a cluster on its way into a CSV file.
type clusterFile struct {
	membership
	ranked []vertexDegree
	raw    bool // for a program, and not for a spreadsheet
}

// openFile prepares a request's file. Whatever can be refused is refused before the first byte.
func (a *api) openFile(r *http.Request) (f clusterFile, err error) {
	p := parseParams(r, "raw")
	f.raw = p.flag("raw", false)
	if p.err != nil {
		return f, p.err
	}
	if f.membership, err = a.membership(r, csvMembers); err != nil {
		return f, err
	}
	if f.size > csvMembers {
		return f, refuse(http.StatusUnprocessableEntity,
			"cluster %d has %d members, and a file takes %d; page through /v1/clusters/%[1]d instead", f.cluster, f.size, csvMembers)
	}
	f.ranked, err = a.graph.degrees(r.Context(), f.members)
	slices.SortFunc(f.ranked, byImportance)
	return f, err
}

func (f clusterFile) begin(w http.ResponseWriter, name string, header ...string) *csv.Writer {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="cluster-%d-epoch-%d-%s.csv"`, f.cluster, f.epoch, name))
	if !f.raw {
		_, _ = io.WriteString(w, "\ufeff") // without it Excel assumes a code page
	}
	table := csv.NewWriter(w)
	_ = table.Write(header) // a client that has gone shows in table.Error
	return table
}

func (f clusterFile) id(vertex string) string {
	if f.raw {
		return vertex
	}
	return export.SpreadsheetText(vertex)
}

func weightCell(weight float64) string { return strconv.FormatFloat(weight, 'f', -1, 64) }

func clusterCell(id message.ClusterID) string {
	if id == message.NoCluster {
		return ""
	}
	return strconv.FormatInt(int64(id), 10)
}

func (a *api) membersCSV(w http.ResponseWriter, r *http.Request) {
	f, err := a.openFile(r)
	if err != nil {
		writeError(w, err)
		return
	}
	table := f.begin(w, "members", "vertex", "cluster", "degree", "weighted_degree")
	for _, m := range f.ranked {
		_ = table.Write([]string{f.id(m.Vertex), clusterCell(f.cluster), strconv.Itoa(m.Degree), weightCell(m.WeightedDegree)})
	}
	table.Flush()
}

func (a *api) edgesCSV(w http.ResponseWriter, r *http.Request) {
	f, err := a.openFile(r)
	ends, rank := 0, make(map[string]int, len(f.ranked))
	for i, m := range f.ranked {
		ends, rank[m.Vertex] = ends+m.Degree, i
	}
	if ends > csvEnds {
		err = refuse(http.StatusUnprocessableEntity,
			"the degrees in cluster %d add up to %d, and a file takes %d; page through each member's neighbors instead", f.cluster, ends, csvEnds)
	}
	if err != nil {
		writeError(w, err)
		return
	}

	table := f.begin(w, "edges", "u", "v", "weight", "u_cluster", "v_cluster")
	err = a.graph.walk(r.Context(), f.ranked, func(batch []neighborhood) error {
		f.locate(batch)
		for _, n := range batch {
			u := f.id(n.Vertex)
			for _, e := range n.neighbors {
				if other, inside := rank[e.Vertex]; inside && other < rank[n.Vertex] {
					continue // written from its other end
				} else if inside {
					e.Cluster = f.cluster
				}
				_ = table.Write([]string{u, f.id(e.Vertex), weightCell(e.Weight), clusterCell(f.cluster), clusterCell(e.Cluster)})
			}
		}
		table.Flush()
		return table.Error()
	})
	if err != nil {
		panic(http.ErrAbortHandler) // breaks the connection, so that part of the file cannot pass for all of it
	}
}

// walk visits each edge of the vertices once, a budget at a time. A hub spans several batches.
func (g *liveGraph) walk(ctx context.Context, vertices []vertexDegree, visit func([]neighborhood) error) error {
	position, seen := math.MaxInt, map[[2]string]bool{}
	for len(vertices) > 0 {
		var batch []neighborhood
		err := g.read(ctx, writeTimeout, func(graph *snapshot.Graph) {
			for left := edgeBudget; left > 0 && len(vertices) > 0; {
				var n neighborhood
				n, position = edgesBefore(graph, vertices[0].Vertex, position, left)
				batch, left = append(batch, n), left-max(len(n.neighbors), 1)
				if position == 0 {
					vertices, position = vertices[1:], math.MaxInt
				}
			}
		})
		if err != nil {
			return err
		}
		for i, n := range batch {
			if !n.partial() && i > 0 {
				continue
			}
			// A list that is read in parts repeats an edge if others were removed in between.
			batch[i].neighbors = slices.DeleteFunc(n.neighbors, func(e neighbor) bool {
				edge := [2]string{n.Vertex, e.Vertex}
				repeated := seen[edge]
				seen[edge] = true
				return repeated
			})
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
	return nil
}
