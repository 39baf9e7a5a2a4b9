//go:build unix

package release

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

// testOutput gives both binaries the same input, and compares the shape of all that they write and serve.
func (r release) testOutput(t *testing.T) {
	before, after := playStory(t, r.binary), playStory(t, current)
	routes := r.routes(t, before)
	released, now := surface{}, surface{}

	released.addTopics(before)
	released.addRoutes(before, routes)
	released.addMetrics(before)
	released.addJSON(t, "watch", before.watchCurrent(r.binary))
	released.addFiles(t, r.binary)

	now.addTopics(after)
	now.addRoutes(after, routes)
	now.addMetrics(after)
	now.addJSON(t, "watch", after.watchCurrent(current))
	now.addFiles(t, current)

	requireKept(t, released, now)
}

// clique returns the text events that add or remove all edges from the vertices of a to those of b.
func clique(op, a, b string) string {
	var events strings.Builder
	for i := range 6 {
		for j := range 6 {
			fmt.Fprintf(&events, "%s %s%d %s%d\n", op, a, i, b, j)
		}
	}
	return events.String()
}

// In the story clusters are born, merge, split and end, so that every kind of record is written.
var story = []string{
	clique("+", "a", "a") + clique("+", "b", "b") + clique("+", "c", "c") + clique("+", "d", "d") + clique("+", "e", "e"),
	clique("+", "a", "b"),
	clique("-", "a", "b"),
	clique("+", "c", "d"),
	clique("-", "e", "e"),
}

func playStory(t *testing.T, b rig.Binary) *deployment {
	d := newDeployment(t, "--pprof", "--recompute-interval", "100ms")
	d.start(b)
	d.send(kgo.StringRecord("no event"))
	for _, events := range story {
		d.send(kgo.StringRecord(events))
	}
	d.await("a full run", func() bool {
		_, status := d.get("/v1/status")
		return strings.Contains(status, `"upper_bound"`)
	})
	return d
}

func (s surface) addTopics(d *deployment) {
	for _, suffix := range []string{"", ".epochs", ".history", ".rejected"} {
		topic := "topic clusters" + suffix
		for _, record := range d.read(suffix) {
			for _, header := range record.Headers {
				s.add("%s header %s", topic, header.Key)
			}
			if suffix != ".rejected" {
				s.addJSON(d.t, topic, string(record.Value))
			}
		}
	}
}

// unknownParameter is one that no route takes.
const unknownParameter = "zzz"

// routes returns the routes in the release's manual, each with the words in which the released
// daemon refuses an unknown parameter. Those name the parameters that it takes.
func (r release) routes(t *testing.T, d *deployment) map[string][]string {
	routes := map[string][]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(/[^`?]*)").FindAllStringSubmatch(readFile(t, r.source, "docs", "http.md"), -1) {
		route := row[1]
		routes[route] = nil
		for _, path := range d.paths(route) {
			if status, refusal := d.get(path + "?" + unknownParameter + "=1"); status == http.StatusBadRequest {
				routes[route] = regexp.MustCompile(`[a-z_]+`).FindAllString(refusal, -1)
			}
		}
	}
	if len(routes) == 0 {
		t.Fatal("the release's manual lists no routes")
	}
	return routes
}

// paths fills in a route's id: with a vertex that is there and one that has gone, or with every cluster that ever was.
func (d *deployment) paths(route string) []string {
	ids := []string{"a0", "e0"}
	if strings.HasPrefix(route, "/v1/clusters/") {
		ids = nil
		for _, record := range d.read(".history") {
			var event struct{ Cluster json.Number }
			check(d.t, json.Unmarshal(record.Value, &event))
			ids = append(ids, event.Cluster.String())
		}
	}
	var paths []string
	for _, id := range ids {
		paths = append(paths, strings.Replace(route, "{id}", id, 1))
	}
	return slices.Compact(paths)
}

func (s surface) addRoutes(d *deployment, routes map[string][]string) {
	for route, words := range routes {
		for _, path := range d.paths(route) {
			s.addAnswer(d, route, path)
			_, refusal := d.get(path + "?" + unknownParameter + "=1")
			for _, word := range words {
				if _, body := d.get(path + "?" + word + "=1"); body != strings.ReplaceAll(refusal, unknownParameter, word) {
					s.add("route %s parameter %s", route, word)
					s.addAnswer(d, route+"?"+word+"=1", path+"?"+word+"=1")
				}
			}
		}
	}
	s.addAnswer(d, "/v1/vertices?id={id}", "/v1/vertices?id=a0")
}

func (s surface) addAnswer(d *deployment, route, path string) {
	status, body := d.get(path)
	where := fmt.Sprintf("route %s status %d", route, status)
	s.add("%s", where)
	if json.Valid([]byte(body)) {
		s.addJSON(d.t, where, body)
	}
}

func (s surface) addMetrics(d *deployment) {
	_, page := d.get("/metrics")
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(page))
	check(d.t, err)
	for name, family := range families {
		if !strings.HasPrefix(name, "starling_") {
			continue
		}
		s.add("metric %s as %s", name, family.GetType())
		for _, metric := range family.GetMetric() {
			for _, label := range metric.GetLabel() {
				s.add("metric %s label %s=%s", name, label.GetName(), label.GetValue())
			}
		}
	}
}

// addFiles adds the fields and columns of the commands that work on a file.
func (s surface) addFiles(t *testing.T, b rig.Binary) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "events.txt"), []byte(strings.Join(story, "")), 0o600))
	run := func(command string, flags ...string) string {
		cmd := b.Command(append([]string{command, "events.txt"}, flags...)...)
		cmd.Dir = dir
		return rig.Run(t, cmd)
	}
	s.addJSON(t, "cluster", run("cluster", "--output-format", "jsonl", "--report", "report.json"))
	s.addJSON(t, "cluster --report", readFile(t, dir, "report.json"))
	s.addJSON(t, "replay", run("replay", "--batch", "36", "--recompute-every", "1", "--epochs", "epochs.jsonl"))
	s.addJSON(t, "replay --epochs", readFile(t, dir, "epochs.jsonl"))
	for _, command := range []string{"cluster", "sweep"} {
		header, _, _ := strings.Cut(run(command), "\n")
		for i, column := range strings.Split(header, "\t") {
			s.add("%s column %d %s", command, i+1, column)
		}
	}
}
