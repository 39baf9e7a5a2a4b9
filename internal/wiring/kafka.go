package wiring

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/kafka/oauth"
)

// Kafka returns the options of a client.
func Kafka(cfg config.Config, logger *zap.Logger) kafka.Options {
	return kafka.Options{
		Brokers:       cfg.Brokers,
		TLS:           cfg.TLS,
		TLSCA:         cfg.TLSCA,
		TLSCert:       cfg.TLSCert,
		TLSKey:        cfg.TLSKey,
		TLSServerName: cfg.TLSServerName,
		SASLMechanism: cfg.SASLMechanism,
		SASLUser:      cfg.SASLUser,
		SASLPassword:  cfg.SASLPassword.Reveal(),
		OAuth: oauth.Options{
			TokenURL: cfg.OAuthTokenURL, ClientID: cfg.OAuthClientID, ClientSecret: cfg.OAuthClientSecret.Reveal(),
			Scope: cfg.OAuthScope, CA: cfg.OAuthCA,
			TokenFile: cfg.OAuthTokenFile, TokenCommand: cfg.OAuthTokenCommand, Extensions: cfg.OAuthExtensions,
		},
		Instance: instance(cfg.DataDir),
		Logger:   logger,
	}
}

// instance names a daemon by its host and its data folder, which only one process can hold.
func instance(dataDir string) string {
	host, hostErr := os.Hostname()
	dir, dirErr := filepath.Abs(dataDir)
	if hostErr != nil || dirErr != nil {
		return ""
	}
	return fmt.Sprintf("%016x", xxhash.Sum64String(host+"\x00"+dir))
}
