package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"
)

const (
	// forwardedHeader marks a request that has been passed on, and must not be again.
	forwardedHeader = "Starling-Forwarded"

	ownersTimeout    = 2 * time.Second
	connectTimeout   = time.Second
	answerTimeout    = 5 * time.Second // until the answer begins
	largestAnswer    = 256 << 20
	largestRefusal   = 16 << 10
	connsPerInstance = 64
)

// A forwarder passes requests on to other instances. It uses a bare transport, so it follows no
// redirect and takes no proxy from the environment: the token goes only where it is told.
type forwarder struct {
	token     string
	transport *http.Transport
	patience  time.Duration
}

func newForwarder(token string) *forwarder {
	return &forwarder{token: token, patience: answerTimeout, transport: &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		MaxConnsPerHost:        connsPerInstance,
		MaxIdleConnsPerHost:    connsPerInstance,
		IdleConnTimeout:        idleTimeout / 2,
		MaxResponseHeaderBytes: 64 << 10,
		DisableCompression:     true,
	}}
}

// forward relays the answer of the instance at address, or else writes nothing and returns why.
// With haveCopy, an instance that can only refuse for now counts as none.
func (f *forwarder) forward(w http.ResponseWriter, r *http.Request, address string, shard int32, haveCopy bool) error {
	ctx, cancel := context.WithTimeout(r.Context(), writeTimeout)
	defer cancel()
	target := url.URL{Scheme: "http", Host: address, Path: r.URL.Path, RawPath: r.URL.RawPath, RawQuery: r.URL.RawQuery}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), http.NoBody)
	if err != nil {
		return fmt.Errorf("its publisher advertises the address %q: %w", address, err)
	}
	request.Header.Set(forwardedHeader, "true")
	if f.token != "" {
		request.Header.Set("Authorization", "Bearer "+f.token)
	}

	giveUp := time.AfterFunc(f.patience, cancel)
	defer giveUp.Stop()
	response, err := f.transport.RoundTrip(request)
	if errors.Is(err, context.Canceled) {
		return fmt.Errorf("its publisher at %s did not answer within %v", address, f.patience)
	} else if err != nil {
		return fmt.Errorf("its publisher at %s does not answer: %w", address, err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.Header.Get(shardHeader) != fmt.Sprint(shard) || haveCopy && response.StatusCode == http.StatusServiceUnavailable {
		var reason refusal
		_ = json.NewDecoder(io.LimitReader(response.Body, largestRefusal)).Decode(&reason) // the status may have to do
		return fmt.Errorf("its publisher at %s answered with status %d %q", address, response.StatusCode, reason.Message)
	}
	giveUp.Stop()

	for _, name := range []string{"Content-Type", "Content-Disposition", shardHeader, roleHeader} {
		w.Header()[name] = response.Header[name]
	}
	w.WriteHeader(response.StatusCode)
	if _, err := io.CopyN(w, response.Body, largestAnswer+1); !errors.Is(err, io.EOF) {
		panic(http.ErrAbortHandler) // breaks the connection, so that part of the answer cannot pass for all of it
	}
	return nil
}
