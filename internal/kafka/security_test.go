package kafka

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

const password = "correct horse"

// selfSigned returns the files of a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
		DNSNames: []string{"broker.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	certFile, keyFile = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	return certFile, keyFile
}

// exercise sends every kind of request, for the topic, group and transactional id "t".
func exercise(t *testing.T, c *Client) error {
	ctx := testContext(t)
	if _, err := c.Ensure(ctx, TopicSpec{Name: "t"}); err != nil {
		return err
	}
	if _, err := c.TopicConfig(ctx, "t"); err != nil {
		return err
	}
	p, err := c.NewProducer(ctx, "t")
	if err != nil {
		return err
	}
	written, err := p.Produce(ctx, "t", records("a"))
	if err := errors.Join(err, p.Commit(ctx)); err != nil {
		return err
	}
	offsets := message.Offsets{0: written[0].Next}
	if err := c.Scan(ctx, "t", nil, offsets, Committed, func(Record) error { return nil }); err != nil {
		return err
	}
	election, err := c.JoinElection("t", []string{"t"}, 10*time.Second)
	must(t, err)
	defer election.Close()
	lease, err := election.Await(ctx)
	if err != nil {
		return err
	}
	_, err = lease.Metadata(ctx)
	return errors.Join(err, lease.CommitOffsets(ctx, map[string]message.Offsets{"t": offsets}, ""))
}

// expectAdvice checks that the options work if advice is empty, and otherwise fail for good with it.
func expectAdvice(t *testing.T, opts Options, advice string) {
	t.Helper()
	core, logs := observer.New(zap.DebugLevel)
	opts.Logger = zap.New(core)
	c, err := NewClient(opts)
	if err == nil {
		defer c.Close()
		err = exercise(t, c)
	}
	if (err == nil) != (advice == "") || !strings.Contains(fmt.Sprint(err), advice) {
		t.Errorf("got %v, want %q", err, advice)
	}
	said := fmt.Sprint(err)
	for _, line := range logs.All() {
		said += fmt.Sprint(line.Message, line.ContextMap())
	}
	if strings.Contains(said, password) {
		t.Errorf("the password shows in %s", said)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	otherCert, otherKey := selfSigned(t)
	server, err := tlsConfig(Options{TLSCA: cert})
	must(t, err)
	pair, err := tls.LoadX509KeyPair(cert, key)
	must(t, err)
	server.Certificates, server.ClientCAs, server.ClientAuth = []tls.Certificate{pair}, server.RootCAs, tls.RequireAndVerifyClientCert

	for name, test := range map[string]struct {
		opts   Options
		advice string
	}{
		"mutual":             {Options{TLSCA: cert, TLSCert: cert, TLSKey: key}, ""},
		"server name":        {Options{TLSCA: cert, TLSCert: cert, TLSKey: key, TLSServerName: "broker.test"}, ""},
		"wrong server name":  {Options{TLSCA: cert, TLSCert: cert, TLSKey: key, TLSServerName: "other.test"}, "--tls-server-name"},
		"wrong authority":    {Options{TLSCA: otherCert, TLSCert: cert, TLSKey: key}, "--tls-ca"},
		"no certificate":     {Options{TLSCA: cert}, "--tls-cert"},
		"wrong certificate":  {Options{TLSCA: cert, TLSCert: otherCert, TLSKey: otherKey}, "--tls-cert"},
		"key of another":     {Options{TLSCA: cert, TLSCert: cert, TLSKey: otherKey}, "--tls-key"},
		"a key as authority": {Options{TLSCA: key}, "no certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test.opts.Brokers = kafkatest.Fake(t, kfake.TLS(server)).ListenAddrs()
			expectAdvice(t, test.opts, test.advice)
		})
	}
}

func TestSASL(t *testing.T) {
	t.Parallel()
	for _, mechanism := range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			cluster := kafkatest.Fake(t, kfake.EnableSASL(), kfake.Superuser(strings.ToUpper(mechanism), "user", password))
			opts := Options{Brokers: cluster.ListenAddrs(), SASLMechanism: mechanism, SASLUser: "user", SASLPassword: password}
			expectAdvice(t, opts, "")
			opts.SASLPassword = password + " and more"
			expectAdvice(t, opts, "SASL authentication failed")
			opts.SASLPassword = password + "\n"
			expectAdvice(t, opts, "SASL")
		})
	}
}

func TestRightsAreEnoughAndEachIsNamed(t *testing.T) {
	t.Parallel()
	rights := map[string]kfake.ACL{
		"Read on the topic":             {Resource: kmsg.ACLResourceTypeTopic, Operation: kmsg.ACLOperationRead},
		"Write on the topic":            {Resource: kmsg.ACLResourceTypeTopic, Operation: kmsg.ACLOperationWrite},
		"DescribeConfigs on the topic":  {Resource: kmsg.ACLResourceTypeTopic, Operation: kmsg.ACLOperationDescribeConfigs},
		"Read on the group":             {Resource: kmsg.ACLResourceTypeGroup, Operation: kmsg.ACLOperationRead},
		"Write on the transactional id": {Resource: kmsg.ACLResourceTypeTransactionalId, Operation: kmsg.ACLOperationWrite},
	}
	without := func(missing string, opts ...kfake.Opt) {
		var granted []kfake.ACL
		for name, acl := range rights {
			acl.Name, acl.Pattern, acl.Allow = "t", kmsg.ACLResourcePatternTypeLiteral, true
			if name != missing {
				granted = append(granted, acl)
			}
		}
		cluster := kafkatest.Fake(t, append(opts, kfake.EnableSASL(), kfake.EnableACLs(), kfake.User("PLAIN", "user", password, granted...))...)
		expectAdvice(t, Options{Brokers: cluster.ListenAddrs(), SASLMechanism: "plain", SASLUser: "user", SASLPassword: password}, missing)
	}
	without("", kfake.SeedTopics(1, "t"))
	without("Create on the topic")
	for missing := range rights {
		without(missing, kfake.SeedTopics(1, "t"))
	}
}
