//go:build linux

package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

// A shape is what a deployment reads, maximises and publishes.
type shape struct {
	name string
	rig.Layout
	flags []string
}

// shapes have each objective once.
var shapes = []shape{
	{"two sources", rig.Layout{Sources: 2}, []string{"--objective", "cpm", "--resolution", "0.1"}},
	{"levels", rig.Layout{Sources: 1, FinerLevels: 2}, []string{"--objective", "modularity", "--levels", "-0.3,0.1"}},
	{"two sources and levels", rig.Layout{Sources: 2, FinerLevels: 1}, []string{"--levels", "0"}},
	{"one source", rig.Layout{Sources: 1}, []string{"--objective", "normalized"}},
}

// A plan says what a scenario runs and which faults it is dealt.
type plan struct {
	shape
	delivery string
	standby  bool // with shards, each has a warm copy
	defaults bool // keep the default session timeout and intervals
	// maxTransaction, if set, is so short that a throttled epoch has to commit in parts.
	maxTransaction time.Duration
	faults         []fault
	count          int // of faults, at least
}

func (p plan) String() string {
	switch {
	case p.Shards > 0:
		return p.delivery + " " + p.name
	case p.standby:
		return p.delivery + " with a standby, " + p.name
	default:
		return p.delivery + " alone, " + p.name
	}
}

// session is the --session-timeout of all but the scenarios at default settings.
const session = 2 * time.Second

// clock is the form of the times that relate a fault to the logs.
const clock = "15:04:05.000"

// A scenario is one deployment under faults.
type scenario struct {
	plan
	*stage
	t         *testing.T
	random    *rand.Rand
	topics    *rig.Topics
	instances []*instance
	deck      []fault // those that are still to come before any is repeated
	backup    string
	journal   strings.Builder // the faults and the logs, for whoever looks into a failure
}

// An instance is a machine that runs starling.
type instance struct {
	name    string
	dir     string
	link    *link
	process *rig.Process
	started time.Time
}

// play deals the plan's faults, and more while the cluster makes trouble, and audits the outcome.
func play(t *testing.T, p plan, st *stage, seed uint64) {
	s := &scenario{
		plan: p, t: t, stage: st, random: rand.New(rand.NewPCG(seed, 1)),
		topics: rig.NewTopicsFor(t, st.brokers, p.Layout), backup: filepath.Join(t.TempDir(), "backup"),
	}
	defer s.keepJournalOfFailure()
	stopFeeding := s.feed(seed)
	defer stopFeeding()

	s.add("first")
	s.settle()
	if p.Shards > 0 {
		s.scaleOutAndIn()
	} else {
		if p.standby {
			s.add("second")
		}
		s.deal(p.count)
	}
	for !st.calm.Load() {
		s.deal(1)
	}

	stopFeeding()
	s.settle()
	time.Sleep(time.Second) // for the leader to find and mend a last late write
	for _, in := range slices.Backward(s.byRank()) {
		in.process.Terminate(t)
	}
	for range strings.Count(s.journal.String(), "this part commits by itself") {
		s.totals.count(partialCommits)
	}
	t.Log(s.topics.Audit(t))
}

// deal injects faults, each once before any comes again.
func (s *scenario) deal(count int) {
	for range count {
		if len(s.deck) == 0 {
			s.deck = slices.Clone(s.faults)
			s.random.Shuffle(len(s.deck), func(i, j int) { s.deck[i], s.deck[j] = s.deck[j], s.deck[i] })
		}
		s.inject(s.deck[0])
		s.deck = s.deck[1:]
	}
}

func (s *scenario) inject(f fault) {
	s.settle()
	s.sleepUpTo(500 * time.Millisecond)
	leader := s.leader()
	s.note("%s, to %s", f.name, leader.name)
	f.inject(s, leader)
	s.totals.count(f.name)
}

