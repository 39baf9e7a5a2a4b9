package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

// A Graph is what the routes show of one pipeline.
type Graph struct {
	View   *view.View
	Levels []*view.View // below the main one, the finest last
	Source Source
}

// An api answers the routes of one graph, from its published clustering and its live edges.
// It is also the host of a daemon without shards.
type api struct {
	views   []*view.View // the main level, then the finer ones
	source  Source
	graph   *liveGraph
	scans   *throttle
	charted atomic.Bool // a page has asked for the timeline
}

// newAPI returns an api that reads the live graph until ctx ends.
func newAPI(ctx context.Context, g Graph, scans *throttle) *api {
	a := &api{views: append([]*view.View{g.View}, g.Levels...), source: g.Source, graph: newLiveGraph(g.Source), scans: scans}
	go a.graph.serve(ctx)
	return a
}

func (a *api) dispatch(w http.ResponseWriter, r *http.Request, route graphRoute) {
	route(a).ServeHTTP(w, r)
}

func (a *api) tick(now time.Time) {
	status := a.source.Status()
	a.views[0].Sample(now, status.totalLag(), status.Events)
}

// levels are the last published epoch of each level, the main one first.
type levels []view.Reader

// read calls f with the levels, which stand still until it returns. Before the clustering is
// loaded it refuses, since a 404 would then be a guess.
func (a *api) read(f func(levels) error) (err error) {
	var hold func(held levels)
	hold = func(held levels) {
		switch {
		case len(held) < len(a.views):
			a.views[len(held)].Read(func(epoch view.Reader) { hold(append(held, epoch)) })
		case held[0].Loaded:
			err = f(held)
		default:
			err = a.notLoaded()
		}
	}
	hold(make(levels, 0, len(a.views)))
	return err
}

// readLevel is read for one level.
func (a *api) readLevel(level int, f func(view.Reader)) error {
	return a.read(func(l levels) error {
		if !l[level].Loaded {
			return a.notLoaded()
		}
		f(l[level])
		return nil
	})
}

// scan is read for work that goes through many clusters or members, during which no epoch can be applied.
func (a *api) scan(ctx context.Context, f func(levels) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	work := func() (spent time.Duration) {
		err = a.read(func(l levels) error {
			began := time.Now()
			defer func() { spent = time.Since(began) }()
			return f(l)
		})
		return spent
	}
	if a.scans.run(ctx, work) != nil {
		return errCrowded
	}
	return err
}

func (a *api) notLoaded() error {
	return refuse(http.StatusServiceUnavailable, "the clustering is not loaded yet: %s", cmp.Or(a.source.Status().Unready, "starting"))
}

// pending reports whether the levels are at different epochs, as they are between their publications.
func (l levels) pending() bool {
	return slices.ContainsFunc(l, func(epoch view.Reader) bool { return !epoch.Loaded || epoch.Epoch != l[0].Epoch })
}

// parent returns the cluster of the level above in which a live cluster lies.
func (l levels) parent(level int, id message.ClusterID) message.ClusterID {
	if level == 0 {
		return message.NoCluster
	}
	members, _ := l[level].Members(id, 0, 1)
	return l[level-1].ClusterOf(members[0])
}

// children returns the clusters of the level below that lie in a cluster, the largest first.
// Of a very large cluster it looks at a sample of the members, and so may miss small children.
func (l levels) children(level int, id message.ClusterID) (children []message.ClusterID, partial bool) {
	children = []message.ClusterID{}
	if level+1 == len(l) {
		return children, false
	}
	below, seen := l[level+1], map[message.ClusterID]bool{message.NoCluster: true}
	members, more := l[level].Members(id, 0, memberBudget)
	for _, vertex := range members {
		if child := below.ClusterOf(vertex); !seen[child] {
			seen[child], children = true, append(children, child)
		}
	}
	slices.SortFunc(children, func(a, b message.ClusterID) int {
		return cmp.Or(cmp.Compare(below.Size(b), below.Size(a)), cmp.Compare(a, b))
	})
	return children[:min(len(children), maxLimit)], more != nil || len(children) > maxLimit
}

// findCluster returns the level of a live cluster, or says what became of it.
func (a *api) findCluster(l levels, id message.ClusterID) (level int, err error) {
	if level := slices.IndexFunc(l, func(epoch view.Reader) bool { return epoch.Size(id) > 0 }); level >= 0 {
		return level, nil
	}
	for _, epoch := range l {
		if !epoch.Loaded {
			return 0, a.notLoaded()
		}
		fate, remembered := epoch.Fate(id)
		if !remembered {
			continue
		}
		gone := refuse(http.StatusNotFound, "cluster %d ended in epoch %d", id, fate.Epoch)
		if fate.Event == message.Merged {
			gone = refuse(http.StatusNotFound, "cluster %d merged into cluster %d in epoch %d", id, fate.Into, fate.Epoch)
		}
		gone.Fate, gone.Successor = &fate, epoch.Successor(id)
		return 0, gone
	}
	return 0, refuse(http.StatusNotFound, "no cluster %d in epoch %d", id, l[0].Epoch)
}

// A membership is a cluster's members in one epoch, or a uniform sample of them.
type membership struct {
	cluster message.ClusterID
	view    *view.View // of its level
	epoch   int64
	size    int
	members []string
}

// membership returns up to limit members of the cluster that a request's path names.
func (a *api) membership(r *http.Request, limit int) (m membership, err error) {
	if m.cluster, err = parseClusterID(r.PathValue("id")); err != nil {
		return m, err
	}
	err = a.scan(r.Context(), func(l levels) error {
		level, err := a.findCluster(l, m.cluster)
		m.view, m.epoch, m.size = a.views[level], l[level].Epoch, l[level].Size(m.cluster)
		m.members, _ = l[level].Members(m.cluster, 0, limit)
		return err
	})
	return m, err
}

// locate fills in the clusters of the neighbors, at the cluster's level.
func (m membership) locate(neighborhoods []neighborhood) {
	m.view.Read(func(epoch view.Reader) {
		for _, n := range neighborhoods {
			n.locate(epoch)
		}
	})
}
