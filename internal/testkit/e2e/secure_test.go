//go:build unix

package e2e

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// The user that scripts/kafka.sh --secure makes.
const user, password = "starling", "starling-secret"

// rights are the ACLs that docs/operations.md lists. None of them creates a topic.
func rights(topics *rig.Topics, delivery string) []*kadm.ACLBuilder {
	group := "starling." + topics.Output
	acls := []*kadm.ACLBuilder{
		kadm.NewACLs().Topics(topics.Input).Operations(kadm.OpRead),
		kadm.NewACLs().Topics(ownTopics(topics)...).Operations(kadm.OpRead, kadm.OpWrite),
		kadm.NewACLs().Topics(topics.Input, topics.Output, topics.Output+".epochs").Operations(kadm.OpDescribeConfigs),
		kadm.NewACLs().Groups(group).Operations(kadm.OpRead),
	}
	if delivery == "transactional" {
		acls = append(acls, kadm.NewACLs().TransactionalIDs(group).Operations(kadm.OpWrite))
	}
	return acls
}

func ownTopics(topics *rig.Topics) []string {
	return []string{topics.Output, topics.Output + ".epochs", topics.Output + ".rejected", topics.Output + ".history"}
}

func TestASecuredCluster(t *testing.T) {
	t.Parallel()
	kafkatest.Real(t)
	kafka := rig.StartKafka(t, "--secure")

	for mechanism, delivery := range map[string]string{"plain": "idempotent", "scram-sha-256": "idempotent", "scram-sha-512": "transactional"} {
		t.Run(mechanism+" "+delivery, func(t *testing.T) {
			topics, stream := provision(t, kafka), rig.NewStream(8)
			grant(t, topics, rights(topics, delivery))
			for range 2 { // the second is a rebuild, which reads all that the first wrote
				produce(t, topics.Client, stream.Take(1000)...)
				daemon := runSecurely(t, kafka, topics, mechanism, password, "--delivery", delivery)
				topics.AwaitInput(t, daemon)
				daemon.Terminate(t)
				if log := daemon.Log(); strings.Contains(log, password) || strings.Contains(log, "ACL") {
					t.Error("the log shows the password, or asks for another right")
				}
			}
			topics.Audit(t)
		})
	}
	t.Run("wrong password", func(t *testing.T) {
		expectRefusal(t, runSecurely(t, kafka, provision(t, kafka), "scram-sha-256", "guess"), "SASL")
	})
	t.Run("no right to the group", func(t *testing.T) {
		topics := provision(t, kafka)
		grant(t, topics, slices.Delete(rights(topics, "idempotent"), 3, 4))
		expectRefusal(t, runSecurely(t, kafka, topics, "plain", password), "starling."+topics.Output)
	})
}

// provision creates the topics as an administrator would.
func provision(t *testing.T, kafka *rig.Kafka) *rig.Topics {
	t.Helper()
	topics := rig.NewTopics(t, kafka.Brokers)
	compact := map[string]string{"cleanup.policy": "compact", "min.compaction.lag.ms": "3600000"}
	kafkatest.CreateTopic(t, kafka.Brokers, topics.Output, 4, compact)
	kafkatest.CreateTopic(t, kafka.Brokers, topics.Output+".epochs", 1, compact)
	kafkatest.CreateTopic(t, kafka.Brokers, topics.Output+".rejected", 1, nil)
	kafkatest.CreateTopic(t, kafka.Brokers, topics.Output+".history", 1, nil)
	return topics
}

func grant(t *testing.T, topics *rig.Topics, acls []*kadm.ACLBuilder) {
	t.Helper()
	for _, acl := range acls {
		rig.Retry(t, "granting a right", func(ctx context.Context) error {
			results, err := topics.Admin.CreateACLs(ctx, acl.Allow("User:"+user).ResourcePatternType(kadm.ACLPatternLiteral))
			for _, result := range results {
				err = errors.Join(err, result.Err)
			}
			return err
		})
	}
	// A broker applies changes in order, so once it has this topic it has the rights too.
	kafkatest.CreateTopic(t, topics.Brokers, kafkatest.Name(t), 1, nil)
}

func runSecurely(t *testing.T, kafka *rig.Kafka, topics *rig.Topics, mechanism, secret string, flags ...string) *rig.Process {
	t.Helper()
	secretFile := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(secretFile, []byte(secret+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	args := slices.Concat([]string{
		"run", "--brokers", strings.Join(kafka.SecureBrokers(t), ","), "--data-dir", t.TempDir(), "--listen", "",
		"--tls", "--tls-ca", filepath.Join(kafka.Dir, "ca.pem"), "--log-level", "debug",
		"--sasl-mechanism", mechanism, "--sasl-user", user, "--sasl-password-file", secretFile,
	}, topics.Flags(), flags)
	return rig.Start(t, starling.Command(args...))
}

func expectRefusal(t *testing.T, daemon *rig.Process, cause string) {
	t.Helper()
	rig.Await(t, "starling to give up", daemon.Exited)
	log := lines(daemon.Log())
	if last := log[len(log)-1]; daemon.Status() != 1 || !strings.Contains(last, cause) {
		t.Errorf("starling ended with status %d and %q, want 1 and a word of %q", daemon.Status(), last, cause)
	}
}
