package kafkatest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// What a TokenServer expects of its client.
const (
	ClientID     = "starling"
	ClientSecret = "token-server-secret"
)

// A TokenServer is an identity provider on loopback, which signs JSON Web Tokens for client credentials.
type TokenServer struct {
	URL  string
	CA   string      // a PEM file with its certificate
	Keys string      // a JWKS file with the key that signs
	Down atomic.Bool // it answers with status 503

	key  *rsa.PrivateKey
	life time.Duration

	mu     sync.Mutex
	issued map[string]time.Time // expiries
	scopes []string
}

// NewTokenServer starts a server whose tokens last for life, in whole seconds. It ends with the test.
func NewTokenServer(t testing.TB, life time.Duration) *TokenServer {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	s := &TokenServer{key: key, life: life, issued: make(map[string]time.Time)}
	server := httptest.NewUnstartedServer(s)
	server.Config.ErrorLog = log.New(io.Discard, "", 0) // some clients are meant to distrust it
	server.StartTLS()
	t.Cleanup(server.Close)

	dir := t.TempDir()
	s.URL, s.CA, s.Keys = server.URL+"/token", filepath.Join(dir, "ca.pem"), filepath.Join(dir, "keys.json")
	for path, content := range map[string][]byte{
		s.CA:   pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		s.Keys: fmt.Appendf(nil, `{"keys":[{"kty":"RSA","use":"sig","alg":"RS256","kid":"1","e":"AQAB","n":%q}]}`, encode(key.N.Bytes())),
	} {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func (s *TokenServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	id, secret, _ := r.BasicAuth()
	var answer map[string]any
	switch {
	case s.Down.Load():
		w.WriteHeader(http.StatusServiceUnavailable)
	case id != ClientID || secret != ClientSecret || r.FormValue("grant_type") != "client_credentials":
		// As a careless server would, it repeats what it was sent.
		w.WriteHeader(http.StatusUnauthorized)
		answer = map[string]any{"error": "invalid_client", "error_description": secret + r.FormValue("client_secret")}
	default:
		answer = map[string]any{"access_token": s.Issue(), "token_type": "Bearer", "expires_in": s.life.Seconds()}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.scopes = append(s.scopes, r.FormValue("scope"))
	}
	_ = json.NewEncoder(w).Encode(answer) // the client has gone
}

// Issue returns a new token.
func (s *TokenServer) Issue() string {
	expiry := time.Now().Add(s.life + time.Second).Truncate(time.Second)
	claims := fmt.Appendf(nil, `{"sub":%q,"aud":"kafka","iat":%d,"exp":%d,"jti":%q}`, ClientID, time.Now().Unix(), expiry.Unix(), rand.Text())
	signed := encode([]byte(`{"alg":"RS256","kid":"1"}`)) + "." + encode(claims)
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA256, digest[:])
	if err != nil {
		panic(err)
	}
	token := signed + "." + encode(signature)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.issued[token] = expiry
	return token
}

// Expiry returns the zero time for a token that the server did not issue.
func (s *TokenServer) Expiry(token string) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.issued[token]
}

// Scopes returns the scope of each request that got a token.
func (s *TokenServer) Scopes() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.scopes)
}

// Leaks reports whether text holds the secret, or the claims or the signature of a token.
func (s *TokenServer) Leaks(text string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for token := range s.issued {
		if parts := strings.Split(token, "."); strings.Contains(text, parts[1]) || strings.Contains(text, parts[2]) {
			return true
		}
	}
	return strings.Contains(text, ClientSecret)
}

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }
