package kafka

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clientID = "starling"
	// maxReplyBytes leaves room for the largest batch that can be read.
	maxReplyBytes = MaxBatchBytes + maxFetchBytes
	// minProgressBytes is how much must pass within one timeout, so that a large message may cross a slow link.
	minProgressBytes = 256 << 10
)

var (
	errWantsTLS = errors.New("it expects TLS: set --tls")
	errNotKafka = errors.New("its answer is not Kafka's protocol: check --brokers")
)

// A conn is an authenticated connection that carries one request at a time.
type conn struct {
	socket      net.Conn
	timeout     time.Duration
	versions    map[int16]kmsg.ApiVersionsResponseApiKey
	correlation int32
	idleSince   time.Time
	mutedUntil  time.Time // a broker that throttles reads nothing from the connection until then (KIP-219)
	replaceAt   time.Time // zero for never
}

// A socket is a connection that closes by itself when a context ends.
type socket struct {
	net.Conn
	release func() bool
}

func (s socket) Close() error {
	s.release()
	return s.Conn.Close()
}

// dialer returns a dialer whose connections close when life ends. It shows each to opened,
// and tells expires when one that authenticated with a token has to be replaced.
func (c *Client) dialer(life context.Context, opened func(net.Conn), expires func(replaceAt time.Time)) *kafkago.Dialer {
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		if life.Err() != nil {
			return nil, ErrClosed
		}
		raw, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		var link net.Conn = socket{raw, context.AfterFunc(life, func() { raw.Close() })}
		// The dialer's timeout does not cover its SASL exchange.
		context.AfterFunc(ctx, func() {
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				raw.Close()
			}
		})
		if c.tls != nil {
			if link, err = c.secure(ctx, link, address); err != nil {
				return nil, err
			}
		}
		opened(link)
		return link, nil
	}
	mechanism := c.sasl
	if c.tokens != nil {
		mechanism = c.tokens.Mechanism(expires)
	}
	return &kafkago.Dialer{ClientID: clientID, Timeout: c.timeout / 2, SASLMechanism: mechanism, DialFunc: dial}
}

func (c *Client) secure(ctx context.Context, link net.Conn, address string) (net.Conn, error) {
	config := c.tls.Clone()
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(address)
	}
	secured := tls.Client(link, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		link.Close()
		return nil, err
	}
	return secured, nil
}

func (c *Client) connect(ctx context.Context, address string) (*conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.life, cancel)()

	cn := &conn{timeout: c.timeout}
	stop := func() bool { return true }
	dialer := c.dialer(c.life, func(link net.Conn) {
		cn.socket = link
		stop = context.AfterFunc(ctx, cn.close)
	}, func(at time.Time) { cn.replaceAt = at })
	if _, err := dialer.DialContext(ctx, "tcp", address); err != nil {
		return nil, err
	}
	if err := cn.negotiate(); err != nil {
		return nil, err // and cancel closes the socket
	}
	stop()
	return cn, nil
}

func (cn *conn) close() { cn.socket.Close() }

func (cn *conn) negotiate() error {
	var resp kmsg.ApiVersionsResponse
	if err := cn.roundTrip(kmsg.NewPtrApiVersionsRequest(), &resp); err != nil {
		return err
	}
	cn.versions = make(map[int16]kmsg.ApiVersionsResponseApiKey, len(resp.ApiKeys))
	for _, api := range resp.ApiKeys {
		cn.versions[api.ApiKey] = api
	}
	if cn.versions[kmsg.Metadata.Int16()].MaxVersion < 5 {
		return fmt.Errorf("it is older than Kafka 1.0: %w", kerr.UnsupportedVersion)
	}
	return nil
}

// exchange sends req in the highest version that both sides know, and fills resp.
func (cn *conn) exchange(req kmsg.Request, resp kmsg.Response) error {
	known, ok := cn.versions[req.Key()]
	if !ok || known.MinVersion > req.GetVersion() {
		return fmt.Errorf("it takes no %s request up to version %d: %w",
			kmsg.NameForKey(req.Key()), req.GetVersion(), kerr.UnsupportedVersion)
	}
	req.SetVersion(min(req.GetVersion(), known.MaxVersion))
	return cn.roundTrip(req, resp)
}

func (cn *conn) roundTrip(req kmsg.Request, resp kmsg.Response) error {
	cn.correlation++
	frame := kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID)).AppendRequest(nil, req, cn.correlation)
	if err := cn.transfer(frame, cn.socket.Write); err != nil {
		return err
	}
	wait := cn.timeout
	if held, ok := req.(kmsg.TimeoutRequest); ok {
		wait += time.Duration(held.Timeout()) * time.Millisecond
	}
	body, err := cn.receive(wait)
	if err != nil {
		return err
	}
	resp.SetVersion(req.GetVersion())
	reader := kbin.Reader{Src: body}
	if resp.IsFlexible() {
		kmsg.SkipTags(&reader)
	}
	if err := resp.ReadFrom(reader.Src); err != nil {
		return fmt.Errorf("unreadable answer to %s: %w", kmsg.NameForKey(req.Key()), err)
	}
	return nil
}

// receive returns the body of the next reply, in memory of its own.
func (cn *conn) receive(wait time.Duration) ([]byte, error) {
	if err := cn.socket.SetDeadline(time.Now().Add(wait)); err != nil {
		return nil, err
	}
	var head [8]byte
	if _, err := io.ReadFull(cn.socket, head[:]); err != nil {
		if head[0] == 21 && head[1] == 3 { // a TLS alert
			return nil, errWantsTLS
		}
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(head[:])) - 4
	if size < 0 || size > maxReplyBytes || int32(binary.BigEndian.Uint32(head[4:])) != cn.correlation {
		return nil, errNotKafka
	}
	body := make([]byte, size)
	return body, cn.transfer(body, func(part []byte) (int, error) { return io.ReadFull(cn.socket, part) })
}

func (cn *conn) transfer(data []byte, move func([]byte) (int, error)) error {
	for part := range slices.Chunk(data, minProgressBytes) {
		if err := cn.socket.SetDeadline(time.Now().Add(cn.timeout)); err != nil {
			return err
		}
		if _, err := move(part); err != nil {
			return err
		}
	}
	return nil
}

// administer is exchange for the requests that kafka-go encodes.
func (cn *conn) administer(req kafkago.Request) (kafkago.Response, error) {
	if err := cn.socket.SetDeadline(time.Now().Add(2 * cn.timeout)); err != nil {
		return nil, err
	}
	cn.replaceAt = time.Now() // the broker may mute it, and kafka-go's answers have no common way to say so
	known := cn.versions[int16(req.ApiKey())]
	cn.correlation++
	return protocol.RoundTrip(cn.socket, req.ApiKey().SelectVersion(known.MinVersion, known.MaxVersion), cn.correlation, clientID, req)
}
