package daemon_test

import (
	"fmt"
	"maps"
	"net/http"
	"testing"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
)

// level returns a rig that reads a level's topics.
func (r *rig) level(n int) *rig {
	level := *r
	level.cfg = r.cfg.Level(n)
	return &level
}

func TestALevelHasTopicsAndIDsOfItsOwn(t *testing.T) {
	for _, delivery := range []string{"idempotent", "transactional"} {
		t.Run(delivery, func(t *testing.T) {
			r := newRig(t, nil)
			r.cfg.Delivery, r.cfg.Lambda = delivery, config.Lambda{Value: -1} // one cluster a component
			r.send(append(append(clique("+", "a"), clique("+", "b")...), "+ a1 b1")...)
			in := r.start()
			alone := r.epoch()
			in.stop()

			r.cfg.Levels = []float64{-0.5}
			fine := r.level(1)
			in = r.start(listening)
			added := r.epoch(afterTermOf(alone))
			r.equal("the main level's changes and clusters", []int{added.Changed, added.Clusters}, "[0 1]")
			record := fine.epoch()
			r.equal("the level's epoch, term and λ", []any{record.Epoch, record.Term, record.Lambda}, []any{added.Epoch, added.Term, -0.5})
			groups, main := fine.holdsCliques("a", "b"), r.fold(r.read(r.cfg.OutputTopic))
			if groups["a1"] == main["a1"] || groups["b1"] == main["a1"] {
				r.Errorf("the levels share an id: %v and %v", main, groups)
			}
			r.awaitAnswer(r.address(in)+"/v1/vertices/b1", http.StatusOK, fmt.Sprint(groups["b1"]))
			in.stop()

			r.send(clique("-", "a")...)
			r.send("- a1 b1")
			r.start(r.newDisk)
			fine.epoch()
			r.keepsIDs(groups, fine.holdsCliques("b"))
			r.equal("the level's history", fine.history(), "[born 4 born 4 ended 4]")

			r.deleteTopic(fine.cfg.OutputTopic)
			fine.epoch(func(e message.Epoch) bool { return e.OutputTopicID != record.OutputTopicID })
			r.keepsIDs(groups, fine.holdsCliques("b"))
		})
	}
}

func TestAnOutputKeepsTheObjectiveNormalizedUntilToldOtherwise(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.Lambda = config.Lambda{Auto: true}
	r.send(append(append(clique("+", "a"), clique("+", "b")...), "+ a1 b1")...)
	under := func(objective string, earlier message.Epoch) (e message.Epoch, notes int) {
		in := r.start(func(cfg *config.Config) { cfg.Objective = objective })
		defer in.stop()
		e = r.epoch(afterTermOf(earlier))
		return e, in.logs.FilterMessageSnippet("--objective balanced").Len()
	}
	first, _ := under("normalized", message.Epoch{})
	before := r.holdsCliques("a", "b")
	kept, notes := under("", first)
	r.equal("unset", []any{kept.ObjectiveName, kept.Changed, kept.Settings, notes}, []any{"normalized", 0, first.Settings, 1})
	r.equal("the settings, as the release wrote them", kept.Settings, "algorithm=refined lambda=auto vertex-weight=degree max-cluster-size=0 seed=0")
	switched, _ := under("balanced", kept)
	stayed, notes := under("", switched)
	r.equal("after the switch", []any{switched.ObjectiveName, stayed.ObjectiveName, stayed.Changed, notes}, "[balanced balanced 0 0]")
	r.equal("the ids", maps.Equal(r.holdsCliques("a", "b"), before), true)
}
