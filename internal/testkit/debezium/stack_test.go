//go:build unix

package debezium

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/starling-graph/starling/internal/testkit/audit"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var sources = []string{"shop.public.payments", "shop.public.account_devices", "shop.public.follows"}

// What the test adds to the example's files. Of two equal properties, the later counts.
const (
	followsConnector = `
table.include.list=public.payments,public.account_devices,public.follows
`
	followsSource = `
  - topic: shop.public.follows
    u-field: follower
    v-field: followee
`
	// A file sink writes no keys, so a second one says where each row and tombstone lay.
	placedSink = `
name=placed
file=placed.txt
transforms=wrap,place
transforms.wrap.type=org.apache.kafka.connect.transforms.HoistField$Value
transforms.wrap.field=row
transforms.place.type=org.apache.kafka.connect.transforms.InsertField$Value
transforms.place.partition.field=partition
transforms.place.offset.field=offset
`
)

// A stack is PostgreSQL, Kafka, Connect and Starling.
type stack struct {
	t         *testing.T
	dir, work string // of scripts/connect.sh, and of the test's own files
	topics    *rig.Topics
	daemon    *rig.Process
	oldTerm   int64 // the last before this daemon's

	tombstones int // that the sink has got
}

func startStack(t *testing.T, dir string) *stack {
	dir, err := filepath.Abs(dir)
	check(t, err)
	s := &stack{t: t, dir: dir, work: t.TempDir()}
	s.script("start")
	t.Cleanup(func() {
		if log, err := os.ReadFile(filepath.Join(dir, "connect.log")); err == nil && t.Failed() {
			t.Logf("log of Connect:\n%s", log[max(0, len(log)-6000):])
		}
		s.script("stop")
	})
	setting := func(name string) string { return strings.TrimSpace(read(t, filepath.Join(dir, name))) }
	brokers := []string{setting("brokers")}
	s.topics = &rig.Topics{Brokers: brokers, Admin: kadm.NewClient(kafkatest.Client(t, brokers))}

	s.sql(example(t, "tables.sql") + example(t, "access.sql") + followsTable)
	for name, text := range map[string]string{
		"source.properties": example(t, "source.properties") + followsConnector + "database.port=" + setting("port"),
		"sink.properties":   example(t, "sink.properties"),
		"placed.properties": example(t, "sink.properties") + placedSink,
		"starling.yml":      example(t, "starling.yml") + followsSource + "brokers: " + brokers[0],
	} {
		check(t, os.WriteFile(s.path(name), []byte(text), 0o600))
	}
	// Only a table that is truncated needs its records in one partition.
	kafkatest.CreateTopic(t, brokers, "shop.public.follows", 3, nil)
	return s
}

func (s *stack) path(name string) string { return filepath.Join(s.work, name) }

func (s *stack) scriptCommand(args ...string) *exec.Cmd {
	cmd := exec.Command(rig.Root("scripts", "connect.sh"), append([]string{"--dir", s.dir}, args...)...)
	cmd.Dir = s.work
	return cmd
}

func (s *stack) script(args ...string) {
	s.t.Helper()
	rig.Run(s.t, s.scriptCommand(args...))
}

func (s *stack) psql(statements string) *exec.Cmd {
	cmd := s.scriptCommand("psql", "--tuples-only", "--no-align", "--field-separator", " ")
	cmd.Stdin = strings.NewReader(statements)
	return cmd
}

func (s *stack) sql(statements string) string {
	s.t.Helper()
	return strings.TrimSpace(rig.Run(s.t, s.psql(statements)))
}

// during runs the statements over some seconds, and strikes once the first of them have reached Kafka.
func (s *stack) during(statements string, fault func()) {
	s.t.Helper()
	before := s.topics.Ends(s.t, sources[0])[0]
	writer := rig.Start(s.t, s.psql(strings.ReplaceAll(statements, "COMMIT;", "COMMIT; DO 'BEGIN PERFORM pg_sleep(0.01); END';")))
	rig.Await(s.t, "changes to reach Kafka", func() bool { return s.topics.Ends(s.t, sources[0])[0] > before+100 })
	fault()
	if status := writer.Status(); status != 0 {
		s.t.Fatalf("psql ended with status %d", status)
	}
}

func (s *stack) startConnect() {
	s.t.Helper()
	s.script("up", "source.properties", "sink.properties", "placed.properties")
}

func (s *stack) starling(args ...string) *exec.Cmd {
	cmd := starling.Command(append(args, "--config", "starling.yml")...)
	cmd.Dir = s.work
	cmd.Env = append(os.Environ(), "STARLING_DATA_DIR=data", "STARLING_LISTEN=")
	return cmd
}

func (s *stack) startStarling() {
	if s.daemon != nil {
		s.oldTerm = s.latestEpoch().Term
	}
	s.daemon = rig.Start(s.t, s.starling("run"))
}

func (s *stack) latestEpoch() (epoch audit.Epoch) {
	if records := kafkatest.ReadAll(s.t, s.topics.Brokers, "clusters.epochs"); len(records) > 0 {
		check(s.t, json.Unmarshal(records[len(records)-1].Value, &epoch))
	}
	return epoch
}

// await is rig.Await for conditions that are costly to test.
func (s *stack) await(what string, done func() bool) {
	s.t.Helper()
	rig.Await(s.t, what, func() bool {
		if s.daemon.Exited() {
			s.t.Fatalf("starling ended with status %d", s.daemon.Status())
		}
		time.Sleep(300 * time.Millisecond)
		return done()
	})
}

// settle waits until this daemon has published an epoch with all that the database has committed.
// It goes by positions alone, so that a graph which is right only in passing does not pass.
func (s *stack) settle() {
	s.t.Helper()
	s.await("the connector's slot", func() bool {
		return s.sql("SELECT count(confirmed_flush_lsn) FROM pg_replication_slots") == "1"
	})
	// Debezium confirms a position once Kafka has all before it, but only when a later record comes.
	const message = "SELECT pg_logical_emit_message(true, 'test', '')"
	end := s.sql(message)
	s.await("Debezium to confirm "+end, func() bool {
		return strings.HasSuffix(s.sql(message+"; SELECT confirmed_flush_lsn > '"+end+"' FROM pg_replication_slots"), "t")
	})
	s.await("an epoch at the end of the sources", func() bool {
		epoch := s.latestEpoch()
		for _, topic := range sources {
			if !epoch.SourceOffsets[topic].Reached(s.topics.Ends(s.t, topic)) {
				return false
			}
		}
		return epoch.Term > s.oldTerm
	})
}

// repeatedChanges counts the changes that Debezium has sent more than once.
func (s *stack) repeatedChanges() (repeats int) {
	type change struct {
		Op     string
		Source struct{ LSN int64 }
	}
	seen := make(map[change]bool)
	for _, record := range kafkatest.ReadAll(s.t, s.topics.Brokers, sources[0]) {
		var value struct{ Payload change }
		if record.Value == nil {
			continue
		}
		check(s.t, json.Unmarshal(record.Value, &value))
		if seen[value.Payload] && value.Payload.Op != "r" {
			repeats++
		}
		seen[value.Payload] = true
	}
	return repeats
}
