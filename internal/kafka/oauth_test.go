package kafka

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/kafka/oauth"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A tokenGate adds OAUTHBEARER to a kfake, which lacks it.
type tokenGate struct {
	t        *testing.T
	server   *kafkatest.TokenServer
	expiries sync.Map // by connection
	revoked  sync.Map // tokens
	latest   sync.Map // "token" and "extensions"
}

func (g *tokenGate) handle(e *kafkatest.Exchange) {
	switch e.Key {
	case kmsg.ApiVersions:
		e.Forward()
	case kmsg.SASLHandshake:
		e.Answer(&kmsg.SASLHandshakeResponse{SupportedMechanisms: []string{"OAUTHBEARER"}})
	case kmsg.SASLAuthenticate:
		e.Answer(g.authenticate(e))
	default:
		if expiry, ok := g.expiries.Load(e.Conn); !ok || time.Now().After(expiry.(time.Time)) {
			g.t.Errorf("a %s request came without a valid token", e.Key.Name())
			return
		}
		e.Forward()
	}
}

func (g *tokenGate) authenticate(e *kafkatest.Exchange) *kmsg.SASLAuthenticateResponse {
	rest, first := strings.CutPrefix(string(e.Request().(*kmsg.SASLAuthenticateRequest).SASLAuthBytes), "n,,\x01auth=Bearer ")
	if !first {
		return &kmsg.SASLAuthenticateResponse{ErrorCode: kerr.SaslAuthenticationFailed.Code}
	}
	token, extensions, _ := strings.Cut(rest, "\x01")
	if _, revoked := g.revoked.Load(token); revoked || time.Now().After(g.server.Expiry(token)) {
		return &kmsg.SASLAuthenticateResponse{SASLAuthBytes: []byte(`{"status":"invalid_token"}`)}
	}
	g.latest.Store("token", token)
	g.latest.Store("extensions", extensions)
	g.expiries.Store(e.Conn, g.server.Expiry(token))
	return &kmsg.SASLAuthenticateResponse{}
}

func withTokens(t *testing.T, life time.Duration, adjust func(*oauth.Options)) (*fixture, *tokenGate) {
	f := newFixture(t, kafkatest.Fake(t).ListenAddrs(), 1, nil)
	gate := &tokenGate{t: t, server: kafkatest.NewTokenServer(t, life)}
	options := oauth.Options{TokenURL: gate.server.URL, CA: gate.server.CA, ClientID: kafkatest.ClientID, ClientSecret: kafkatest.ClientSecret}
	adjust(&options)
	core, logs := observer.New(zap.DebugLevel)
	f.Client = newClient(t, Options{
		Brokers: kafkatest.NewProxy(t, gate.handle).Addresses(f.brokers), SASLMechanism: "OAUTHBEARER", OAuth: options, Logger: zap.New(core),
	})
	t.Cleanup(func() {
		for _, line := range logs.All() {
			if gate.server.Leaks(fmt.Sprint(line.Message, line.ContextMap())) {
				t.Errorf("the log line %q holds a secret", line.Message)
			}
		}
	})
	return f, gate
}

func TestConnectionsAreReplacedBeforeTheirTokenExpires(t *testing.T) {
	t.Parallel()
	f, gate := withTokens(t, 2*time.Second, func(o *oauth.Options) {
		o.Scope, o.Extensions = "read write", map[string]string{"logicalCluster": "lkc-1", "identityPoolId": "pool-2"}
	})
	lease, p := f.await(f.campaign(f.Client, 4*time.Second)), f.producer("")
	first, _ := gate.latest.Load("token")
	var want []string
	for end := gate.server.Expiry(first.(string)).Add(time.Second); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		want = append(want, fmt.Sprint(len(want)))
		f.write(p, want[len(want)-1])
		must(t, f.commit(lease, f.ends(), ""))
	}
	expect(t, f.scan(nil, Committed), want...)
	extensions, _ := gate.latest.Load("extensions")
	expect(t, []string{extensions.(string), gate.server.Scopes()[1]}, "identityPoolId=pool-2\x01logicalCluster=lkc-1\x01\x01", "read write")
}

func TestATokenServerThatIsDownIsAwaited(t *testing.T) {
	t.Parallel()
	f, gate := withTokens(t, time.Hour, func(*oauth.Options) {})
	gate.server.Down.Store(true)
	described := describing(f.ctx, f.Client, f.topic)
	eventually(t, "the reason is given", func() bool { return strings.Contains(fmt.Sprint(f.Trouble()), "status 503") })
	gate.server.Down.Store(false)
	must(t, <-described)
}

func TestARevokedTokenIsReplaced(t *testing.T) {
	t.Parallel()
	f, gate := withTokens(t, time.Hour, func(*oauth.Options) {})
	must(t, <-describing(f.ctx, f.Client, f.topic))
	token, _ := gate.latest.Load("token")
	gate.revoked.Store(token, true)
	f.await(f.campaign(f.Client, 4*time.Second)) // which takes new connections
	if got := len(gate.server.Scopes()); got != 2 {
		t.Errorf("fetched %d tokens, want 2", got)
	}
}

func TestWrongOAuthSettingsAreNamed(t *testing.T) {
	t.Parallel()
	for want, adjust := range map[string]func(*oauth.Options){
		"status 401 and invalid_client": func(o *oauth.Options) { o.ClientSecret += "-mistyped" },
		"check --oauth-ca":              func(o *oauth.Options) { o.CA = "" },
		"it refused the OAuth token":    func(o *oauth.Options) { *o = oauth.Options{TokenCommand: "echo " + kafkatest.ClientSecret} },
	} {
		f, gate := withTokens(t, time.Hour, adjust)
		if got := fmt.Sprint(<-describing(f.ctx, f.Client, f.topic)); !strings.Contains(got, want) || gate.server.Leaks(got) {
			t.Errorf("got %q, want %q and no secret", got, want)
		}
	}
}
