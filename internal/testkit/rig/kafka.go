package rig

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
)

// Kafka is a cluster of Apache Kafka that belongs to one test.
type Kafka struct {
	Brokers []string
	Dir     string
}

// StartKafka starts a cluster with the options of "scripts/kafka.sh start".
func StartKafka(t testing.TB, options ...string) *Kafka {
	t.Helper()
	k := &Kafka{Dir: t.TempDir()}
	t.Cleanup(func() { k.Script(t, "stop") })
	k.Brokers = strings.Split(strings.TrimSpace(k.Script(t, append([]string{"start"}, options...)...)), ",")
	return k
}

// Script runs scripts/kafka.sh on this cluster.
func (k *Kafka) Script(t testing.TB, args ...string) string {
	t.Helper()
	return Output(t, Root("scripts", "kafka.sh"), append([]string{"--dir", k.Dir}, args...)...)
}

// SecureBrokers returns the addresses of the SASL-over-TLS listeners that --secure adds.
func (k *Kafka) SecureBrokers(t testing.TB) []string {
	t.Helper()
	addresses, err := os.ReadFile(filepath.Join(k.Dir, "secure"))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(addresses)), ",")
}

// JavaTool runs one of Kafka's own tools against brokers.
func JavaTool(t testing.TB, brokers []string, name string, args ...string) string {
	t.Helper()
	args = append([]string{"tool", name, "--bootstrap-server", strings.Join(brokers, ",")}, args...)
	return Output(t, Root("scripts", "kafka.sh"), args...)
}

// SetQuota limits Starling's client id, as by "producer_byte_rate". A rate of 0 lifts the limit.
func SetQuota(t testing.TB, admin *kadm.Client, name string, rate float64) {
	t.Helper()
	Retry(t, "setting a quota", func(ctx context.Context) error {
		results, err := admin.AlterClientQuotas(ctx, []kadm.AlterClientQuotaEntry{{
			Entity: kadm.ClientQuotaEntity{{Type: "client-id", Name: new("starling")}},
			Ops:    []kadm.AlterClientQuotaOp{{Key: name, Value: rate, Remove: rate == 0}},
		}})
		if err != nil {
			return err
		}
		return results[0].Err
	})
}

// Require skips the test unless the program is installed.
func Require(t testing.TB, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Skipf("needs %s", program)
	}
}
