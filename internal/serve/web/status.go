package web

import (
	"net/http"

	"github.com/starling-graph/starling/internal/message"
)

// Status is what the daemon is doing.
type Status struct {
	Role    string          // starting, catching_up, standby or leader
	Unready string          // the reason; empty when ready
	Lag     message.Offsets // of the first source
	Events  int64           // read since the start

	SourceLag     map[string]message.Offsets // of every source, by topic
	Rejected      int64                      // messages refused since the start
	LastRejection *message.Rejection
	Warnings      []string
}

func (s Status) totalLag() (total int64) {
	sources := s.SourceLag
	if len(sources) == 0 {
		sources = map[string]message.Offsets{"": s.Lag}
	}
	for _, partitions := range sources {
		for _, lag := range partitions {
			total += lag
		}
	}
	return total
}

func (a *api) unready() string { return a.source.Status().Unready }

func writeReadiness(w http.ResponseWriter, unready string) {
	if unready != "" {
		writeText(w, http.StatusServiceUnavailable, unready)
		return
	}
	writeText(w, http.StatusOK, "ok")
}

type statusAnswer struct {
	Role          string                     `json:"role"`
	Ready         bool                       `json:"ready"`
	Reason        string                     `json:"reason,omitempty"`
	Lag           int64                      `json:"lag"`
	PartitionLag  message.Offsets            `json:"partition_lag"`
	Events        int64                      `json:"events"`
	Epoch         *message.Epoch             `json:"epoch"`
	SourceLag     map[string]message.Offsets `json:"source_lag"`
	Rejected      int64                      `json:"rejected"`
	LastRejection *rejection                 `json:"last_rejection"`
	Warnings      []string                   `json:"warnings"`
	Levels        int                        `json:"levels"` // below the main one
}

// A rejection leaves out the message itself, which may be large or private.
type rejection struct {
	Reason    string `json:"reason"`
	Detail    string `json:"detail"`
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	Time      int64  `json:"time"`
}

func (a *api) status(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, describeStatus(a.source.Status(), a.views[0].Last(), len(a.views)-1))
}

func describeStatus(s Status, last *message.Epoch, levels int) statusAnswer {
	answer := statusAnswer{
		Role: s.Role, Ready: s.Unready == "", Reason: s.Unready, Events: s.Events, Epoch: last,
		Lag: s.totalLag(), PartitionLag: orEmpty(s.Lag), SourceLag: map[string]message.Offsets{},
		Rejected: s.Rejected, Warnings: append([]string{}, s.Warnings...), Levels: levels,
	}
	for topic, lag := range s.SourceLag {
		answer.SourceLag[topic] = orEmpty(lag)
	}
	if r := s.LastRejection; r != nil {
		answer.LastRejection = &rejection{r.Reason, r.Detail, r.Topic, r.Partition, r.Offset, r.Time}
	}
	return answer
}

func orEmpty(lag message.Offsets) message.Offsets {
	if lag == nil {
		return message.Offsets{}
	}
	return lag
}
