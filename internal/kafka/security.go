package kafka

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/starling-graph/starling/internal/tlsfiles"
)

func tlsConfig(opts Options) (*tls.Config, error) {
	if !opts.TLS && opts.TLSCA+opts.TLSCert+opts.TLSKey+opts.TLSServerName == "" {
		return nil, nil
	}
	config, err := tlsfiles.Config("--tls", opts.TLSCA, opts.TLSCert, opts.TLSKey)
	if err != nil {
		return nil, err
	}
	config.ServerName = opts.TLSServerName
	return config, nil
}

func saslMechanism(opts Options) (sasl.Mechanism, error) {
	var algorithm scram.Algorithm
	switch strings.ToLower(opts.SASLMechanism) {
	case "":
		return nil, nil
	case "plain":
		return plain.Mechanism{Username: opts.SASLUser, Password: opts.SASLPassword}, nil
	case "scram-sha-256":
		algorithm = scram.SHA256
	case "scram-sha-512":
		algorithm = scram.SHA512
	default:
		return nil, fmt.Errorf("--sasl-mechanism %q is none of plain, scram-sha-256, scram-sha-512 and oauthbearer", opts.SASLMechanism)
	}
	mechanism, err := scram.Mechanism(algorithm, opts.SASLUser, opts.SASLPassword)
	if err != nil {
		// The library's error quotes the password.
		return nil, errors.New("the SASL user or password holds a character that SCRAM forbids, such as a line break")
	}
	return mechanism, nil
}
