package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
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
	topics := map[string]string{}
	for _, s := range c.settings() {
		if !inUse(s) {
			continue
		}
		text := s.value.get()
		if err := s.value.set(text); err != nil {
			return Config{}, fmt.Errorf("%s is %q: %w", s.name, text, err)
		}
		if s.value.kind != kindTopic {
			continue
		}
		// Kafka refuses two topics whose names differ only in dots and underscores.
		key := strings.ReplaceAll(text, "_", ".")
		if other, taken := topics[key]; taken {
			return Config{}, fmt.Errorf("%s and %s both name the topic %q, so Starling would read or overwrite its own records: give each a topic of its own", other, s.name, text)
		}
		topics[key] = s.name
	}
	if err := errors.Join(c.checkSecurity(), c.checkEmbedded(), c.checkFields()); err != nil {
		return Config{}, err
	}
	return c, nil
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
	case c.SASLMechanism == "" && (c.SASLUser != "" || c.SASLPassword != ""):
		return errors.New("sasl-user and sasl-password need sasl-mechanism: plain, scram-sha-256 or scram-sha-512")
	case c.SASLMechanism != "" && c.SASLUser == "":
		return errors.New("sasl-mechanism needs sasl-user")
	case c.SASLMechanism != "" && c.SASLPassword == "":
		return errors.New("sasl-mechanism needs a password: set STARLING_SASL_PASSWORD or --sasl-password-file")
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

func (c *Config) checkFields() error {
	if c.UField != "" && c.UField == c.VField {
		return fmt.Errorf("u-field and v-field are both %q, which would make every edge a self-loop", c.UField)
	}
	return nil
}
