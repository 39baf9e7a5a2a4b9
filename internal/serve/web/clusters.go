package web

import (
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

const (
	// memberBudget bounds the members that one request looks at.
	memberBudget = 50_000

	listedHistory = 20 // events that come with a cluster
	maxExamples   = 5  // members that come with each cluster of a list
)

type clusterSummary struct {
	Cluster  message.ClusterID `json:"cluster"`
	Size     int               `json:"size"`
	Measures *clusterMeasures  `json:"measures"` // nil on a standby, which does not cluster
	Born     *int64            `json:"born"`
	Level    int               `json:"level"`
	Parent   message.ClusterID `json:"parent"`
	Examples []string          `json:"examples,omitempty"`
}

type clusterMeasures struct {
	Inside      float64 `json:"inside"`
	Cut         float64 `json:"cut"`
	Volume      float64 `json:"volume"`
	Weight      float64 `json:"weight"`
	Score       float64 `json:"score"`
	Edges       int32   `json:"edges"`
	Density     float64 `json:"density"`
	Conductance float64 `json:"conductance"`
}

func (l levels) summarize(level int, id message.ClusterID) clusterSummary {
	c := l[level].Cluster(id)
	summary := clusterSummary{Cluster: id, Size: int(c.Size), Level: level, Parent: l.parent(level, id)}
	if c.Born > 0 {
		summary.Born = &c.Born
	}
	if c.Measured {
		summary.Measures = &clusterMeasures{
			Inside: c.Inside, Cut: c.Cut(), Volume: c.Volume, Weight: c.Weight, Score: l[level].Objective.Term(c.Sums),
			Edges: c.Edges, Density: c.Density(), Conductance: c.Conductance(),
		}
	}
	return summary
}

type clustersAnswer struct {
	Epoch         int64            `json:"epoch"`
	Total         int              `json:"total"`
	Clusters      []clusterSummary `json:"clusters"`
	Next          *string          `json:"next"`
	LevelsPending bool             `json:"levels_pending,omitempty"`
}

func (a *api) listClusters(r *http.Request) (any, error) {
	p := parseParams(r, "cursor", "limit", "sort", "min_size", "max_size", "level", "examples")
	query := view.Query{
		Order: p.order(), Limit: p.limit(),
		MinSize: p.number("min_size", 0, 0, math.MaxInt), MaxSize: p.number("max_size", math.MaxInt, 0, math.MaxInt),
	}
	level, examples := p.level(len(a.views)), p.number("examples", 0, 0, maxExamples)
	p.cursor(func(cursor string) (err error) {
		query.From, err = parseRankCursor(query.Order, cursor)
		return err
	})
	if query.MinSize > query.MaxSize {
		p.fail("min_size is %d, which is above max_size, %d", query.MinSize, query.MaxSize)
	}
	if p.err != nil {
		return nil, p.err
	}

	var answer clustersAnswer
	list := func(l levels) error {
		epoch := l[level]
		if !epoch.Loaded {
			return a.notLoaded()
		}
		if query.Order.NeedsMeasures() && !epoch.Measured() {
			return refuse(http.StatusServiceUnavailable,
				"only the leader knows each cluster's %s, and this instance does not lead: ask the leader, or sort by size or newest", query.Order)
		}
		ranks, total, next := epoch.Ranks(query)
		answer = clustersAnswer{epoch.Epoch, total, make([]clusterSummary, len(ranks)), rankCursor(query.Order, next), l.pending()}
		for i, rank := range ranks {
			answer.Clusters[i] = l.summarize(level, rank.Cluster)
			if examples > 0 {
				answer.Clusters[i].Examples, _ = epoch.Members(rank.Cluster, 0, examples)
			}
		}
		return nil
	}
	if query.Order == view.BySize {
		return &answer, a.read(list)
	}
	return &answer, a.scan(r.Context(), list)
}

type clusterAnswer struct {
	Epoch int64 `json:"epoch"`
	clusterSummary
	Children        []message.ClusterID `json:"children"` // nil after the first page
	ChildrenPartial bool                `json:"children_partial,omitempty"`
	LevelsPending   bool                `json:"levels_pending,omitempty"`
	Members         []string            `json:"members"`
	Next            *string             `json:"next"`
	History         []message.History   `json:"history"`
}

func (a *api) getCluster(r *http.Request) (any, error) {
	id, err := parseClusterID(r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	p := parseParams(r, "cursor", "limit")
	limit, from := p.limit(), view.Place(0)
	p.cursor(func(cursor string) (err error) {
		from, err = parsePlaceCursor(cursor)
		return err
	})
	if p.err != nil {
		return nil, p.err
	}

	var answer clusterAnswer
	get := func(l levels) error {
		level, err := a.findCluster(l, id)
		if err != nil {
			return err
		}
		members, next := l[level].Members(id, from, limit)
		slices.Sort(members)
		answer = clusterAnswer{
			Epoch: l[level].Epoch, clusterSummary: l.summarize(level, id), LevelsPending: l.pending(),
			Members: members, Next: placeCursor(next), History: l[level].History(view.Kinds(), id, listedHistory),
		}
		if from == 0 {
			answer.Children, answer.ChildrenPartial = l.children(level, id)
		}
		return nil
	}
	if len(a.views) == 1 || from > 0 {
		return &answer, a.read(get)
	}
	return &answer, a.scan(r.Context(), get)
}

type historyAnswer struct {
	Epoch   int64             `json:"epoch"`
	History []message.History `json:"history"`
}

func (a *api) listHistory(r *http.Request) (any, error) {
	p := parseParams(r, "event", "limit", "level")
	kinds, limit, level := view.Kinds(), p.limit(), p.level(len(a.views))
	if p.Has("event") {
		kinds = strings.Split(strings.Join(p.Values["event"], ","), ",")
	}
	for _, kind := range kinds {
		if !slices.Contains(view.Kinds(), kind) {
			p.fail("unknown event %q; choose among %s", kind, strings.Join(view.Kinds(), ", "))
		}
	}
	if p.err != nil {
		return nil, p.err
	}
	var answer historyAnswer
	return &answer, a.readLevel(level, func(epoch view.Reader) {
		answer = historyAnswer{epoch.Epoch, epoch.History(kinds, message.NoCluster, limit)}
	})
}
