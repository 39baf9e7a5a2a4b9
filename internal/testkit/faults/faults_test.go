//go:build linux

package faults

import (
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sys/unix"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

// A fault strikes the leader, and leaves every instance running again.
type fault struct {
	name   string
	inject func(s *scenario, leader *instance)
}

// loneFaults need no standby.
func loneFaults() []fault {
	return []fault{
		{"SIGKILL", (*scenario).killNow},
		{"SIGKILL in mid-epoch", (*scenario).killInEpoch},
		{"SIGKILL during recovery", (*scenario).killInRecovery},
		{"SIGKILL with a write that arrives late", (*scenario).killWithLateWrite},
		{"SIGTERM", (*scenario).terminate},
		{"lost data folder", (*scenario).loseFolder},
		{"restored older backup", (*scenario).restoreBackup},
		{"full disk", (*scenario).fillDisk},
		{"delayed request", (*scenario).delayRequest},
		{"lost reply", (*scenario).loseReply},
		{"throttled writes", (*scenario).throttleWrites},
		{"throttled reads", (*scenario).throttleReads},
		{"SIGKILL while throttled", (*scenario).killWhileThrottled},
		{"deleted output topic", (*scenario).deleteOutput},
		{"SIGKILL and a deleted output topic", (*scenario).killAndDeleteOutput},
	}
}

func allFaults() []fault {
	return append(loneFaults(),
		fault{"paused leader", (*scenario).pause},
		fault{"cut-off leader", (*scenario).cutOff},
	)
}

// An outage begins when a leader is struck.
type outage struct {
	term  int64
	began time.Time
}

func (s *scenario) outage() outage { return outage{s.topics.Latest().Term, time.Now()} }

func (s *scenario) kill(in *instance) outage {
	in.process.Kill()
	s.totals.count(kills)
	return s.outage()
}

// awaitSuccessor returns how long it took until a later term published.
func (s *scenario) awaitSuccessor(o outage, down ...*instance) (took time.Duration) {
	s.t.Helper()
	s.await("an epoch of a new term", func() bool {
		first, ok := s.topics.FirstAfter(o.term, o.began)
		took = first.At.Sub(o.began)
		return ok
	}, down...)
	return took
}

// replace restarts a leader that has ended: at once if it was alone, else after the failover.
func (s *scenario) replace(in *instance, o outage) (took time.Duration) {
	if s.standby {
		defer s.start(in)
		return s.awaitSuccessor(o, in)
	}
	s.start(in)
	return s.awaitSuccessor(o)
}

// inEpoch returns when the leader is about to send one of the next requests that publish.
// That request is held back until the returned function decides its fate.
func (s *scenario) inEpoch(leader *instance) (release func(fate)) {
	sprung, verdict := make(chan struct{}), make(chan fate, 1)
	leader.link.setTrap(&trap{skip: s.random.IntN(8), spring: func() fate {
		close(sprung)
		select {
		case fate := <-verdict:
			return fate
		case <-leader.link.ctx.Done():
			return lost
		}
	}})
	select {
	case <-sprung:
	case <-time.After(5 * time.Second): // the brokers are down, or it leads no more
		leader.link.setTrap(nil)
	}
	return func(f fate) { verdict <- f }
}

func (s *scenario) killNow(leader *instance) {
	s.totals.time("SIGKILL", s.plan, s.replace(leader, s.kill(leader)))
}

func (s *scenario) terminate(leader *instance) {
	o := s.outage()
	leader.process.Terminate(s.t)
	s.totals.time("SIGTERM", s.plan, s.replace(leader, o))
}

func (s *scenario) killInEpoch(leader *instance) {
	release := s.inEpoch(leader)
	o := s.kill(leader)
	release([]fate{delivered, lost}[s.random.IntN(2)])
	s.replace(leader, o)
}

// killInRecovery kills the leader, its successor as it starts, and the next at its first writes.
func (s *scenario) killInRecovery(leader *instance) {
	o := s.kill(leader)
	s.start(leader)
	s.sleepUpTo(300 * time.Millisecond)
	s.kill(leader)
	s.start(leader)

	next := s.byRank()[len(s.instances)-1]
	release := s.inEpoch(next)
	s.kill(next)
	release(lost)
	s.start(next)
	s.awaitSuccessor(o)
}

func (s *scenario) killWithLateWrite(leader *instance) {
	release := s.inEpoch(leader)
	s.replace(leader, s.kill(leader))
	s.sleepUpTo(500 * time.Millisecond)
	release(delivered)
}

func (s *scenario) loseFolder(leader *instance) {
	release := s.inEpoch(leader)
	o := s.kill(leader)
	release(lost)
	s.removeFolder(leader)
	s.replace(leader, o)
}

func (s *scenario) restoreBackup(leader *instance) {
	rig.Run(s.t, starling.Command("backup", s.backup, "--data-dir", leader.dir))
	s.settle()
	s.sleepUpTo(time.Second)
	leader = s.leader()
	o := s.kill(leader)
	s.removeFolder(leader)
	rig.Run(s.t, starling.Command("restore", s.backup, "--data-dir", leader.dir))
	if err := os.Remove(s.backup); err != nil {
		s.t.Fatal(err)
	}
	s.replace(leader, o)
}

func (s *scenario) removeFolder(in *instance) {
	if err := os.RemoveAll(in.dir); err != nil {
		s.t.Fatal(err)
	}
}

// fillDisk lowers the process's limit on file size, which fails its writes without privileges.
func (s *scenario) fillDisk(leader *instance) {
	o := s.outage()
	if err := unix.Prlimit(leader.process.Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{}, nil); err != nil {
		s.t.Fatal(err)
	}
	s.await("starling to stop on a full disk", leader.process.Exited, leader)
	if leader.process.Status() != 1 || !strings.Contains(leader.process.Log(), syscall.EFBIG.Error()) {
		s.t.Fatalf("on a full disk starling ended with status %d, want 1 and the cause in its log", leader.process.Status())
	}
	s.replace(leader, o)
}

// delayRequest holds one request back, at times beyond the session.
func (s *scenario) delayRequest(leader *instance) {
	release := s.inEpoch(leader)
	s.sleepUpTo(2 * session)
	release(delivered)
}

func (s *scenario) loseReply(leader *instance) { s.inEpoch(leader)(replyLost) }

// throttle returns when the leader has been told of the last of count delays, each longer than a session,
// and too long for a short transaction.
func (s *scenario) throttle(leader *instance, key kmsg.Key, count int) {
	delays := make([]time.Duration, count)
	for i := range delays {
		delays[i] = max(session, s.maxTransaction*4/5) + time.Duration(s.random.Int64N(int64(session/4)))
	}
	leader.link.throttle(key, delays...)
	// It may lose the lead meanwhile, when a broker restarts.
	s.await("the leader to be throttled", func() bool { return !leader.link.throttling() || s.leader() != leader })
	leader.link.throttle(key)
}

func (s *scenario) throttleWrites(leader *instance) { s.throttle(leader, kmsg.Produce, 2) }

func (s *scenario) throttleReads(leader *instance) { s.throttle(leader, kmsg.Fetch, 1) }

// killWhileThrottled strikes, where transactions are short, after a part of an epoch has committed.
func (s *scenario) killWhileThrottled(leader *instance) {
	s.throttle(leader, kmsg.Produce, 2)
	s.sleepUpTo(session / 2)
	leader = s.leader() // another, if a broker restarted meanwhile
	s.replace(leader, s.kill(leader))
}

func (s *scenario) deleteOutput(*instance) {
	level := s.random.IntN(1 + s.FinerLevels)
	old := s.topics.LatestAt(level, 0).OutputTopicID
	s.topics.DeleteOutput(s.t, level, false)
	s.awaitOutputAfter(level, old)
}

func (s *scenario) killAndDeleteOutput(leader *instance) {
	level := s.random.IntN(1 + s.FinerLevels)
	old := s.topics.LatestAt(level, 0).OutputTopicID
	o := s.kill(leader)
	s.topics.DeleteOutput(s.t, level, true)
	s.replace(leader, o)
	s.awaitOutputAfter(level, old)
}

func (s *scenario) awaitOutputAfter(level int, id string) {
	s.await("an epoch on a new output topic", func() bool { return s.topics.LatestAt(level, 0).OutputTopicID != id })
}

// pause stops the leader in mid-epoch until its standby has taken over.
func (s *scenario) pause(leader *instance) {
	release := s.inEpoch(leader)
	leader.process.Signal(syscall.SIGSTOP)
	o := s.outage()
	release(delivered)
	s.totals.time("SIGSTOP", s.plan, s.awaitSuccessor(o))
	s.sleepUpTo(time.Second)
	leader.process.Signal(syscall.SIGCONT)
	leader.started = time.Now() // it has to join again
}

// cutOff isolates the leader in mid-epoch. Its requests arrive once its standby has taken over.
func (s *scenario) cutOff(leader *instance) {
	release := s.inEpoch(leader)
	leader.link.cut()
	o := s.outage()
	release(delivered)
	s.totals.time("cut-off", s.plan, s.awaitSuccessor(o))
	s.sleepUpTo(time.Second)
	leader.link.heal()
	leader.started = time.Now()
}
