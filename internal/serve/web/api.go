package web

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/serve/view"
)

// clusterHistoryLimit is how many events come with a cluster.
const clusterHistoryLimit = 20

// An api answers the public routes.
type api struct {
	view   *view.View
	source Source
}

func (a api) ready(w http.ResponseWriter, _ *http.Request) {
	if reason := a.source.Status().Unready; reason != "" {
		writeText(w, http.StatusServiceUnavailable, reason)
		return
	}
	writeText(w, http.StatusOK, "ok")
}

type statusAnswer struct {
	Role         string          `json:"role"`
	Ready        bool            `json:"ready"`
	Reason       string          `json:"reason,omitempty"`
	Lag          int64           `json:"lag"`
	PartitionLag message.Offsets `json:"partition_lag"`
	Events       int64           `json:"events"`
	Epoch        *message.Epoch  `json:"epoch"`
}

func (a api) status(*http.Request) (any, error) {
	s := a.source.Status()
	if s.Lag == nil {
		s.Lag = message.Offsets{}
	}
	return statusAnswer{
		Role: s.Role, Ready: s.Unready == "", Reason: s.Unready,
		Lag: s.totalLag(), PartitionLag: s.Lag, Events: s.Events, Epoch: a.view.Last(),
	}, nil
}

// lookup makes an endpoint that answers from one epoch. Before the clustering is
// loaded it refuses, since a 404 would then be a guess.
func (a api) lookup(find func(*http.Request, view.Reader) (any, error)) endpoint {
	return func(r *http.Request) (answer any, err error) {
		if !a.view.Loaded() {
			reason := cmp.Or(a.source.Status().Unready, "starting")
			return nil, refuse(http.StatusServiceUnavailable, "the clustering is not loaded yet: %s", reason)
		}
		a.view.Read(func(epoch view.Reader) { answer, err = find(r, epoch) })
		return answer, err
	}
}

type vertexAnswer struct {
	Vertex      string            `json:"vertex"`
	Cluster     message.ClusterID `json:"cluster"`
	ClusterSize int               `json:"cluster_size"`
	Epoch       int64             `json:"epoch"`
}

// getVertex also takes the id as a parameter, because browsers and proxies rewrite
// paths such as "..", even when they are percent-encoded.
func getVertex(r *http.Request, epoch view.Reader) (any, error) {
	vertex, inPath := strings.CutPrefix(r.URL.Path, vertexPrefix)
	query, err := parseQuery(r, "id")
	if err != nil {
		return nil, err
	}
	if !inPath || vertex == "" {
		vertex = query.Get("id")
	}
	if vertex == "" {
		return nil, refuse(http.StatusBadRequest, "name a vertex: %s{id} or /v1/vertices?id={id}, percent-encoded", vertexPrefix)
	}
	cluster := epoch.ClusterOf(vertex)
	if cluster == message.NoCluster {
		return nil, refuse(http.StatusNotFound, "no vertex %q in epoch %d", vertex, epoch.Epoch)
	}
	return vertexAnswer{Vertex: vertex, Cluster: cluster, ClusterSize: epoch.Size(cluster), Epoch: epoch.Epoch}, nil
}

type clusterSummary struct {
	Cluster  message.ClusterID `json:"cluster"`
	Size     int               `json:"size"`
	Measures *clusterMeasures  `json:"measures"` // nil on a standby, which does not cluster
}

type clusterMeasures struct {
	Inside float64 `json:"inside"`
	Cut    float64 `json:"cut"`
	Volume float64 `json:"volume"`
	Weight float64 `json:"weight"`
	Score  float64 `json:"score"`
}

func summarize(epoch view.Reader, id message.ClusterID) clusterSummary {
	summary := clusterSummary{Cluster: id, Size: epoch.Size(id)}
	if m, known := epoch.Sums(id); known {
		f := objective.Normalized(epoch.Lambda)
		summary.Measures = &clusterMeasures{Inside: m.Inside, Cut: m.Cut(), Volume: m.Volume, Weight: m.Weight, Score: f.Term(m)}
	}
	return summary
}

type clustersAnswer struct {
	Epoch    int64            `json:"epoch"`
	Total    int              `json:"total"`
	Clusters []clusterSummary `json:"clusters"`
	Next     *string          `json:"next"`
}

func listClusters(r *http.Request, epoch view.Reader) (any, error) {
	query, limit, err := parsePage(r, "cursor")
	if err != nil {
		return nil, err
	}
	from, err := parseRankCursor(query.Get("cursor"))
	if err != nil {
		return nil, err
	}
	ranks, next := epoch.Ranks(from, limit)
	clusters := make([]clusterSummary, len(ranks))
	for i, rank := range ranks {
		clusters[i] = summarize(epoch, rank.Cluster)
	}
	return clustersAnswer{Epoch: epoch.Epoch, Total: epoch.Clusters(), Clusters: clusters, Next: rankCursor(next)}, nil
}

type clusterAnswer struct {
	Epoch int64 `json:"epoch"`
	clusterSummary
	Members []string          `json:"members"`
	Next    *string           `json:"next"`
	History []message.History `json:"history"`
}

func getCluster(r *http.Request, epoch view.Reader) (any, error) {
	id, err := liveCluster(r, epoch)
	if err != nil {
		return nil, err
	}
	query, limit, err := parsePage(r, "cursor")
	if err != nil {
		return nil, err
	}
	from, err := parsePlaceCursor(query.Get("cursor"))
	if err != nil {
		return nil, err
	}
	members, next := epoch.Members(id, from, limit)
	slices.Sort(members)
	return clusterAnswer{
		Epoch: epoch.Epoch, clusterSummary: summarize(epoch, id), Members: members, Next: placeCursor(next),
		History: epoch.History(view.Kinds(), id, clusterHistoryLimit),
	}, nil
}

// liveCluster returns the cluster that the path names, or says what became of it.
func liveCluster(r *http.Request, epoch view.Reader) (message.ClusterID, error) {
	id, err := parseClusterID(r.PathValue("id"))
	if err != nil || epoch.Size(id) > 0 {
		return id, err
	}
	fate, remembered := epoch.Fate(id)
	if !remembered {
		return id, refuse(http.StatusNotFound, "no cluster %d in epoch %d", id, epoch.Epoch)
	}
	gone := refuse(http.StatusNotFound, "cluster %d ended in epoch %d", id, fate.Epoch)
	if fate.Event == message.Merged {
		gone = refuse(http.StatusNotFound, "cluster %d merged into cluster %d in epoch %d", id, fate.Into, fate.Epoch)
	}
	gone.Fate, gone.Successor = &fate, epoch.Successor(id)
	return id, gone
}

type historyAnswer struct {
	Epoch   int64             `json:"epoch"`
	History []message.History `json:"history"`
}

func listHistory(r *http.Request, epoch view.Reader) (any, error) {
	query, limit, err := parsePage(r, "event")
	if err != nil {
		return nil, err
	}
	kinds := view.Kinds()
	if query.Has("event") {
		kinds = strings.Split(strings.Join(query["event"], ","), ",")
	}
	for _, kind := range kinds {
		if !slices.Contains(view.Kinds(), kind) {
			return nil, refuse(http.StatusBadRequest, "unknown event %q; choose among %s", kind, strings.Join(view.Kinds(), ", "))
		}
	}
	return historyAnswer{Epoch: epoch.Epoch, History: epoch.History(kinds, message.NoCluster, limit)}, nil
}
