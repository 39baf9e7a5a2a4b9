package edgefile

import (
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// metis parses the graphs of METIS, KaHIP and the tenth DIMACS challenge. After a line of counts,
// line i lists the neighbours of vertex i, so each edge stands twice, and a blank line counts.
type metis struct {
	metisHeader
	headerLine int
	records    *records
	weighs     bool // vertex weights become events

	vertex  uint64 // the last one read
	entries uint64
	balance uint64 // the hashes of all edges, added at one end and taken away at the other
	seed    maphash.Seed
	links   []metisLink
}

type metisHeader struct {
	vertices, edges uint64
	sizes           int // numbers that start each line, 0 or 1
	vertexWeights   int // numbers that follow those
	edgeWeights     bool
}

type metisLink struct {
	to     uint64
	weight string
}

func parseMETISHeader(text string) (h metisHeader, ok bool) {
	words := strings.Fields(text)
	numbers := [4]uint64{3: 1}
	if len(words) < 2 || len(words) > len(numbers) {
		return h, false
	}
	for i, word := range words {
		var err error
		if numbers[i], err = strconv.ParseUint(word, 10, 48); err != nil {
			return h, false
		}
	}
	flags, constraints := numbers[2], min(max(numbers[3], 1), format.MaxMessageBytes)
	h = metisHeader{vertices: numbers[0], edges: numbers[1], sizes: int(flags / 100), vertexWeights: int(flags / 10 % 10 * constraints), edgeWeights: flags%10 == 1}
	return h, slices.Contains([]uint64{0, 1, 10, 11, 100, 101, 110, 111}, flags)
}

// parseLine appends the links of a vertex, and returns its weights.
func (h metisHeader) parseLine(links []metisLink, vertex uint64, text string) (_ []metisLink, weights []string, err error) {
	words, step := strings.Fields(text), 1
	if h.edgeWeights {
		step = 2
	}
	first := h.sizes + h.vertexWeights
	if len(words) < first || (len(words)-first)%step != 0 || !all(words[:first], isNumeric) {
		return nil, nil, fmt.Errorf("%s lacks a weight that the first line announces", format.Quote(text))
	}
	for entry := range slices.Chunk(words[first:], step) {
		to, err := strconv.ParseUint(entry[0], 10, 64)
		if err != nil || to < 1 || to > h.vertices {
			return nil, nil, fmt.Errorf("the neighbour %s is not from 1 to %d, as METIS numbers vertices", format.Quote(entry[0]), h.vertices)
		}
		if to == vertex {
			return nil, nil, fmt.Errorf("vertex %d is its own neighbour, which METIS forbids; a line above may be missing or too many", vertex)
		}
		links = append(links, metisLink{to, cellAt(entry, 1)})
	}
	return links, words[h.sizes:first], nil
}

// isMETIS reports whether the sample is a METIS graph. No mark says so, but rows of edges
// all but never meet its rules by chance. whole says that the file has no more lines.
func isMETIS(sample []line, whole bool) bool {
	sample = slices.DeleteFunc(slices.Clone(sample), func(l line) bool { return isMETISComment(l.text) })
	sample = sample[max(slices.IndexFunc(sample, func(l line) bool { return !isBlank(l.text) }), 0):]
	if len(sample) < 2 {
		return false
	}
	h, ok := parseMETISHeader(sample[0].text)
	if !ok {
		return false
	}
	var (
		listed            = map[[2]uint64]bool{}
		vertices, entries uint64
		widths            = map[int]bool{}
		widest            int
	)
	for _, l := range sample[1:] {
		if vertices == h.vertices && isBlank(l.text) {
			continue
		}
		vertices++
		links, _, err := h.parseLine(nil, vertices, l.text)
		if err != nil || vertices > h.vertices {
			return false
		}
		for _, link := range links {
			listed[[2]uint64{vertices, link.to}] = true
		}
		entries += uint64(len(links))
		widths[len(links)], widest = true, max(widest, len(strings.Fields(l.text)))
	}
	mutual, open := false, false // whether some link leads to a line of the sample, and beyond it
	for link := range listed {
		if link[1] <= vertices && !listed[[2]uint64{link[1], link[0]}] {
			return false
		}
		mutual, open = mutual || link[1] <= vertices, open || link[1] > vertices
	}
	// Rows of up to three numbers may be edges with or without weights, so they need more proof.
	uneven, regular := len(widths) > 1, len(widths) == 1 && vertices > 0 && entries/vertices*h.vertices == 2*h.edges
	switch {
	case uneven && widest > 3:
		return true
	case whole:
		return entries == 2*h.edges && !open
	}
	return mutual && uneven || regular && (mutual || widest > 3)
}

func isMETISComment(text string) bool { return strings.HasPrefix(strings.TrimLeft(text, " \t"), "%") }

func newMETIS(first line, o Options, notes *notes) (parser, error) {
	h, ok := parseMETISHeader(first.text)
	if !ok {
		return nil, first.wrap(fmt.Errorf("%s should be METIS's numbers of vertices and edges, and perhaps its code for weights", format.Quote(first.text)))
	}
	m := &metis{metisHeader: h, headerLine: first.number, seed: maphash.MakeSeed()}
	m.weighs = h.vertexWeights == 1 && o.Map == "" && o.UPrefix == "" && o.VPrefix == "" && o.WeightField != format.None
	if o.FileFormat == "" {
		notes.add("it was read as a METIS graph of %d vertices and %d edges", h.vertices, h.edges)
	}
	if m.weighs {
		notes.add("its vertex weights count under --vertex-weight given")
	} else if h.vertexWeights > 0 {
		notes.add("ignored the weights of the vertices")
	}
	var err error
	m.records, err = numberedRecords(h.edgeWeights, o.Options)
	return m, err
}

func (m *metis) parse(dst []snapshot.Event, l line) (_ []snapshot.Event, err error) {
	if l.number <= m.headerLine || isMETISComment(l.text) || m.vertex >= m.vertices && isBlank(l.text) {
		return nil, errNoRow
	}
	m.vertex++
	if m.vertex > m.vertices {
		return nil, fmt.Errorf("the METIS graph has more than the %d vertices that it announces", m.vertices)
	}
	var weights []string
	if m.links, weights, err = m.parseLine(m.links[:0], m.vertex, l.text); err != nil {
		return nil, err
	}
	name := strconv.FormatUint(m.vertex, 10)
	if m.weighs {
		if valueOf(weights[0]) <= 0 {
			return nil, fmt.Errorf("vertex %s weighs %s, and a weight must be above 0; --weight-field none ignores weights", name, weights[0])
		}
		dst = append(dst, snapshot.Event{Op: snapshot.WeighVertex, U: name, Weight: valueOf(weights[0])})
	}
	for _, link := range m.links {
		m.entries++
		hash := maphash.Comparable(m.seed, [3]float64{float64(min(m.vertex, link.to)), float64(max(m.vertex, link.to)), valueOf(link.weight)})
		if link.to < m.vertex {
			m.balance -= hash
			continue
		}
		m.balance += hash
		if dst, err = m.records.events(dst, []string{name, strconv.FormatUint(link.to, 10), link.weight}); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

func (m *metis) finish() error {
	switch {
	case m.vertex < m.vertices && m.entries < 2*m.edges: // editors drop the blank lines of the last vertices
		return fmt.Errorf("the METIS graph ends after %d of the %d vertices that it announces; copy it again", m.vertex, m.vertices)
	case m.balance != 0:
		return errors.New("the METIS graph lists an edge at only one of its ends, or with two different weights")
	case m.entries != 2*m.edges:
		return fmt.Errorf("the METIS graph has %d edges, but announces %d", m.entries/2, m.edges)
	}
	return nil
}

func (m *metis) traits() traits {
	t := m.records.traits()
	t.undirected, t.onlyAdds = true, t.onlyAdds && !m.weighs
	return t
}
