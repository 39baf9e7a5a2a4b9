package oauth

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

const secret = "hunter2"

func jwt(claims string) string {
	return "e30." + base64.RawURLEncoding.EncodeToString([]byte(claims)) + "." + secret
}

func write(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

func TestExpiry(t *testing.T) {
	for text, want := range map[string]time.Duration{
		jwt(fmt.Sprintf(`{"exp":%d}`, time.Now().Unix()+3600)):   time.Hour,
		jwt(fmt.Sprintf(`{"exp":%d.5}`, time.Now().Unix()+7200)): 2 * time.Hour,
		jwt(`{"exp":1e300}`):  maxLife,
		jwt(`{"exp":"soon"}`): assumedLife,
		"opaque\r\n":          assumedLife,
	} {
		got := newToken(text)
		if err := got.check(); err != nil || got.remaining().Round(5*time.Minute) != want {
			t.Errorf("%q lasts %v, want %v; %v", text, got.remaining(), want, err)
		}
	}
}

func TestAFileIsReadAgainBeforeItsTokenExpires(t *testing.T) {
	t.Parallel()
	path := write(t, filepath.Join(t.TempDir(), "token"), jwt(fmt.Sprintf(`{"exp":%d}`, time.Now().Unix()+4)))
	core, warnings := observer.New(zap.WarnLevel)
	s, err := NewSource(t.Context(), Options{TokenFile: path}, zap.New(core))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := s.token(t.Context()); err != nil {
		t.Fatal(err)
	}
	write(t, path, "") // as in the middle of a rewrite
	eventually(t, "a renewal that nobody asked for, while the old token is valid", func() bool { return warnings.Len() > 0 })
	write(t, path, "next\n")
	eventually(t, "the next token", func() bool {
		got, _ := s.token(t.Context())
		return got.text == "next"
	})
}

func TestErrorsNameTheCauseAndNoSecret(t *testing.T) {
	t.Parallel()
	file := func(content string) Options {
		return Options{TokenFile: write(t, filepath.Join(t.TempDir(), "token"), content)}
	}
	client := func(address string) Options {
		return Options{TokenURL: address + "?key=" + secret, ClientID: "id", ClientSecret: secret}
	}
	endpoint := func(status int, body string) Options {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/elsewhere" {
				t.Error("a redirect was followed")
			}
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}))
		t.Cleanup(server.Close)
		return client(server.URL)
	}
	cases := map[string]Options{
		"exactly one":                   {},
		"exactly one of":                {TokenFile: "a", TokenCommand: "b"},
		"opening --oauth-token-file":    {TokenFile: filepath.Join(t.TempDir(), secret)},
		"must begin with https://":      {TokenURL: "id:" + secret + "@host"},
		"needs --oauth-client-id":       {TokenURL: "https://" + kafkatest.ClosedAddress(t)},
		`--oauth-extensions has "auth"`: {Extensions: map[string]string{"auth": secret}},
		`--oauth-extensions has "c"`:    {Extensions: map[string]string{"a": "b", "c": "\x01" + secret}},
		"it is empty":                   file("\n"),
		"give the token alone":          file(`{"access_token":"` + secret + `"}`),
		"it has more than":              file(strings.Repeat(secret, 50_000)),
		"it expired at 2001-09-09":      file(jwt(`{"exp":1000000000}`)),
		"--oauth-token-url: dial":       client("http://" + kafkatest.ClosedAddress(t)),
		"status 400: check":             endpoint(400, `{"error":"`+secret+`"}`),
		"status 307: check":             endpoint(307, secret),
		"status 429":                    endpoint(429, secret),
		"holds no access_token":         endpoint(200, secret),
	}
	if runtime.GOOS != "windows" {
		cases["exit status 3"] = Options{TokenCommand: "echo " + secret + "; echo " + secret + " >&2; exit 3"}
		cases["prints more than"] = Options{TokenCommand: "yes " + secret}
	}
	for want, options := range cases {
		s, err := NewSource(t.Context(), options, zap.NewNop())
		if err == nil {
			_, err = s.token(t.Context())
		}
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, secret) {
			t.Errorf("got %q, want %q and no secret", got, want)
		}
	}
}
