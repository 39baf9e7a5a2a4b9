package dataflow

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
)

// Memory is the plainest Runner: it runs the parts in turn, in this process. Tests use it in Spark's place.
type Memory struct {
	Tables   map[string][][]Row // in parts
	datasets map[int][]Row
}

func (m *Memory) Run(ctx context.Context, stage Stage) ([][]byte, error) {
	return m.Only(ctx, stage, math.MaxInt)
}

// Only runs the first so many parts of a stage, as one that fails does.
func (m *Memory) Only(ctx context.Context, stage Stage, count int) (reports [][]byte, err error) {
	if m.datasets == nil {
		m.datasets = map[int][]Row{}
	}
	for _, dataset := range stage.Release {
		delete(m.datasets, dataset)
	}
	written := []Row{}
	err = Catch(func() {
		parts := m.Tables[stage.Table]
		if stage.Table == "" {
			parts = m.shuffle(stage)
		}
		for part, rows := range parts[:min(count, len(parts))] {
			work(ctx, &stage, part, (*rowSlice)(&rows), func(row Row) {
				row.Key, row.Data = slices.Clone(row.Key), slices.Clone(row.Data)
				written = append(written, row)
			})
		}
	})
	m.datasets[stage.Dataset] = written
	for _, row := range m.Rows(Input{Datasets: []int{stage.Dataset}}) {
		reports = append(reports, row.Data)
	}
	return reports, err
}

func (m *Memory) shuffle(stage Stage) [][]Row {
	parts := make([][]Row, stage.Parts)
	for part := range parts {
		parts[part] = []Row{{Part: int64(part)}}
	}
	for i, in := range stage.Inputs {
		rows := m.Rows(in)
		slices.SortStableFunc(rows, func(a, b Row) int { return bytes.Compare(a.Key, b.Key) })
		for _, row := range rows {
			first, last := int(row.Part)%stage.Parts, int(row.Part)%stage.Parts
			if row.Part == Everyone {
				first, last = 0, stage.Parts-1
			}
			for part := first; part <= last; part++ {
				parts[part] = append(parts[part], Row{int32(i + 1), int64(part), row.Key, row.Data})
			}
		}
	}
	return parts
}

// Rows returns the rows of an input.
func (m *Memory) Rows(in Input) (rows []Row) {
	for _, dataset := range in.Datasets {
		if m.datasets[dataset] == nil {
			panic(fmt.Sprintf("dataset %d is read after its release", dataset))
		}
		for _, row := range m.datasets[dataset] {
			if row.Channel == in.Channel {
				rows = append(rows, row)
			}
		}
	}
	return rows
}

type rowSlice []Row

func (s *rowSlice) advance() { *s = (*s)[1:] }

func (s *rowSlice) peek() *Row {
	if len(*s) == 0 {
		return nil
	}
	return &(*s)[0]
}
