package kafkatest

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Proxy stands in front of a cluster's brokers, to make them do what they cannot be told to.
// It rewrites the addresses in their answers, so that no connection goes around it.
type Proxy struct {
	t      testing.TB
	ctx    context.Context
	handle func(*Exchange)

	mu    sync.Mutex
	ports map[string]int // by broker
}

// An Exchange is one request. If its handler leaves it without an answer, the connection closes.
type Exchange struct {
	Key  kmsg.Key
	Size int // as socket.request.max.bytes counts it
	// Muted says that the request came while its connection was throttled, and had to wait.
	Muted bool
	// Conn is the same for all requests of a connection.
	Conn net.Conn

	proxy           *Proxy
	broker          net.Conn
	request, answer []byte
	throttle        time.Duration
}

// NewProxy returns a proxy that ends with the test. handle runs for several connections at once.
func NewProxy(t testing.TB, handle func(*Exchange)) *Proxy {
	return &Proxy{t: t, ctx: t.Context(), handle: handle, ports: make(map[string]int)}
}

// Addresses returns those that lead to the brokers.
func (p *Proxy) Addresses(brokers []string) (addresses []string) {
	for _, broker := range brokers {
		addresses = append(addresses, "127.0.0.1:"+strconv.Itoa(p.port(broker)))
	}
	return addresses
}

func (p *Proxy) port(broker string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if port, ok := p.ports[broker]; ok {
		return port
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	context.AfterFunc(p.ctx, func() { listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, broker)
		}
	}()
	p.ports[broker] = listener.Addr().(*net.TCPAddr).Port
	return p.ports[broker]
}

// serve passes one request and its answer at a time, which is how a broker works too.
func (p *Proxy) serve(client net.Conn, address string) {
	defer client.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	defer context.AfterFunc(p.ctx, func() { broker.Close() })()

	var mutedUntil time.Time
	for {
		request, err := readFrame(client)
		if err != nil {
			return
		}
		e := &Exchange{
			Key: kmsg.Key(binary.BigEndian.Uint16(request)), Size: len(request), Muted: time.Now().Before(mutedUntil),
			Conn: client, proxy: p, broker: broker, request: request,
		}
		select {
		case <-time.After(time.Until(mutedUntil)):
		case <-p.ctx.Done():
			return
		}
		p.handle(e)
		mutedUntil = time.Now().Add(e.throttle)
		if e.answer == nil || writeFrame(client, e.answer) != nil {
			return
		}
	}
}

func (e *Exchange) version() int16 { return int16(binary.BigEndian.Uint16(e.request[2:])) }

// Request decodes the request.
func (e *Exchange) Request() kmsg.Request {
	request := e.Key.Request()
	request.SetVersion(e.version())
	body := kbin.Reader{Src: e.request[8:]}
	body.NullableString() // the client id
	if request.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	if err := request.ReadFrom(body.Src); err != nil {
		e.proxy.t.Errorf("the proxy cannot read a %s request: %v", e.Key.Name(), err)
	}
	return request
}

// Forward gets the broker's answer.
func (e *Exchange) Forward() {
	if writeFrame(e.broker, e.request) != nil {
		return
	}
	answer, err := readFrame(e.broker)
	if err != nil {
		return
	}
	e.answer = answer
	if e.Key == kmsg.Metadata || e.Key == kmsg.FindCoordinator {
		e.Edit(e.proxy.redirect)
	}
}

// Drop discards the answer.
func (e *Exchange) Drop() { e.answer = nil }

// Answer answers in the broker's place.
func (e *Exchange) Answer(response kmsg.Response) {
	response.SetVersion(e.version())
	header := slices.Clone(e.request[4:8]) // the correlation id
	if response.IsFlexible() {
		header = append(header, 0) // and an empty list of tags
	}
	e.answer = response.AppendTo(header)
}

// Edit changes the answer, if there is one.
func (e *Exchange) Edit(edit func(kmsg.Response)) {
	if e.answer == nil {
		return
	}
	response := e.Key.Response()
	response.SetVersion(e.version())
	body := kbin.Reader{Src: e.answer[4:]}
	if response.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	if err := response.ReadFrom(body.Src); err != nil {
		e.proxy.t.Errorf("the proxy cannot read a %s answer: %v", e.Key.Name(), err)
		return
	}
	edit(response)
	e.Answer(response)
}

// Throttle does as a broker does to a client over its quota (KIP-219): it answers at once
// with the delay, and reads nothing from the connection for that long.
func (e *Exchange) Throttle(delay time.Duration) {
	e.Edit(func(response kmsg.Response) {
		response.(kmsg.SetThrottleResponse).SetThrottle(int32(delay.Milliseconds()))
		e.throttle = delay.Truncate(time.Millisecond)
	})
}

func (p *Proxy) redirect(response kmsg.Response) {
	rewrite := func(host string, port *int32) {
		if *port > 0 {
			*port = int32(p.port(net.JoinHostPort(host, strconv.Itoa(int(*port)))))
		}
	}
	switch response := response.(type) {
	case *kmsg.MetadataResponse:
		for i, broker := range response.Brokers {
			rewrite(broker.Host, &response.Brokers[i].Port)
		}
	case *kmsg.FindCoordinatorResponse:
		rewrite(response.Host, &response.Port)
		for i, coordinator := range response.Coordinators {
			rewrite(coordinator.Host, &response.Coordinators[i].Port)
		}
	}
}

func readFrame(r io.Reader) ([]byte, error) {
	var size uint32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	frame := make([]byte, size)
	_, err := io.ReadFull(r, frame)
	return frame, err
}

func writeFrame(w io.Writer, frame []byte) error {
	_, err := w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame...))
	return err
}
