package view

import (
	"time"

	"github.com/starling-graph/starling/internal/message"
)

// timelineLength is how many samples are kept: a quarter of an hour at one a second.
const timelineLength = 900

// A Sample is the state of the daemon at one moment.
type Sample struct {
	Time    int64 `json:"time"` // Unix milliseconds
	Lag     int64 `json:"lag"`
	Events  int64 `json:"events"`  // read since the start
	Changes int64 `json:"changes"` // of assignments since the start
	Epoch   int64 `json:"epoch"`
	message.Measures
	UpperBound *float64 `json:"upper_bound"`
}

// Sample adds the present moment to the timeline.
func (v *View) Sample(now time.Time, lag, events int64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	s := Sample{Time: now.UnixMilli(), Lag: lag, Events: events, Changes: v.changes}
	if v.last != nil {
		s.Epoch, s.Measures, s.UpperBound = v.last.Epoch, v.last.Measures, v.last.UpperBound
	}
	v.timeline.push(s)
}

// Timeline returns the samples taken after a time in Unix milliseconds, oldest first.
func (v *View) Timeline(after int64) []Sample {
	v.mu.RLock()
	defer v.mu.RUnlock()
	samples := []Sample{}
	for s := range v.timeline.oldestFirst() {
		if s.Time > after {
			samples = append(samples, s)
		}
	}
	return samples
}
