package web

import (
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/starling-graph/starling/internal/message"
)

// instanceStatus has the fields of a graph's status, summed over the shards that the instance holds.
type instanceStatus struct {
	statusAnswer
	ShardCount int              `json:"shard_count"`
	Shards     []shardStatus    `json:"shards"`
	Owners     map[int32]string `json:"owners"`
}

type shardStatus struct {
	Shard         int32      `json:"shard"`
	Role          string     `json:"role"`
	Ready         bool       `json:"ready"`
	Reason        string     `json:"reason,omitempty"`
	Lag           int64      `json:"lag"`
	Events        int64      `json:"events"`
	Epoch         int64      `json:"epoch"`
	Rejected      int64      `json:"rejected"`
	LastRejection *rejection `json:"last_rejection"`
}

func (h *shardHost) status(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("shard") {
		h.dispatch(w, r, asHandler((*api).status))
		return
	}
	local := h.shards.Local()
	sum := Status{Role: "starting", Unready: local.Unready, Lag: message.Offsets{}, SourceLag: map[string]message.Offsets{}}
	if local.Unready == "" {
		sum.Role = "standby"
	}
	answer, levels := instanceStatus{ShardCount: local.Count, Shards: []shardStatus{}, Owners: map[int32]string{}}, 0
	for shard := range int32(local.Count) {
		if g, held := local.Graphs[shard]; held {
			status := g.Source.Status()
			sum.add(status)
			answer.Shards, levels = append(answer.Shards, describeShard(shard, status, g.View.Last())), len(g.Levels)
		} else if failure := local.Failures[shard]; failure != "" {
			sum.Warnings = append(sum.Warnings, fmt.Sprintf("shard %d has stopped on this instance: %s", shard, failure))
			answer.Shards = append(answer.Shards, shardStatus{Shard: shard, Role: "failed", Reason: failure})
		}
	}
	owners, err := h.owners(r.Context())
	if err != nil {
		sum.Warnings = append(sum.Warnings, "the owners of the shards are not known: "+err.Error())
	}
	maps.Copy(answer.Owners, owners)
	answer.statusAnswer = describeStatus(sum, nil, levels)
	writeJSON(w, http.StatusOK, answer)
}

func describeShard(shard int32, status Status, last *message.Epoch) shardStatus {
	s := describeStatus(status, last, 0)
	described := shardStatus{shard, s.Role, s.Ready, s.Reason, s.Lag, s.Events, 0, s.Rejected, s.LastRejection}
	if last != nil {
		described.Epoch = last.Epoch
	}
	return described
}

// add counts a shard in. No two shards have a partition in common.
func (s *Status) add(other Status) {
	if other.Role == roleLeader {
		s.Role = roleLeader
	}
	s.Events, s.Rejected = s.Events+other.Events, s.Rejected+other.Rejected
	maps.Copy(s.Lag, other.Lag)
	for topic, lag := range other.SourceLag {
		s.SourceLag[topic] = orEmpty(s.SourceLag[topic])
		maps.Copy(s.SourceLag[topic], lag)
	}
	if r := other.LastRejection; r != nil && (s.LastRejection == nil || r.Time > s.LastRejection.Time) {
		s.LastRejection = r
	}
	for _, warning := range other.Warnings {
		if !slices.Contains(s.Warnings, warning) {
			s.Warnings = append(s.Warnings, warning)
		}
	}
}
