package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
)

// Resolve fills in what derives from other settings, and checks each value and
// the settings against each other. An error names the setting.
func (c Config) Resolve() (Config, error) {
	return c.resolve(func(setting) bool { return true })
}

// resolve checks only the settings in use: watch may read a topic called "edges",
// although that is the default of an input topic, which watch does not have.
func (c Config) resolve(inUse func(setting) bool) (Config, error) {
	c.derive()
	var topics []namedTopic
	for _, s := range c.settings() {
		if !inUse(s) {
			continue
		}
		if err := s.value.assign(s.name, s.value.get()); err != nil {
			return Config{}, err
		}
		if s.value.kind == kindTopic && (s.name != "input-topic" || len(c.Sources) == 0) {
			topics = append(topics, namedTopic{s.name, s.value.get()})
		}
	}
	for i, source := range c.Sources {
		topics = append(topics, namedTopic{fmt.Sprintf("source %d", i+1), source.Topic})
	}
	if inUse(setting{group: Topics, name: "output-topic"}) {
		for n := 1; n <= len(c.Levels); n++ {
			level, name := c.Level(n), fmt.Sprintf("level %d", n)
			topics = append(topics, namedTopic{name, level.OutputTopic}, namedTopic{name, level.EpochTopic}, namedTopic{name, level.HistoryTopic})
		}
	}
	err := errors.Join(checkTopics(topics), c.checkSecurity(), c.checkEmbedded(), c.checkClustering(), c.checkShards(), c.settleSources())
	if err != nil {
		return Config{}, err
	}
	return c, nil
}

type namedTopic struct{ setting, topic string }

func checkTopics(topics []namedTopic) error {
	taken := map[string]string{}
	for _, t := range topics {
		if err := topic(new(string)).assign(t.setting, t.topic); err != nil {
			return err
		}
		// Kafka refuses two topics whose names differ only in dots and underscores.
		key := strings.ReplaceAll(t.topic, "_", ".")
		if other, ok := taken[key]; ok {
			return fmt.Errorf("%s and %s both name the topic %q, so Starling would read it twice, or read or overwrite its own records: "+
				"give each a topic of its own", other, t.setting, t.topic)
		}
		taken[key] = t.setting
	}
	return nil
}

func (c *Config) derive() {
	c.EpochTopic = cmp.Or(c.EpochTopic, c.OutputTopic+".epochs")
	c.RejectedTopic = cmp.Or(c.RejectedTopic, c.OutputTopic+".rejected")
	c.HistoryTopic = cmp.Or(c.HistoryTopic, c.OutputTopic+".history")
	c.Group = cmp.Or(c.Group, "starling."+c.OutputTopic)
	c.TLS = c.TLS || cmp.Or(c.TLSCA, c.TLSCert, c.TLSKey, c.TLSServerName) != ""
	if c.Lambda.Auto && strings.EqualFold(c.Algorithm, "paper") {
		c.Lambda = Lambda{}
	}
}

func (c *Config) checkSecurity() error {
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New("tls-cert and tls-key go together: set both or neither")
	case c.SASLMechanism == "oauthbearer":
		return c.checkOAuth()
	case cmp.Or(c.OAuthTokenURL, c.OAuthTokenFile, c.OAuthTokenCommand, c.oauthClient()) != "" || len(c.OAuthExtensions) > 0:
		return errors.New("the oauth settings need sasl-mechanism oauthbearer")
	case c.SASLMechanism == "" && (c.SASLUser != "" || c.SASLPassword != ""):
		return errors.New("sasl-user and sasl-password need sasl-mechanism: plain, scram-sha-256 or scram-sha-512")
	case c.SASLMechanism != "" && c.SASLUser == "":
		return errors.New("sasl-mechanism needs sasl-user")
	case c.SASLMechanism != "" && c.SASLPassword == "":
		return errors.New("sasl-mechanism needs a password: set STARLING_SASL_PASSWORD or --sasl-password-file")
	}
	return nil
}

// oauthClient returns the first setting that only a token endpoint has a use for.
func (c *Config) oauthClient() string {
	return cmp.Or(c.OAuthClientID, c.OAuthClientSecret.Reveal(), c.OAuthScope, c.OAuthCA)
}

