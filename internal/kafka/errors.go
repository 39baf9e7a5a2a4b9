package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"syscall"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/starling-graph/starling/internal/kafka/oauth"
)

// Permanent errors, for errors.Is.
var (
	ErrClosed     = errors.New("the Kafka client is closed")
	ErrNoTopic    = errors.New("no such topic")
	ErrRecreated  = errors.New("the topic was deleted and created again")
	ErrOutOfRange = errors.New("offset out of range")
	ErrFenced     = errors.New("fenced by a successor, or by a timeout")
	ErrTooLarge   = errors.New("too large")
	ErrCorrupt    = errors.New("corrupt")
	ErrDenied     = errors.New("access denied") // by an ACL
)

// A TooLargeError names a record that its topic does not take. The records before it in its
// partition were written, as were those of other partitions, and none after it.
type TooLargeError struct {
	Topic string
	Index int // among the records given to Produce
	Bytes int
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("a record of %d bytes is too large for topic %q: raise the topic's max.message.bytes, or the broker's socket.request.max.bytes", e.Bytes, e.Topic)
}

func (e *TooLargeError) Unwrap() error { return ErrTooLarge }

// A RangeError says that a partition does not hold an offset that was asked for.
type RangeError struct {
	Topic     string
	Partition int32
	Offset    int64
	Bounds
}

func (e *RangeError) Error() string {
	return fmt.Sprintf("topic %q partition %d runs from offset %d to %d, which leaves out %d",
		e.Topic, e.Partition, e.Start, e.End, e.Offset)
}

func (e *RangeError) Unwrap() error { return ErrOutOfRange }

// A DivergedError says that records which were fetched have since been replaced by others,
// as when a replica that lacked them became the leader.
type DivergedError struct {
	Topic     string
	Partition int32
	At        int64 // the first offset that was replaced
}

func (e *DivergedError) Error() string {
	return fmt.Sprintf("topic %q partition %d was truncated at offset %d and written again", e.Topic, e.Partition, e.At)
}

func (e *DivergedError) Unwrap() error { return ErrOutOfRange }

// A BatchError describes a batch of records that cannot be read. It wraps ErrTooLarge or ErrCorrupt.
type BatchError struct {
	Topic       string
	Partition   int32
	First, Next int64 // its offsets
	Time        int64
	Raw         []byte // as the broker sent it
	Err         error
}

func (e *BatchError) Error() string {
	return fmt.Sprintf("topic %q partition %d: the batch at offsets %d to %d is %v", e.Topic, e.Partition, e.First, e.Next-1, e.Err)
}

func (e *BatchError) Unwrap() error { return e.Err }

// A connError is a failure to talk to a broker, as opposed to an error in its answer.
type connError struct {
	address string
	err     error
	advice  string
	// refusal marks a failure that only other settings can mend. A broker that stops in
	// mid-handshake looks the same, so it counts as permanent only when it recurs.
	refusal bool
}

func (e *connError) Error() string {
	if e.advice == "" {
		return fmt.Sprintf("broker %s: %v", e.address, e.err)
	}
	return fmt.Sprintf("broker %s: %v (%s)", e.address, e.err, e.advice)
}

func (e *connError) Unwrap() error { return e.err }

// A retriableError is a state of the cluster that is worth waiting out.
type retriableError string

func (e retriableError) Error() string { return string(e) }

func isA[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// explainConn turns the failure of a connection into a connError with the likely cause.
func (c *Client) explainConn(ctx context.Context, address string, err error) error {
	if err == nil {
		return nil
	}
	if err := c.interrupted(ctx); err != nil {
		return err
	}
	link := &connError{address: address, err: err, refusal: true}
	var alert *net.OpError
	switch {
	case isA[*oauth.Error](err):
		failure, _ := errors.AsType[*oauth.Error](err)
		link.err, link.refusal = failure, failure.Refused
	case errors.Is(err, kafkago.SASLAuthenticationFailed) && c.tokens != nil:
		c.tokens.Forget()
		link.err, link.advice = errors.New("it refused the OAuth token"), "check the token's issuer and audience, --oauth-scope and --oauth-extensions"
	case errors.Is(err, kafkago.SASLAuthenticationFailed):
		link.err, link.advice = errors.New("SASL authentication failed"), "check --sasl-user, the password and --sasl-mechanism"
	case isAny(err, kafkago.UnsupportedSASLMechanism, kafkago.IllegalSASLState):
		link.err, link.advice = errors.New("it does not offer this SASL mechanism"), "check --sasl-mechanism and the port"
	case isA[*tls.CertificateVerificationError](err):
		link.advice = "check --tls-ca and --tls-server-name"
	case isA[tls.RecordHeaderError](err):
		link.advice = "this port does not speak TLS"
	case errors.As(err, &alert) && alert.Op == "remote error":
		link.advice = "check --tls-cert and --tls-key"
	case isAny(err, errWantsTLS, kerr.UnsupportedVersion):
	case hungUp(err):
		link.refusal, link.advice = false, "it closed the connection: it is stopping, or expects other TLS or SASL settings"
	default:
		link.refusal = false
	}
	return link
}

// hungUp reports whether the other side closed the connection.
func hungUp(err error) bool {
	return isAny(err, io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE)
}

// brokerError returns nil for code 0. Where an ACL is the cause, it says what right is missing.
func brokerError(code int16, right string) error {
	err := kerr.ErrorForCode(code)
	if isAny(err, kerr.TopicAuthorizationFailed, kerr.GroupAuthorizationFailed,
		kerr.ClusterAuthorizationFailed, kerr.TransactionalIDAuthorizationFailed) {
		return fmt.Errorf("%w: grant this user %s", ErrDenied, right)
	}
	return err
}

// retriable reports whether the same request may succeed later. The protocol does not say so
// of an unknown error, but it is what a broker answers to any mishap, and every request here is safe to repeat.
func retriable(err error) bool {
	return isA[*connError](err) || isA[retriableError](err) || kerr.IsRetriable(err) ||
		isAny(err, kerr.ConcurrentTransactions, kerr.UnknownServerError)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}
