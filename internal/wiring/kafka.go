package wiring

import (
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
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
		Logger:        logger,
	}
}
