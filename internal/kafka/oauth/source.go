// Package oauth is the SASL mechanism OAUTHBEARER (RFC 7628), with tokens from an OAuth 2.0
// token endpoint, a file or a command.
//
// No error or log line holds a token, a secret, or any text that might: not the endpoint's
// address or answer, and not the command or its output.
package oauth

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/singleflight"
)

// Options say where tokens come from. Exactly one of TokenURL, TokenFile and TokenCommand is set.
type Options struct {
	// TokenURL gives tokens for client credentials. CA, if set, is a PEM file that certifies it.
	TokenURL, ClientID, ClientSecret, Scope, CA string

	TokenFile    string // holds a token, and is read again for the next
	TokenCommand string // prints a token, and is run by the shell

	Extensions map[string]string // sent along with each token
}

// An Error is a failure to get a token. It does not unwrap, lest it pass for a fault of the broker's connection.
type Error struct {
	Err error
	// Refused says that the token endpoint did not accept the client, so waiting will not help.
	Refused bool
}

func (e *Error) Error() string { return "getting an OAuth token: " + e.Err.Error() }

const (
	fetchTimeout = 30 * time.Second
	// minInterval paces renewals and reconnections as a token that nobody replaces runs out.
	minInterval = 200 * time.Millisecond
)

// A Source holds a token, and renews it in the background. It is safe for concurrent use.
type Source struct {
	life       context.Context
	fetch      fetchFunc
	extensions string // as they are sent
	log        *zap.Logger
	fetching   singleflight.Group

	mu      sync.Mutex
	current token
	renewal *time.Timer
}

// NewSource checks the options. The source fetches its first token when one is needed,
// and stops when life ends.
func NewSource(life context.Context, o Options, log *zap.Logger) (*Source, error) {
	extensions, err := encodeExtensions(o.Extensions)
	if err != nil {
		return nil, err
	}
	fetch, err := newFetch(o)
	if err != nil {
		return nil, err
	}
	return &Source{life: life, fetch: fetch, extensions: extensions, log: log}, nil
}

// Forget drops the token, after a broker has refused it.
func (s *Source) Forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current = token{}
}

// token waits only if there is no valid one. A fetch outlasts ctx, so that a slow one
// serves the next attempt to connect.
func (s *Source) token(ctx context.Context) (token, error) {
	s.mu.Lock()
	current := s.current
	s.mu.Unlock()
	if current.remaining() > 0 {
		return current, nil
	}
	select {
	case result := <-s.fetching.DoChan("", s.renew):
		return result.Val.(token), result.Err
	case <-ctx.Done():
		return token{}, &Error{Err: errSlow}
	}
}

// renew fetches a token, and comes back when a third of the time that the token in use has left remains.
func (s *Source) renew() (any, error) {
	ctx, cancel := context.WithTimeout(s.life, fetchTimeout)
	defer cancel()
	fetched, err := s.fetch(ctx)
	if err == nil {
		err = fetched.check()
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.current = fetched
	}
	if s.renewal != nil {
		s.renewal.Stop()
	}
	remaining := s.current.remaining()
	if remaining > 0 && s.life.Err() == nil {
		if err != nil {
			s.log.Warn("cannot renew the OAuth token; trying again", zap.Duration("expires_in", remaining), zap.Error(err))
		}
		s.renewal = time.AfterFunc(max(remaining/3*2, minInterval), func() { s.fetching.DoChan("", s.renew) })
	}
	if err != nil {
		return token{}, &Error{Err: err, Refused: isRefusal(err)}
	}
	return fetched, nil
}
