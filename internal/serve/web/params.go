package web

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

const (
	defaultLimit = 100
	maxLimit     = 10_000
)

// parseQuery refuses a parameter that the route does not know: a client that pages
// with ?offset= must not be given the first page for ever.
func parseQuery(r *http.Request, known ...string) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "bad query: %v; percent-encode its values", err)
	}
	for name := range query {
		if !slices.Contains(known, name) {
			return nil, refuse(http.StatusBadRequest, "unknown parameter %q; this route takes %s", name, strings.Join(known, ", "))
		}
	}
	return query, nil
}

// parsePage is parseQuery for a route that also takes a limit.
func parsePage(r *http.Request, known ...string) (query url.Values, limit int, err error) {
	query, err = parseQuery(r, append(known, "limit")...)
	if err != nil || !query.Has("limit") {
		return query, defaultLimit, err
	}
	limit, err = strconv.Atoi(query.Get("limit"))
	if err != nil || limit < 1 {
		return nil, 0, refuse(http.StatusBadRequest, "limit is %q, but must be a whole number above 0", query.Get("limit"))
	}
	return query, min(limit, maxLimit), nil
}

func parseClusterID(text string) (message.ClusterID, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 0 {
		return 0, refuse(http.StatusBadRequest, "%q is not a cluster id, which is a whole number; look up a vertex at %s{id}", text, vertexPrefix)
	}
	return message.ClusterID(id), nil
}

// A cursor says where the next page begins. Its form is no promise.

func rankCursor(rank *view.Rank) *string {
	if rank == nil {
		return nil
	}
	return new(fmt.Sprintf("%d-%d", rank.Size, rank.Cluster))
}

func parseRankCursor(cursor string) (view.Rank, error) {
	rank := view.Top()
	if cursor == "" {
		return rank, nil
	}
	if _, err := fmt.Sscanf(cursor, "%d-%d", &rank.Size, &rank.Cluster); err != nil || *rankCursor(&rank) != cursor {
		return rank, badCursor(cursor)
	}
	return rank, nil
}

func placeCursor(place *view.Place) *string {
	if place == nil {
		return nil
	}
	return new(fmt.Sprintf("%016x", *place))
}

func parsePlaceCursor(cursor string) (view.Place, error) {
	var place view.Place
	if cursor == "" {
		return place, nil
	}
	if _, err := fmt.Sscanf(cursor, "%x", &place); err != nil || *placeCursor(&place) != cursor {
		return place, badCursor(cursor)
	}
	return place, nil
}

func badCursor(cursor string) error {
	return refuse(http.StatusBadRequest, "cursor %q is not from this route; pass the 'next' of the page before", cursor)
}
