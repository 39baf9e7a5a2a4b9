package metrics

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/prometheus/common/expfmt"

	"github.com/starling-graph/starling/internal/message"
)

// exercised returns a registry in which every metric has a value.
func exercised() prometheus.Gatherer {
	registry := prometheus.NewPedanticRegistry()
	m := New(registry, "starting", "standby", "leader")
	record := message.Epoch{
		Epoch: 12, Changed: 3, Seconds: 0.25, UpperBound: new(2.5), Recovery: message.Recovery{Term: 2},
		Measures: message.Measures{Vertices: 34, Edges: 78, Clusters: 4, Lambda: -0.3, Objective: 1.66, NCut: 1.14, Modularity: 0.41},
	}
	m.Events(Changed, 5)
	m.Events(Changed, 2)
	m.Rejected("bad_json")
	m.Lag(message.Offsets{0: 7, 1: 0}, map[string]message.Offsets{"edges": {0: 7, 1: 0}})
	m.Epoch(record)
	m.Published(record, 6, 500*time.Millisecond)
	m.Recomputed(2 * time.Second)
	m.Role("standby")
	m.Role("leader")
	m.StoreSize(4096, 0)
	return prometheus.Gatherers{registry, FailedShards(slices.Values([]int32{3}))}
}

func scrape(t *testing.T, registry prometheus.Gatherer) string {
	t.Helper()
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
			t.Fatal(err)
		}
	}
	return text.String()
}

func TestValues(t *testing.T) {
	lines := strings.Split(scrape(t, exercised()), "\n")
	for _, want := range []string{
		`events_total{outcome="changed"} 7`, `events_total{outcome="expired"} 0`, `rejected_messages_total{reason="bad_json"} 1`,
		`input_lag_records{partition="0"} 7`, `input_lag_records{partition="1"} 0`,
		`role{role="leader"} 1`, `role{role="standby"} 0`, `role{role="starting"} 0`, "store_size_bytes 4096",
		"published_epochs_total 1", "published_changes_total 3", "published_repairs_total 6",
		"epoch_duration_seconds_sum 0.25", "publish_duration_seconds_sum 0.5", "recompute_duration_seconds_sum 2",
		"epoch 12", "term 2", "vertices 34", "edges 78", "clusters 4", "lambda -0.3",
		"objective 1.66", "objective_upper_bound 2.5", "modularity 0.41", "normalized_cut 1.14",
	} {
		if !slices.Contains(lines, "starling_"+want) {
			t.Errorf("no line starling_%s", want)
		}
	}
}

func TestUnknownFiguresAreAbsentRatherThanZero(t *testing.T) {
	registry := prometheus.NewRegistry()
	m := New(registry)
	if text := scrape(t, registry); strings.Contains(text, "starling_vertices") || !strings.Contains(text, "starling_events_total") {
		t.Errorf("before the first epoch, want the counters and no vertices:\n%s", text)
	}
	m.Epoch(message.Epoch{Epoch: 1, UpperBound: new(1.0)})
	m.Epoch(message.Epoch{Epoch: 2})
	if strings.Contains(scrape(t, registry), "starling_objective_upper_bound") {
		t.Error("an epoch without a bound reports one")
	}
}

func TestNamesFollowPrometheusConventions(t *testing.T) {
	if problems, err := testutil.GatherAndLint(exercised()); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}

func TestDocsAgreeWithTheMetrics(t *testing.T) {
	names := func(text string) []string {
		return slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`starling_\w+`).FindAllString(text, -1))))
	}
	doc := func(name string) []string {
		text, err := os.ReadFile("../../../docs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return names(string(text))
	}
	series := names(scrape(t, exercised()))

	alerts := doc("alerts.yml")
	if len(alerts) == 0 {
		t.Error("alerts.yml names no metric")
	}
	for _, name := range alerts {
		if !slices.Contains(series, name) {
			t.Errorf("alerts.yml names %s, which does not exist", name)
		}
	}
	families := slices.DeleteFunc(series, regexp.MustCompile(`_(bucket|sum|count)$`).MatchString)
	if documented := doc("http.md"); !slices.Equal(documented, families) {
		t.Errorf("http.md has %v\nbut the metrics are %v", documented, families)
	}
}
