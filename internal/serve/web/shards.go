package web

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/starling-graph/starling/internal/message"
)

// Shards are the graphs of a sharded daemon.
type Shards interface {
	// Local must not block.
	Local() LocalShards
	// Owners returns, by shard, the address that its publisher has advertised to the group. The address is
	// empty if that member has no HTTP, and a shard that nobody publishes is absent.
	Owners(context.Context) (map[int32]string, error)
}

// LocalShards is what one instance has of the shards.
type LocalShards struct {
	Count    int             // of the whole group; 0 until it is known
	Graphs   map[int32]Graph // published here, or copies
	Failures map[int32]string
	Unready  string // a reason that holds for the whole instance
}

// Headers of an answer from a shard: its number, and the role for it of the instance that answered.
const (
	shardHeader = "Starling-Shard"
	roleHeader  = "Starling-Role"
)

const roleLeader = "leader"

// A shardHost answers for every shard of a group. A shard's leader answers if it can, and else a copy.
type shardHost struct {
	shards    Shards
	forwarder *forwarder
	open      func(Graph) openGraph

	mu     sync.Mutex
	opened map[int32]openGraph // those that have been asked about
}

type openGraph struct {
	*api
	close func()
}

func newShardHost(ctx context.Context, shards Shards, token string) *shardHost {
	h, scans := &shardHost{shards: shards, forwarder: newForwarder(token), opened: map[int32]openGraph{}}, newThrottle()
	h.open = func(g Graph) openGraph {
		ctx, cancel := context.WithCancel(ctx)
		return openGraph{newAPI(ctx, g, scans), cancel}
	}
	context.AfterFunc(ctx, h.forwarder.transport.CloseIdleConnections)
	return h
}

// unready ignores the state of each shard, since an instance can pass on what it cannot answer.
func (h *shardHost) unready() string { return h.shards.Local().Unready }

// tick lets go of the graphs that have left. It samples only those that a page has shown, so that
// the others cost nothing.
func (h *shardHost) tick(now time.Time) {
	local := h.shards.Local()
	h.mu.Lock()
	maps.DeleteFunc(h.opened, func(shard int32, g openGraph) bool {
		left := local.Graphs[shard].View != g.views[0]
		if left {
			g.close()
		}
		return left
	})
	opened := maps.Clone(h.opened)
	h.mu.Unlock()
	for _, g := range opened {
		if g.charted.Load() {
			g.tick(now)
		}
	}
}

func (h *shardHost) apiOf(shard int32, g Graph) *api {
	h.mu.Lock()
	defer h.mu.Unlock()
	if old, ok := h.opened[shard]; ok && old.views[0] == g.View {
		return old.api
	} else if ok {
		old.close()
	}
	h.opened[shard] = h.open(g)
	return h.opened[shard].api
}

func (h *shardHost) dispatch(w http.ResponseWriter, r *http.Request, route graphRoute) {
	local := h.shards.Local()
	shard, rest, err := chooseShard(r, local)
	if err != nil {
		writeError(w, err)
		return
	}
	g, held := local.Graphs[shard]
	err = errors.New("this instance does not hold it")
	if leads := held && g.Source.Status().Role == roleLeader; !leads && r.Header.Get(forwardedHeader) == "" {
		if err = h.forward(w, r, shard, held); err == nil {
			return
		}
	}
	if !held {
		if failure := local.Failures[shard]; failure != "" {
			err = fmt.Errorf("%w; on this instance it has stopped: %s", err, failure)
		}
		writeError(w, refuse(http.StatusServiceUnavailable, "shard %d is not available: %v", shard, err))
		return
	}

	w.Header().Set(shardHeader, fmt.Sprint(shard))
	w.Header().Set(roleHeader, g.Source.Status().Role)
	r = r.Clone(r.Context())
	r.URL.RawQuery = rest.Encode()
	route(h.apiOf(shard, g)).ServeHTTP(w, r)
}

// chooseShard returns the shard that a request asks about, and its other parameters.
func chooseShard(r *http.Request, local LocalShards) (shard int32, rest url.Values, err error) {
	if local.Count == 0 {
		return 0, nil, refuse(http.StatusServiceUnavailable, "the shards are not known yet: %s", local.Unready)
	}
	p := parseQuery(r)
	shard, named := int32(p.number("shard", 0, 0, local.Count-1)), p.Has("shard")
	p.Del("shard")
	if p.pathID == "" && !named && local.Count > 1 {
		p.fail("this daemon is sharded: add shard=N, from 0 to %d, which is the partition that the graph's events are sent to", local.Count-1)
	}
	if p.err != nil || p.pathID == "" {
		return shard, p.Values, p.err
	}

	// Only a cluster's id is a path value at this point.
	id, err := parseClusterID(p.pathID)
	own := message.ShardOf(id, local.Count)
	if err == nil && named && own != shard {
		elsewhere := refuse(http.StatusNotFound, "cluster %d belongs to shard %d, not to shard %d", id, own, shard)
		elsewhere.Shard, err = &own, elsewhere
	}
	return own, p.Values, err
}

func (h *shardHost) owners(ctx context.Context) (map[int32]string, error) {
	ctx, cancel := context.WithTimeout(ctx, ownersTimeout)
	defer cancel()
	return h.shards.Owners(ctx)
}

// forward has the shard's owner answer. If it returns an error, it has written nothing.
func (h *shardHost) forward(w http.ResponseWriter, r *http.Request, shard int32, haveCopy bool) error {
	owners, err := h.owners(r.Context())
	address, owned := owners[shard]
	switch {
	case err != nil:
		return err
	case !owned:
		return errors.New("no instance publishes it now")
	case address == "":
		return errors.New("the instance that publishes it serves no HTTP")
	}
	return h.forwarder.forward(w, r, address, shard, haveCopy)
}