func (c *Config) checkOAuth() error {
	origins := slices.DeleteFunc([]string{c.OAuthTokenURL, c.OAuthTokenFile, c.OAuthTokenCommand}, func(s string) bool { return s == "" })
	switch {
	case c.SASLUser != "" || c.SASLPassword != "":
		return errors.New("sasl-mechanism oauthbearer logs in with a token: drop sasl-user and sasl-password")
	case len(origins) != 1:
		return errors.New("sasl-mechanism oauthbearer needs exactly one of oauth-token-url, oauth-token-file and oauth-token-command")
	case c.OAuthTokenURL == "" && c.oauthClient() != "":
		return errors.New("oauth-client-id, oauth-client-secret, oauth-scope and oauth-ca need oauth-token-url")
	case c.OAuthTokenURL != "" && (c.OAuthClientID == "" || c.OAuthClientSecret == ""):
		return errors.New("oauth-token-url needs oauth-client-id and a secret: set STARLING_OAUTH_CLIENT_SECRET or --oauth-client-secret-file")
	}
	return nil
}

func (c *Config) checkClustering() error {
	objective := c.ObjectiveInUse()
	hasLambda := objective == "balanced" || objective == "normalized"
	switch {
	case c.Algorithm == "paper" && objective != "normalized":
		return fmt.Errorf("algorithm paper approximates objective normalized alone: drop it, or objective %s", objective)
	case c.Algorithm == "paper" && len(c.Levels) > 0:
		return errors.New("algorithm paper makes one level: drop it, or levels")
	case hasLambda && c.Resolution != nil:
		return fmt.Errorf("resolution belongs to objective modularity or cpm, but the objective is %s: set one of those, or use lambda", objective)
	case !hasLambda && !c.Lambda.Auto:
		return fmt.Errorf("objective %s has no lambda: drop it, and use resolution", objective)
	case c.Algorithm == "paper" && c.MinClusterSize > 1:
		return errors.New("algorithm paper merges no clusters: drop it, or min-cluster-size")
	case objective != "normalized" && c.VertexWeight != "degree":
		return fmt.Errorf("only objective normalized has vertex weights: drop objective %s, or vertex-weight %s", objective, c.VertexWeight)
	case !c.Lambda.Auto && len(c.Levels) > 0 && c.Levels[0] <= c.Lambda.Value:
		return fmt.Errorf("levels starts at %v, which is no finer than lambda %v: a finer level has a higher lambda", c.Levels[0], c.Lambda)
	case c.MaxClusterSize > 0 && c.MinClusterSize > c.MaxClusterSize:
		return fmt.Errorf("min-cluster-size %d is above max-cluster-size %d", c.MinClusterSize, c.MaxClusterSize)
	}
	return nil
}

func (c *Config) checkShards() error {
	switch {
	case !c.Sharded && c.Standbys > 0:
		return errors.New("standbys needs sharded: without it, every further instance is a standby")
	case !c.Sharded && c.Advertise != "":
		return errors.New("advertise needs sharded: without it, every instance answers lookups itself")
	}
	return nil
}

func (c *Config) checkEmbedded() error {
	if !c.Embedded {
		return nil
	}
	if c.TLS || c.SASLMechanism != "" {
		return errors.New("the embedded broker has neither TLS nor SASL: drop embedded, or the tls and sasl settings")
	}
	host, _, _ := splitAddress(c.Brokers[0])
	if len(c.Brokers) > 1 || host != "localhost" && !net.ParseIP(host).Equal(net.IPv4(127, 0, 0, 1)) {
		return fmt.Errorf("the embedded broker listens on 127.0.0.1, but brokers is %q: drop embedded, or set brokers to localhost:PORT", strings.Join(c.Brokers, ","))
	}
	return nil
}

func (c *Config) checkFormats() error {
	switch {
	case c.UField != "" && c.UField == c.VField:
		return fmt.Errorf("u-field and v-field are both %q, which would make every edge a self-loop", c.UField)
	case (c.RegistryCert == "") != (c.RegistryKey == ""):
		return errors.New("registry-cert and registry-key go together: set both or neither")
	}
	return nil
}
