// Package config holds Starling's settings: their defaults, their sources and their validation.
//
// A flag beats the environment, which beats the YAML file, which beats the default.
// Each setting has one name, from which the rest follows: input-topic is the flag
// --input-topic, the variable STARLING_INPUT_TOPIC and the key input-topic.
package config

import (
	"fmt"
	"io"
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
	SASLMechanism string // "", plain, scram-sha-256 or scram-sha-512
	SASLUser      string
	SASLPassword  Secret

	InputTopic        string
	OutputTopic       string
	EpochTopic        string
	RejectedTopic     string
	HistoryTopic      string
	Partitions        int
	ReplicationFactor int // 0: the broker's default

	DataDir string

	Algorithm      string // refined or paper
	Lambda         Lambda
	VertexWeight   string // degree, unit or given
	MaxClusterSize int    // 0: no limit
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

	Format      string // auto, json, text, debezium or neo4j
	UField      string
	VField      string
	OpField     string
	WeightField string
	IDField     string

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
		Algorithm:         "refined",
		Lambda:            Lambda{Auto: true},
		VertexWeight:      "degree",
		Stability:         1,
		Interval:          time.Second,
		RecomputeInterval: 5 * time.Minute,
		Delivery:          "idempotent",
		SessionTimeout:    8 * time.Second,
		Format:            "auto",
		Listen:            "127.0.0.1:7470",
		LogLevel:          "info",
		LogFormat:         "auto",
	}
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