// feed produces 200 messages a second until stop is called. The sources and shards take turns.
// All draw on the same names, so some pairs have an edge in each source, and some names a vertex in each shard.
func (s *scenario) feed(seed uint64) (stop func()) {
	var streams []*rig.Stream
	produce := func(turn, count int) {
		for _, record := range streams[turn].Take(count) {
			record.Topic, record.Partition = s.topics.Sources[turn%s.Sources], int32(turn/s.Sources)
			// The model reads the topic, so it does not matter which messages get there.
			s.topics.Client.TryProduce(s.t.Context(), record, func(*kgo.Record, error) {})
		}
	}
	for turn := range s.Sources * max(s.Shards, 1) {
		streams = append(streams, rig.NewStream(seed+uint64(turn)))
		if s.Shards > 0 {
			produce(turn, 600/s.Sources) // at its share of the rate, a shard would stay all but empty
		}
	}
	ctx, cancel := context.WithCancel(s.t.Context())
	var feeder sync.WaitGroup
	feeder.Go(func() {
		for turn := 0; ctx.Err() == nil; turn = (turn + 1) % len(streams) {
			produce(turn, 10)
			time.Sleep(50 * time.Millisecond)
		}
	})
	return sync.OnceFunc(func() {
		cancel()
		feeder.Wait()
		rig.Retry(s.t, "producing the last messages", s.topics.Client.Flush)
	})
}

func (s *scenario) add(name string) {
	in := &instance{name: name, dir: filepath.Join(s.t.TempDir(), "data"), link: newLink(s.t, s.totals, s.maxTransaction)}
	s.instances = append(s.instances, in)
	s.start(in)
}

func (s *scenario) start(in *instance) {
	proxies := in.link.Addresses(s.topics.Brokers)
	args := append(s.topics.Flags(), "--brokers", strings.Join(proxies, ","), "--data-dir", in.dir,
		"--delivery", s.delivery, "--listen", "")
	args = append(args, s.flags...)
	if !s.defaults {
		args = append(args, "--session-timeout", session.String(), "--interval", "200ms", "--recompute-interval", "3s")
	}
	s.journalLog(in)
	s.note("starting %s", in.name)
	in.process, in.started = rig.StartQuietly(s.t, starling.Command(append([]string{"run"}, args...)...)), time.Now()
}

// byRank returns the instances, the one that published last first.
func (s *scenario) byRank() []*instance {
	return slices.SortedFunc(slices.Values(s.instances), func(a, b *instance) int {
		aWrote, _ := a.link.activity()
		bWrote, _ := b.link.activity()
		return bWrote.Compare(aWrote)
	})
}

func (s *scenario) leader() *instance { return s.byRank()[0] }

// await is rig.Await for a time in which no instance but those that are down may end.
func (s *scenario) await(what string, done func() bool, down ...*instance) {
	s.t.Helper()
	rig.Await(s.t, what, func() bool {
		for _, in := range s.instances {
			if in.process.Exited() && !slices.Contains(down, in) {
				s.t.Fatalf("instance %s ended by itself with status %d", in.name, in.process.Status())
			}
		}
		return done()
	})
}

// settle waits until every instance is in the group and the input so far is published.
func (s *scenario) settle() {
	s.t.Helper()
	s.await("every instance to join the group", func() bool {
		return !slices.ContainsFunc(s.instances, func(in *instance) bool {
			_, beat := in.link.activity()
			return beat.Before(in.started)
		})
	})
	s.await("an epoch at the end of the input", s.topics.CaughtUp(s.t))
	s.settled.Store(s.String(), time.Now())
}

// sleepUpTo sleeps for a random time up to limit.
func (s *scenario) sleepUpTo(limit time.Duration) {
	time.Sleep(time.Duration(s.random.Int64N(int64(limit))))
}

func (s *scenario) note(format string, a ...any) {
	latest := s.topics.Latest()
	fmt.Fprintf(&s.journal, "== %s, after epoch %d of term %d: %s\n",
		time.Now().Format(clock), latest.Epoch.Epoch, latest.Term, fmt.Sprintf(format, a...))
}

func (s *scenario) journalLog(in *instance) {
	if in.process != nil {
		fmt.Fprintf(&s.journal, "-- log of %s\n%s", in.name, in.process.Log())
	}
}

func (s *scenario) keepJournalOfFailure() {
	if !s.t.Failed() {
		return
	}
	for _, in := range s.instances {
		s.journalLog(in)
	}
	file, err := os.CreateTemp("", "starling-faults-*.log")
	if err == nil {
		defer file.Close()
		_, err = file.WriteString(s.journal.String())
	}
	if err != nil {
		s.t.Logf("faults and logs:\n%s", &s.journal)
		return
	}
	s.t.Logf("-seed %d, output topic %s; the faults and logs are in %s", *seed, s.topics.Output, file.Name())
}
