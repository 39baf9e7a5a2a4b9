package web

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
)

// examples are requests for each described path.
var examples = map[string][]string{
	"/":                             {"/"},
	"/healthz":                      {"/healthz"},
	"/readyz":                       {"/readyz"},
	"/metrics":                      {"/metrics"},
	"/v1/status":                    {"/v1/status", "/v1/status?shard=0", "/v1/status?shard=1", "/v1/status?shard=9"},
	"/v1/vertices":                  {"/v1/vertices?prefix=c&limit=2", "/v1/vertices?id=c1-0&edges=false", "/v1/vertices?id=nobody"},
	"/v1/vertices/{id}":             {"/v1/vertices/c1-0", "/v1/vertices/hub", "/v1/vertices/nobody"},
	"/v1/vertices/{id}/neighbors":   {"/v1/vertices/c1-0/neighbors", "/v1/vertices/c1-0/neighbors?limit=1&level=1", "/v1/vertices/nobody/neighbors"},
	"/v1/neighbors":                 {"/v1/neighbors?id=c1-0", "/v1/neighbors?id=nobody"},
	"/v1/clusters":                  {"/v1/clusters?limit=1&examples=2", "/v1/clusters?sort=density&level=1&min_size=2&max_size=9"},
	"/v1/clusters/{id}":             {"/v1/clusters/1?limit=2", "/v1/clusters/11", "/v1/clusters/3", "/v1/clusters/7", "/v1/clusters/1?shard=1"},
	"/v1/clusters/{id}/members.csv": {"/v1/clusters/1/members.csv?raw=true", "/v1/clusters/7/members.csv"},
	"/v1/clusters/{id}/edges.csv":   {"/v1/clusters/1/edges.csv", "/v1/clusters/7/edges.csv"},
	"/v1/history":                   {"/v1/history?event=merged,split&level=0"},
}

// loadDescription reads the OpenAPI file. Clients must allow for new fields, but here an object is
// closed unless it says otherwise, so that no field goes undescribed.
func loadDescription(t *testing.T) *openapi3.T {
	t.Helper()
	doc, err := openapi3.NewLoader().LoadFromFile("../../../docs/openapi.yaml")
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var closeObjects func(*openapi3.SchemaRef)
	closeObjects = func(ref *openapi3.SchemaRef) {
		if ref == nil {
			return
		}
		s := ref.Value
		if len(s.Properties) > 0 && s.AdditionalProperties.Has == nil {
			s.AdditionalProperties.Has = new(false)
		}
		closeObjects(s.Items)
		for _, property := range s.Properties {
			closeObjects(property)
		}
	}
	for _, schema := range doc.Components.Schemas {
		closeObjects(schema)
	}
	return doc
}

func TestOpenAPIDescribesEveryRoute(t *testing.T) {
	served := []string{vertexPrefix + "{id}", vertexPrefix + "{id}" + neighborsSuffix}
	for pattern := range routes(&api{}, prometheus.NewRegistry()) {
		if pattern != vertexPrefix && pattern != "/page/" && !strings.HasPrefix(pattern, "/ui/") {
			served = append(served, strings.TrimSuffix(pattern, "{$}"))
		}
	}
	slices.Sort(served)
	described, tried := slices.Sorted(maps.Keys(loadDescription(t).Paths.Map())), slices.Sorted(maps.Keys(examples))
	if !slices.Equal(described, served) || !slices.Equal(tried, served) {
		t.Errorf("served    %v\ndescribed %v\ntried     %v", served, described, tried)
	}
}

func TestOpenAPIDescribesEveryParameter(t *testing.T) {
	f := nested(t)
	f.publish()
	for path, item := range loadDescription(t).Paths.Map() {
		described, taken := map[string]bool{}, map[string]bool{}
		for _, p := range item.Get.Parameters {
			if p.Value.In == openapi3.ParameterInQuery {
				described[p.Value.Name] = true
			}
		}
		for _, example := range examples[path] {
			// The refusal of an unknown parameter names those that the route takes.
			_, list, _ := strings.Cut(f.request(http.MethodGet, withParameter(example, "unknown"), "").body, "this route takes ")
			for name := range strings.FieldsFuncSeq(list, func(c rune) bool { return strings.ContainsRune(`, "}`, c) }) {
				taken[name] = true
			}
		}
		if strings.HasPrefix(path, vertexPrefix) {
			delete(taken, "id") // it is in the path
		}
		if strings.HasPrefix(path, "/v1/") {
			taken["shard"] = true // by a sharded daemon, before the route sees the rest
		}
		if !maps.Equal(described, taken) {
			t.Errorf("%s takes %v, and is described with %v", path, taken, described)
		}
	}
}

func withParameter(path, parameter string) string {
	if strings.Contains(path, "?") {
		return path + "&" + parameter
	}
	return path + "?" + parameter
}

func TestAnswersFitOpenAPI(t *testing.T) {
	doc, f := loadDescription(t), nested(t)
	check := func(f *fixture, state string) {
		for path, requests := range examples {
			for _, request := range append(requests, withParameter(requests[0], "unknown")) {
				if err := fits(doc.Paths.Value(path).Get, f.request(http.MethodGet, request, "")); err != nil {
					t.Errorf("%s, %s: %.500s", state, request, err)
				}
			}
		}
	}
	check(start(t, Options{Token: "secret"}), "without the token")

	f.change(func() { f.status = Status{Role: "starting", Unready: "loading the store"} })
	check(f, "starting")

	f.change(func() { f.status = Status{Role: "standby"} })
	f.publishTo(f.view, f.clusters, nil)
	check(f, "on a standby, before the levels")

	f.change(func() { f.status = troubled() })
	f.star(3, "hub", edgeBudget+1)
	f.link("c1-0", "unpublished")
	f.publish(
		message.History{Event: message.Merged, Cluster: 7, Size: 2, Into: 1, OtherSize: 5, Epoch: 1},
		message.History{Event: message.Split, Cluster: 2, Size: 3, From: 1, OtherSize: 5, Epoch: 1},
	)
	check(f, "on the leader")

	f.change(func() { f.busy = true })
	check(f, "busy")

	shards := &group{count: 1, graphs: map[int32]Graph{0: f.asGraph()}}
	check(start(t, Options{Shards: shards}), "with one shard")
	shards = &group{count: 3, graphs: shards.graphs, failures: map[int32]string{1: "no room"}, owners: map[int32]string{0: ""}}
	check(start(t, Options{Shards: shards}), "with several shards")
	check(start(t, Options{Shards: &group{}}), "before the shards are known")
}

func fits(operation *openapi3.Operation, got reply) error {
	response := operation.Responses.Status(got.status)
	if response == nil {
		return fmt.Errorf("status %d is not described", got.status)
	}
	contentType := got.header.Get("Content-Type")
	media := response.Value.Content.Get(contentType)
	if media == nil {
		return fmt.Errorf("%s is not described", contentType)
	}
	var body any = got.body
	if contentType == "application/json" {
		if err := json.Unmarshal([]byte(got.body), &body); err != nil {
			return err
		}
	}
	return media.Schema.Value.VisitJSON(body)
}
