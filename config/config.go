// Package config holds Starling's settings: their defaults, their sources and their validation.
//
// A flag beats the environment, which beats the YAML file, which beats the default.
// Each setting has one name, from which the rest follows: input-topic is the flag
// --input-topic, the variable STARLING_INPUT_TOPIC and the key input-topic.
package config

import (
	"fmt"
	"io"
	"path/filepath"
	"time"
)

// Config is every setting. Start from [Default], and call [Config.Resolve] before use.
// docs/settings.md describes each field under the name of its flag.
type Config struct {
	Brokers       []string
	TLS           bool
	TLSCA         string // a file, like TLSCert and TLSKey
	TLSCert       string
	TLSKey        string
	TLSServerName string
	SASLMechanism string // "", plain, scram-sha-256, scram-sha-512 or oauthbearer
	SASLUser      string
	SASLPassword  Secret

	// Under oauthbearer, the token comes from one of OAuthTokenURL, OAuthTokenFile and OAuthTokenCommand.
	OAuthTokenURL     string
	OAuthClientID     string
	OAuthClientSecret Secret
	OAuthScope        string
	OAuthCA           string // a file
	OAuthTokenFile    string
	OAuthTokenCommand string
	OAuthExtensions   map[string]string

	InputTopic        string   // with Sources, Resolve sets it to the first one's
	Sources           []Source // none: InputTopic is the only source
	OutputTopic       string
	EpochTopic        string
	RejectedTopic     string
	HistoryTopic      string
	Partitions        int
	ReplicationFactor int // 0: the broker's default

	DataDir   string
	OutboxMiB int // how much the store may hold of rejected messages that wait to be published

	Objective      string    // balanced, normalized, modularity or cpm; "" leaves it to [Config.ObjectiveInUse]
	Resolution     *float64  // of modularity and cpm; nil means 1
	Levels         []float64 // the λ of each finer level, rising
	Algorithm      string    // refined or paper
	Lambda         Lambda
	VertexWeight   string // degree, unit or given
	MaxClusterSize int    // 0: no limit
	MinClusterSize int    // 0: no limit
	MaxDegree      int    // 0: no limit
	Seed           uint64

	Stability float64
	EdgeTTL   time.Duration // 0: edges never expire

	Interval          time.Duration
	RecomputeInterval time.Duration
	Delivery          string // idempotent or transactional
	Group             string
	SessionTimeout    time.Duration
	AcceptGap         bool
	Embedded          bool
	Sharded           bool // each partition of the input is a graph of its own
	Standbys          int  // warm copies of each shard
	HandoverTimeout   time.Duration
	Advertise         string // host:port of this instance's HTTP, for the others; "" derives it from Listen

	Format      string // auto, json, text, debezium or neo4j
	UField      string
	VField      string
	OpField     string
	WeightField string
	IDField     string
	TimeField   string // "": a message has its record's time
	TimeUnit    string // s, ms, us, ns, d or excel; "" lets a number's size tell
	UPrefix     string
	VPrefix     string
	Repeats     string // last or sum; "" is last
	Directed    bool
	MinWeight   *float64 // nil: a weight that is not positive is refused
	Map         string   // a jq program; Resolve replaces @FILE with the file's text

	RegistryURL      string
	RegistryUser     string
	RegistryPassword Secret
	RegistryCA       string // a file, like RegistryCert and RegistryKey
	RegistryCert     string
	RegistryKey      string

	Listen    string // "": no HTTP
	HTTPToken Secret
	Pprof     bool

	LogLevel  string // debug, info, warn or error
	LogFormat string // auto, json or text
}

// Default returns the defaults. The names that derive from the output topic's
// stay empty until [Config.Resolve].
func Default() Config {
	return Config{
		Brokers:           []string{"localhost:9092"},
		InputTopic:        "edges",
		OutputTopic:       "clusters",
		Partitions:        4,
		DataDir:           "starling-data",
		OutboxMiB:         256,
		Algorithm:         "refined",
		Lambda:            Lambda{Auto: true},
		VertexWeight:      "degree",
		Stability:         1,
		Interval:          time.Second,
		RecomputeInterval: 5 * time.Minute,
		Delivery:          "idempotent",
		HandoverTimeout:   5 * time.Second,
		SessionTimeout:    8 * time.Second,
		Format:            "auto",
		Listen:            "127.0.0.1:7470",
		LogLevel:          "info",
		LogFormat:         "auto",
	}
}

// ObjectiveInUse returns Objective or, if that is not set, balanced. Settings that only
// the paper's objective gives a meaning, a numeric λ among them, make it normalized.
func (c Config) ObjectiveInUse() string {
	switch {
	case c.Objective != "":
		return c.Objective
	case !c.Lambda.Auto || c.Algorithm == "paper" || c.VertexWeight != "degree":
		return "normalized"
	}
	return "balanced"
}

// Level returns the settings under which a level is published. Level 0 is the main one,
// and level N has the output topic plus .levelN, with epoch and history topics of its own.
func (c Config) Level(n int) Config {
	if n > 0 {
		c.OutputTopic = fmt.Sprintf("%s.level%d", c.OutputTopic, n)
		c.EpochTopic, c.HistoryTopic = c.OutputTopic+".epochs", c.OutputTopic+".history"
	}
	return c
}

// ShardDir returns the folder of a shard's store.
func (c Config) ShardDir(shard int32) string {
	return filepath.Join(c.DataDir, "shards", fmt.Sprint(shard))
}

// Lambda is the gain per cluster: a Value, or left to Starling when Auto is set.
type Lambda struct {
	Auto  bool
	Value float64
}

// String returns "auto" or the value.
func (l Lambda) String() string {
	if l.Auto {
		return "auto"
	}
	return formatNumber(l.Value)
}

// A Secret is a string that prints and marshals as a placeholder.
type Secret string

// Reveal returns the secret itself.
func (s Secret) Reveal() string { return string(s) }

// String returns a placeholder, or nothing for an empty secret.
func (s Secret) String() string {
	if s == "" {
		return ""
	}
	return "[redacted]"
}

// Format hides the secret under every verb, %#v and %x included.
func (s Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, s.String()) }

// MarshalText hides the secret from JSON and YAML encoders.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
