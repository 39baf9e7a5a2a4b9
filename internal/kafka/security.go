package kafka

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

func tlsConfig(opts Options) (*tls.Config, error) {
	if !opts.TLS && opts.TLSCA+opts.TLSCert+opts.TLSKey+opts.TLSServerName == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: opts.TLSServerName}
	if opts.TLSCA != "" {
		pem, err := os.ReadFile(opts.TLSCA)
		if err != nil {
			return nil, fmt.Errorf("reading --tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca %s holds no certificate in PEM form", opts.TLSCA)
		}
	}
	if opts.TLSCert+opts.TLSKey == "" {
		return config, nil
	}
	// The files are read at each handshake, so that a renewed certificate needs no restart.
	certFile, keyFile := opts.TLSCert, opts.TLSKey
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key must name a certificate and its unencrypted key in PEM form: %w", err)
		}
		return &pair, nil
	}
	_, err := config.GetClientCertificate(nil)
	return config, err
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
