//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

func TestOAuthBearer(t *testing.T) {
	t.Parallel()
	kafkatest.Real(t)
	const life = 5 * time.Second
	server := kafkatest.NewTokenServer(t, life)
	kafka := rig.StartKafka(t, "--oauth", server.Keys)
	connection := []string{
		"--brokers", strings.Join(kafka.SecureBrokers(t), ","), "--tls-ca", filepath.Join(kafka.Dir, "ca.pem"),
		"--sasl-mechanism", "oauthbearer", "--log-level", "debug",
	}
	start := func(t *testing.T, flags []string) (*rig.Topics, *rig.Process) {
		topics := provision(t, kafka)
		grant(t, topics, rights(topics, "transactional"))
		daemon := run(t, topics, t.TempDir(), slices.Concat(connection, flags, []string{"--delivery", "transactional"})...)
		t.Cleanup(func() {
			if server.Leaks(daemon.Log()) {
				t.Error("the log shows a token or the secret")
			}
		})
		return topics, daemon
	}
	credentials := func(secret string) []string {
		return []string{
			"--oauth-token-url", server.URL, "--oauth-ca", server.CA, "--oauth-client-id", kafkatest.ClientID,
			"--oauth-client-secret-file", replaceFile(t, filepath.Join(t.TempDir(), "secret"), secret),
			"--oauth-scope", "kafka", "--oauth-extensions", "logicalCluster=lkc-1,identityPoolId=pool-2",
		}
	}

	tokenFile := keepTokenCurrent(t, server)
	for name, flags := range map[string][]string{
		"client credentials": credentials(kafkatest.ClientSecret),
		"file":               {"--oauth-token-file", tokenFile},
		"command":            {"--oauth-token-command", "cat '" + tokenFile + "'"},
	} {
		t.Run(name, func(t *testing.T) {
			topics, daemon := start(t, flags)
			stream := rig.NewStream(9)
			// It goes on until the tokens of its first connections have long expired.
			rig.Await(t, "epochs over three lives of a token", func() bool {
				time.Sleep(200 * time.Millisecond)
				produce(t, topics.Client, stream.Take(20)...)
				first, _ := topics.FirstAfter(0, time.Time{})
				return daemon.Exited() || topics.Latest().At.Sub(first.At) > 3*life
			})
			expectSmoothRun(t, topics, daemon)

			watched := rig.Run(t, starling.Command(slices.Concat([]string{"watch", "--current", "--output-topic", topics.Output}, connection, flags)...))
			if got, want := len(lines(watched)), len(topics.Audit(t).Final); got != want || want == 0 {
				t.Errorf("watch printed %d vertices, want %d", got, want)
			}
		})
	}
	t.Run("wrong secret", func(t *testing.T) {
		_, daemon := start(t, credentials(kafkatest.ClientSecret+"-mistyped"))
		expectRefusal(t, daemon, "invalid_client")
	})
	t.Run("token of another issuer", func(t *testing.T) {
		foreign := kafkatest.NewTokenServer(t, time.Hour).Issue()
		_, daemon := start(t, []string{"--oauth-token-file", replaceFile(t, filepath.Join(t.TempDir(), "token"), foreign)})
		expectRefusal(t, daemon, "refused the OAuth token")
	})
}

// keepTokenCurrent returns a file that has a new token twice a second.
func keepTokenCurrent(t *testing.T, server *kafkatest.TokenServer) string {
	path := replaceFile(t, filepath.Join(t.TempDir(), "token"), server.Issue())
	var renewing sync.WaitGroup
	t.Cleanup(renewing.Wait)
	renewing.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(500 * time.Millisecond) {
			replaceFile(t, path, server.Issue())
		}
	})
	return path
}

// replaceFile writes the file in one step, and returns its path.
func replaceFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path+".new", []byte(content+"\n"), 0o600); err != nil {
		t.Error(err)
	} else if err := os.Rename(path+".new", path); err != nil {
		t.Error(err)
	}
	return path
}
