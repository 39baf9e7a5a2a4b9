//go:build linux

package faults

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

const shardCount = 16

// shardPlans has one plan for each mode. They take turns at warm copies, and at a second source with a finer level.
func shardPlans(turn int) []plan {
	var plans []plan
	for i, delivery := range []string{"idempotent", "transactional"} {
		p := plan{delivery: delivery, faults: shardFaults(), count: len(shardFaults())}
		p.shape = shape{"shards", rig.Layout{Sources: 1, Shards: shardCount}, []string{"--handover-timeout", session.String()}}
		if (i+turn)%2 == 1 {
			p.name, p.standby, p.flags = "shards with copies", true, append(p.flags, "--standbys", "1")
		} else if turn%2 == 1 {
			p.name, p.Sources, p.FinerLevels, p.flags = "shards with two sources and levels", 2, 1, append(p.flags, "--levels", "0")
		}
		plans = append(plans, p)
	}
	return plans
}

// shardFaults strike an instance that publishes some of the shards, while others run.
func shardFaults() []fault {
	return []fault{
		{"shards: SIGKILL and a quick restart", (*scenario).killAndRestart},
		{"shards: SIGKILL and a takeover", (*scenario).killForTakeover},
		{"shards: SIGKILL during a move", (*scenario).killInMove},
		{"shards: SIGTERM", (*scenario).handOverAndReturn},
		{"shards: lost data folder", (*scenario).loseShards},
		{"shards: paused instance", (*scenario).pauseForTakeover},
		{"shards: cut-off instance", (*scenario).cutOffForTakeover},
		{"shards: throttled writes", (*scenario).throttleWrites},
	}
}

// scaleOutAndIn goes from one instance to three and then two, with faults at each size.
func (s *scenario) scaleOutAndIn() {
	s.inject(shardFaults()[0])
	s.add("second")
	s.add("third")
	s.awaitSpread()
	s.deal(s.count)

	s.awaitSpread()
	leaving := s.leader()
	s.note("%s leaves for good", leaving.name)
	leaving.process.Terminate(s.t)
	s.journalLog(leaving)
	s.instances = slices.DeleteFunc(s.instances, func(in *instance) bool { return in == leaving })
	s.awaitSpread()
	s.deal(2)
	s.awaitSpread()
}

// awaitSpread waits until the instances hold no more stores than are needed, and each publishes.
// Each has its share of the shards, and no more than its share of the copies.
func (s *scenario) awaitSpread() {
	s.t.Helper()
	copies, since := 1, time.Now()
	if s.standby {
		copies = 2
	}
	share, roundedUp := s.Shards/len(s.instances), (s.Shards-1)/len(s.instances)+1
	s.await("the shards to spread evenly", func() bool {
		total := 0
		for _, in := range s.instances {
			stores, _ := os.ReadDir(filepath.Join(in.dir, "shards")) // none before its first
			wrote, _ := in.link.activity()
			if len(stores) < share || len(stores) > copies*roundedUp || wrote.Before(since) {
				return false
			}
			total += len(stores)
		}
		return total == copies*s.Shards
	})
	s.settle()
}

// awaitTakeover returns once every shard has published input that came after the fault.
func (s *scenario) awaitTakeover(down ...*instance) {
	s.t.Helper()
	time.Sleep(time.Duration(s.Sources*s.Shards) * 50 * time.Millisecond) // a turn of the feed for each
	s.await("the other instances to take the shards over", s.topics.CaughtUp(s.t), down...)
}

func (s *scenario) killAndRestart(in *instance) {
	release := s.inEpoch(in)
	s.kill(in)
	release([]fate{delivered, lost}[s.random.IntN(2)])
	s.start(in)
}

// killForTakeover leaves a write on its way, which arrives after those of the shard's next owner.
func (s *scenario) killForTakeover(in *instance) {
	release := s.inEpoch(in)
	s.kill(in)
	s.awaitTakeover(in)
	release(delivered)
	s.start(in)
}

// killInMove kills an instance while it hands shards back to one that has returned.
func (s *scenario) killInMove(in *instance) {
	other := s.instances[(slices.Index(s.instances, in)+1)%len(s.instances)]
	s.handOverAndReturn(in)
	s.sleepUpTo(time.Second)
	s.kill(other)
	s.start(other)
}

func (s *scenario) handOverAndReturn(in *instance) {
	in.process.Terminate(s.t)
	s.start(in)
}

func (s *scenario) loseShards(in *instance) {
	release := s.inEpoch(in)
	s.kill(in)
	release(lost)
	s.removeFolder(in)
	s.start(in)
}

func (s *scenario) pauseForTakeover(in *instance) {
	release := s.inEpoch(in)
	in.process.Signal(syscall.SIGSTOP)
	release(delivered)
	s.awaitTakeover()
	in.process.Signal(syscall.SIGCONT)
	in.started = time.Now() // it has to join again
}

func (s *scenario) cutOffForTakeover(in *instance) {
	release := s.inEpoch(in)
	in.link.cut()
	release(delivered)
	s.awaitTakeover()
	in.link.heal()
	in.started = time.Now()
}
