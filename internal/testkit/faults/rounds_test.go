//go:build linux

package faults

import (
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

var (
	round = flag.String("round", "", "the round to run: short, or long")
	seed  = flag.Uint64("seed", rand.Uint64N(1e6), "the seed of the streams and faults")
	only  = flag.String("only", "", "deal only the faults whose name contains this")

	starling rig.Binary
)

func TestMain(m *testing.M) {
	flag.Parse()
	if *round == "" {
		os.Exit(m.Run())
	}
	os.Exit(rig.Main(m, &starling))
}

func TestFaults(t *testing.T) {
	totals := newTotals()
	switch *round {
	case "":
		t.Skip("runs on request: -round short")
	case "short":
		t.Run("one graph", func(t *testing.T) { perform(t, fakeCluster(t), 5, totals, everyFault(1, 0)) })
		t.Run("shards", func(t *testing.T) { perform(t, fakeCluster(t), 3, totals, shardPlans(0)) })
	case "long":
		longRound(t, totals)
	default:
		t.Fatalf("-round is short or long, not %q", *round)
	}
	t.Logf("-seed %d\n%v", *seed, totals)
}

func longRound(t *testing.T, totals *totals) {
	stages := 0
	run := func(name string, start func(*testing.T) cluster, troubles int, plans []plan) {
		t.Run(name, func(t *testing.T) {
			stages++
			perform(t, start(t), troubles, totals, plans)
		})
	}
	run("default settings", apacheCluster(1), 0, timings())
	run("steady broker", apacheCluster(1), 0, everyFault(2, 0))
	run("restarting broker", apacheCluster(1), 11, everyFault(1, 1))
	run("three brokers", apacheCluster(3), 9, everyFault(1, 2))
	run("quotas", clusterWithQuotas, 6, everyFault(1, 3))
	run("shards", apacheCluster(1), 2, shardPlans(1))

	whole := stages == 6 && *only == "" && !t.Failed()
	if whole && (totals.counts[kills] < 200 || totals.counts[brokerRestarts] < 20) {
		t.Error("the long round has to reach 200 kills and 20 broker restarts")
	}
	if whole && (totals.counts[brokerThrottles] == 0 || totals.counts[partialCommits] == 0) {
		t.Error("the long round has to meet a broker's quota, and an epoch that commits in parts")
	}
}

// everyFault deals each fault the given number of times, in each mode, alone and with a standby.
// Over four turns, each of these has each shape.
func everyFault(times, turn int) []plan {
	var plans []plan
	for _, delivery := range []string{"idempotent", "transactional"} {
		plans = append(plans,
			plan{delivery: delivery, faults: loneFaults(), count: times * len(loneFaults()), maxTransaction: 5 * time.Second},
			plan{delivery: delivery, faults: allFaults(), count: times * len(allFaults()), standby: true})
	}
	for i := range plans {
		plans[i].shape = shapes[(i+turn)%len(shapes)]
	}
	return plans
}

// timings are the plans whose pauses in publishing are reported.
func timings() []plan {
	plans := everyFault(0, 0)
	for i := range plans {
		p := &plans[i]
		p.faults = slices.DeleteFunc(p.faults, func(f fault) bool {
			return !slices.Contains([]string{"SIGKILL", "SIGTERM", "cut-off leader"}, f.name)
		})
		p.shape = shape{name: "one source", Layout: rig.Layout{Sources: 1}}
		p.defaults, p.count, p.maxTransaction = true, 3*len(p.faults), 0
	}
	return plans
}
