package audit

import (
	"encoding/json"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"
)

// A milestone is a record of the history topic.
type milestone struct {
	Event      string
	Cluster    int64
	Size       int
	From, Into int64
	OtherSize  int `json:"other_size"`
	Epoch      int64

	term int64
}

// history holds each cluster's first and last event.
type history struct {
	report        *Report
	began, ceased map[int64]milestone
}

func readHistory(report *Report, records []*kgo.Record) *history {
	h := &history{report: report, began: make(map[int64]milestone), ceased: make(map[int64]milestone)}
	kinds := map[string]map[int64]milestone{"born": h.began, "split": h.began, "merged": h.ceased, "ended": h.ceased}
	var term int64
	for _, record := range records {
		m := milestone{term: numericHeader(record, "term")}
		if err := json.Unmarshal(record.Value, &m); err != nil || kinds[m.Event] == nil {
			report.problem("history offset %d: cannot read %s", record.Offset, record.Value)
			continue
		}
		if m.term < term {
			report.Deposed++
			continue
		}
		term = m.term
		if earlier, ok := kinds[m.Event][m.Cluster]; ok {
			report.problem("history offset %d: %+v repeats %+v", record.Offset, m, earlier)
		}
		kinds[m.Event][m.Cluster] = m
		report.History++
	}
	return h
}

// checkStep compares the history with two states in a row. before is nil at the first.
func (h *history) checkStep(before, now *state) {
	if before == nil {
		before = &state{Epoch: Epoch{OutputTopicID: now.OutputTopicID}}
	}
	// Sizes and partners are those of single epochs, so they can be told only if none lies between.
	exact := now.follows(before) && len(now.disturbed) == 0 && now.OutputTopicID == before.OutputTopicID
	for id, members := range now.members {
		if m, ok := h.ceased[id]; ok && m.Epoch <= now.Epoch.Epoch {
			h.report.problem("epoch %d: cluster %d lives, but history has %+v", now.Epoch.Epoch, id, m)
		}
		if before.members[id] == nil {
			m, ok := h.began[id]
			if !ok || !m.between(before, now) || exact && !m.describes(members, m.From, before, now) {
				h.report.problem("epoch %d: cluster %d appears with %d members, but history has %+v", now.Epoch.Epoch, id, len(members), m)
			}
		}
	}
	for id, members := range before.members {
		if now.members[id] == nil {
			m, ok := h.ceased[id]
			if !ok || !m.between(before, now) || exact && !m.describes(members, m.Into, now, now) {
				h.report.problem("epoch %d: cluster %d of %d members is gone, but history has %+v", now.Epoch.Epoch, id, len(members), m)
			}
		}
	}
}

func (m milestone) between(before, now *state) bool {
	return before.Epoch.Epoch < m.Epoch && m.Epoch <= now.Epoch.Epoch
}

// describes checks the sizes, and that the partner, if any, holds one of the members in other.
func (m milestone) describes(members []string, partner int64, other, now *state) bool {
	if m.Size != len(members) || (partner != 0) != (m.Event == "split" || m.Event == "merged") {
		return false
	}
	return partner == 0 || m.OtherSize == len(now.members[partner]) &&
		slices.ContainsFunc(members, func(vertex string) bool { return other.cluster[vertex] == partner })
}

// checkEnd covers the clusters that lived only between two epoch records.
func (h *history) checkEnd(last *state) {
	for id, m := range h.began {
		if _, ok := h.ceased[id]; !ok && last.members[id] == nil {
			h.report.problem("history has %+v, but no end of that cluster, which does not live", m)
		}
	}
	for id, m := range h.ceased {
		if _, ok := h.began[id]; !ok {
			h.report.problem("history has %+v, but no beginning of that cluster", m)
		}
	}
}
