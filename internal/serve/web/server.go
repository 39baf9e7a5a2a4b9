// Package web serves the daemon's HTTP routes and its live page. Every route is read-only,
// reads a bounded number of edges and members, and leaves most of the time to ingestion.
package web

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/snapshot"
)

const (
	readTimeout   = 10 * time.Second
	writeTimeout  = 30 * time.Second
	queueTimeout  = 10 * time.Second // for a request that waits behind others
	idleTimeout   = 2 * time.Minute
	shutdownGrace = 500 * time.Millisecond
	samplePeriod  = time.Second
)

// A Source is the running daemon.
type Source interface {
	// Status must not block.
	Status() Status
	// ReadGraph calls read with the live graph, which nothing else uses meanwhile.
	ReadGraph(ctx context.Context, read func(*snapshot.Graph)) error
}

// Options configure a Server.
type Options struct {
	Addr     string
	Token    string // if set, all but the health routes need it
	Pprof    bool   // serve /debug/pprof/
	View     *view.View
	Levels   []*view.View // below the main one, the finest last
	Source   Source
	Shards   Shards // if set, in place of View, Levels and Source
	Gatherer prometheus.Gatherer
	Logger   *zap.Logger
}

// A Server answers HTTP requests.
type Server struct {
	opts     Options
	listener net.Listener
}

// Listen binds the address, so that a port in use is an error before the daemon starts.
func Listen(opts Options) (*Server, error) {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", opts.Addr)
	if err != nil {
		return nil, fmt.Errorf(`cannot serve HTTP on %s: %w. Choose another address with --listen, or turn HTTP off with --listen ""`, opts.Addr, err)
	}
	if opts.Logger == nil {
		opts.Logger = zap.NewNop()
	}
	return &Server{opts: opts, listener: listener}, nil
}

// Addr returns the address that was bound.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// Serve answers requests until ctx ends, and then returns nil.
func (s *Server) Serve(ctx context.Context) error {
	// Faults of one client's connection say nothing about the daemon.
	errorLog, err := zap.NewStdLogAt(s.opts.Logger, zap.DebugLevel)
	if err != nil {
		return err
	}
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	host := newHost(reading, s.opts)

	server := &http.Server{
		Handler:        handler(host, s.opts),
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: 64 << 10,
		ErrorLog:       errorLog,
		BaseContext:    func(net.Listener) context.Context { return ctx },
	}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(s.listener) }()

	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for {
		host.tick(time.Now())
		select {
		case <-ticker.C:
		case err := <-stopped:
			return errors.Join(fmt.Errorf("serving HTTP on %s: %w", s.Addr(), err), server.Close())
		case <-ctx.Done():
			shutDown(context.WithoutCancel(ctx), server)
			if err := <-stopped; !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		}
	}
}

func newHost(ctx context.Context, opts Options) host {
	if opts.Shards != nil {
		return newShardHost(ctx, opts.Shards, opts.Token)
	}
	return newAPI(ctx, Graph{opts.View, opts.Levels, opts.Source}, newThrottle())
}

func shutDown(ctx context.Context, server *http.Server) {
	ctx, cancel := context.WithTimeout(ctx, shutdownGrace)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		_ = server.Close() // only slow clients are left
	}
}
