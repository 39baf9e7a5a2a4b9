//go:build linux

package faults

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

	"github.com/twmb/franz-go/pkg/kmsg"
)

// A link is one instance's network: a proxy for each broker. It rewrites the addresses in the
// brokers' answers, so that no connection goes around it.
type link struct {
	t   *testing.T
	ctx context.Context

	mu        sync.Mutex
	proxies   map[string]*net.TCPAddr // by broker
	healed    chan struct{}           // nil unless the link is cut
	trap      *trap
	lastWrite time.Time
	lastBeat  time.Time
}

// A trap springs on a request that publishes, before the broker has it.
type trap struct {
	skip   int         // requests to let by first
	spring func() fate // holds the request back until it returns
}

// A fate is what becomes of a trapped request.
type fate int

const (
	delivered fate = iota
	lost
	replyLost
)

func newLink(t *testing.T) *link {
	return &link{t: t, ctx: t.Context(), proxies: make(map[string]*net.TCPAddr)}
}

// proxy returns the address that leads to a broker.
func (l *link) proxy(broker string) *net.TCPAddr {
	l.mu.Lock()
	defer l.mu.Unlock()
	if addr, ok := l.proxies[broker]; ok {
		return addr
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	context.AfterFunc(l.ctx, func() { listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.serve(client, broker)
		}
	}()
	l.proxies[broker] = listener.Addr().(*net.TCPAddr)
	return l.proxies[broker]
}

// serve passes one request and its answer at a time, which is how a broker works too.
func (l *link) serve(client net.Conn, address string) {
	defer client.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	defer context.AfterFunc(l.ctx, func() { broker.Close() })()

	for {
		request, err := readFrame(client)
		if err != nil {
			return
		}
		key, version := kmsg.Key(binary.BigEndian.Uint16(request)), int16(binary.BigEndian.Uint16(request[2:]))
		fate := l.admit(key)
		l.awaitHealing()
		if fate == lost || writeFrame(broker, request) != nil {
			return
		}
		answer, err := readFrame(broker)
		if err != nil || fate == replyLost {
			return
		}
		l.awaitHealing()
		if writeFrame(client, l.redirect(key, version, answer)) != nil {
			return
		}
	}
}

func (l *link) admit(key kmsg.Key) fate {
	l.mu.Lock()
	var sprung *trap
	switch key {
	case kmsg.Heartbeat:
		l.lastBeat = time.Now()
	case kmsg.Produce, kmsg.AddPartitionsToTxn, kmsg.EndTxn:
		l.lastWrite = time.Now()
		if l.trap != nil {
			l.trap.skip--
			if l.trap.skip < 0 {
				sprung, l.trap = l.trap, nil
			}
		}
	}
	l.mu.Unlock()
	if sprung == nil {
		return delivered
	}
	return sprung.spring()
}

func (l *link) setTrap(t *trap) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trap = t
}

// activity returns when the instance last published, and when it last heartbeat to its group.
func (l *link) activity() (write, beat time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lastWrite, l.lastBeat
}

// cut holds all traffic back. What was sent meanwhile arrives after heal, however stale.
func (l *link) cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.healed = make(chan struct{})
}

func (l *link) heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.healed)
	l.healed = nil
}

func (l *link) awaitHealing() {
	l.mu.Lock()
	healed := l.healed
	l.mu.Unlock()
	if healed != nil {
		select {
		case <-healed:
		case <-l.ctx.Done():
		}
	}
}

func (l *link) redirect(key kmsg.Key, version int16, answer []byte) []byte {
	if key != kmsg.Metadata && key != kmsg.FindCoordinator {
		return answer
	}
	response := key.Response()
	response.SetVersion(version)
	header := 4 // the correlation id
	if response.IsFlexible() {
		header++ // and an empty list of tags
	}
	if err := response.ReadFrom(answer[header:]); err != nil {
		l.t.Errorf("the proxy cannot read a %s answer: %v", key.Name(), err)
		return answer
	}
	rewrite := func(host string, port *int32) {
		if *port > 0 {
			*port = int32(l.proxy(net.JoinHostPort(host, strconv.Itoa(int(*port)))).Port)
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
	return response.AppendTo(slices.Clone(answer[:header]))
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
