package web

import (
	"cmp"
	"errors"
	"fmt"
	"math"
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

// params are a request's parameters. Their methods note the first fault in err.
type params struct {
	url.Values
	pathID string
	err    error
}

func parseQuery(r *http.Request) *params {
	query, err := url.ParseQuery(r.URL.RawQuery)
	p := &params{Values: query, pathID: r.PathValue("id")}
	if err != nil {
		p.fail("bad query: %v; percent-encode its values", err)
	}
	return p
}

// parseParams refuses a parameter that the route does not know: a client that pages
// with ?offset= must not be given the first page for ever.
func parseParams(r *http.Request, known ...string) *params {
	p := parseQuery(r)
	for name := range p.Values {
		if !slices.Contains(known, name) {
			p.fail("unknown parameter %q; this route takes %s", name, strings.Join(known, ", "))
		}
	}
	return p
}

func (p *params) fail(format string, a ...any) {
	if p.err == nil {
		p.err = refuse(http.StatusBadRequest, format, a...)
	}
}

// number returns a whole number between least and most, or else its default.
func (p *params) number(name string, byDefault, least, most int) int {
	n, err := strconv.Atoi(p.Get(name))
	switch {
	case !p.Has(name):
	case err == nil && least <= n && n <= most:
		return n
	case most == math.MaxInt:
		p.fail("%s is %q, but must be a whole number, %d or more", name, p.Get(name), least)
	default:
		p.fail("%s is %q, but must be a whole number from %d to %d", name, p.Get(name), least, most)
	}
	return byDefault
}

func (p *params) limit() int { return min(p.number("limit", defaultLimit, 1, math.MaxInt), maxLimit) }

func (p *params) level(levels int) int { return p.number("level", 0, 0, levels-1) }

func (p *params) flag(name string, byDefault bool) bool {
	if !p.Has(name) {
		return byDefault
	}
	value, err := strconv.ParseBool(p.Get(name))
	if err != nil {
		p.fail("%s is %q, but must be true or false", name, p.Get(name))
	}
	return value
}

func (p *params) order() view.Order {
	order := view.Order(cmp.Or(p.Get("sort"), string(view.BySize)))
	if !slices.Contains(view.Orders(), order) {
		p.fail("sort is %q, but must be one of %v", order, view.Orders())
	}
	return order
}

// vertex returns the id in the path, or else in the query.
func (p *params) vertex() string {
	id := cmp.Or(p.pathID, p.Get("id"))
	if id == "" {
		p.fail("name a vertex, percent-encoded: %s{id} or ?id={id}. To search, use /v1/vertices?prefix={text}", vertexPrefix)
	}
	return id
}

// cursor calls parse if there is a cursor. A cursor says where the next page begins, and its form is no promise.
func (p *params) cursor(parse func(string) error) {
	if cursor := p.Get("cursor"); cursor != "" && parse(cursor) != nil {
		p.fail("cursor %q is not from this route; pass the 'next' of the page before, with the same sort", cursor)
	}
}

func parseClusterID(text string) (message.ClusterID, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 0 {
		return 0, refuse(http.StatusBadRequest, "%q is not a cluster id, which is a whole number; look up a vertex at %s{id}", text, vertexPrefix)
	}
	return message.ClusterID(id), nil
}

var errCursor = errors.New("not a cursor")

func rankCursor(order view.Order, rank *view.Rank) *string {
	if rank == nil {
		return nil
	}
	cursor := fmt.Sprintf("%d-%d", rank.Size, rank.Cluster)
	if order != view.BySize {
		cursor += fmt.Sprintf("-%x-%s", math.Float64bits(rank.Key), order)
	}
	return &cursor
}

func parseRankCursor(order view.Order, cursor string) (*view.Rank, error) {
	var rank view.Rank
	var key uint64
	_, _ = fmt.Sscanf(cursor, "%d-%d-%x", &rank.Size, &rank.Cluster, &key) // a cursor by size has no key
	rank.Key = math.Float64frombits(key)
	if *rankCursor(order, &rank) != cursor {
		return nil, errCursor
	}
	return &rank, nil
}

func placeCursor(place *view.Place) *string {
	if place == nil {
		return nil
	}
	return new(fmt.Sprintf("%016x", *place))
}

func parsePlaceCursor(cursor string) (place view.Place, err error) {
	if _, err := fmt.Sscanf(cursor, "%x", &place); err != nil || *placeCursor(&place) != cursor {
		return 0, errCursor
	}
	return place, nil
}
