package oauth

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/starling-graph/starling/internal/tlsfiles"
)

type fetchFunc func(context.Context) (token, error)

func newFetch(o Options) (fetchFunc, error) {
	given := slices.DeleteFunc([]string{o.TokenURL, o.TokenFile, o.TokenCommand}, func(s string) bool { return s == "" })
	switch {
	case len(given) != 1:
		return nil, errors.New("--sasl-mechanism oauthbearer needs exactly one of --oauth-token-url, --oauth-token-file and --oauth-token-command")
	case o.TokenFile != "":
		_, err := readFile(o.TokenFile)
		return func(context.Context) (token, error) { return readFile(o.TokenFile) }, err
	case o.TokenCommand != "":
		return func(ctx context.Context) (token, error) { return runCommand(ctx, o.TokenCommand) }, nil
	}
	return fromEndpoint(o)
}

func readFile(path string) (token, error) {
	file, err := os.Open(path)
	if err != nil {
		// Without the path, which may be a token that was given by mistake.
		return token{}, fmt.Errorf("opening --oauth-token-file: %w", errors.Unwrap(err))
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 2*maxTokenBytes))
	if err != nil {
		return token{}, fmt.Errorf("reading --oauth-token-file: %w", err)
	}
	return newToken(string(text)), nil
}

func runCommand(ctx context.Context, command string) (token, error) {
	shell, flag := "/bin/sh", "-c"
	if runtime.GOOS == "windows" {
		shell, flag = "cmd", "/C"
	}
	var output boundedOutput
	cmd := exec.CommandContext(ctx, shell, flag, command)
	cmd.Stdout, cmd.WaitDelay = &output, time.Second
	// A command may leave a helper behind that holds its output open.
	if err := cmd.Run(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		return token{}, fmt.Errorf("--oauth-token-command failed, and running it by hand shows why: %w", cmp.Or(ctx.Err(), output.err, err))
	}
	return newToken(string(output.text)), nil
}

type boundedOutput struct {
	text []byte
	err  error
}

func (b *boundedOutput) Write(data []byte) (int, error) {
	if len(b.text)+len(data) > maxTokenBytes {
		b.err = fmt.Errorf("it prints more than %d bytes", maxTokenBytes)
		return 0, b.err
	}
	b.text = append(b.text, data...)
	return len(data), nil
}

// fromEndpoint uses the grant for client credentials (RFC 6749, section 4.4).
func fromEndpoint(o Options) (fetchFunc, error) {
	address, err := url.Parse(o.TokenURL)
	if err != nil || address.Host == "" || address.Scheme != "https" && address.Scheme != "http" {
		return nil, errors.New("--oauth-token-url must begin with https:// or http:// and name a host")
	}
	if o.ClientID == "" {
		return nil, errors.New("--oauth-token-url needs --oauth-client-id")
	}
	client, err := httpClient(o.CA)
	if err != nil {
		return nil, err
	}
	config := &clientcredentials.Config{TokenURL: o.TokenURL, ClientID: o.ClientID, ClientSecret: o.ClientSecret, Scopes: strings.Fields(o.Scope)}
	return func(ctx context.Context) (token, error) {
		answer, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
		if err != nil {
			return token{}, endpointError(err)
		}
		t := newToken(answer.AccessToken)
		if !answer.Expiry.IsZero() {
			t.expiry = answer.Expiry // from a span of time, so it holds even if the clocks differ
		}
		return t, nil
	}, nil
}

func httpClient(caFile string) (*http.Client, error) {
	config, err := tlsfiles.Config("--oauth", caFile, "", "")
	if err != nil {
		return nil, err
	}
	return &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, DisableKeepAlives: true},
		// A redirect would take the secret to another address.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, nil
}

// A refusal is an answer of the token endpoint that only other settings can change.
type refusal struct{ error }

func isRefusal(err error) bool { return errors.As(err, new(refusal)) }

// errorCodes are those of RFC 6749. Any other text of an answer may repeat the request.
var errorCodes = []string{"invalid_request", "invalid_client", "invalid_grant", "unauthorized_client", "unsupported_grant_type", "invalid_scope"}

func endpointError(err error) error {
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		status := answer.Response.StatusCode
		text := fmt.Sprintf("--oauth-token-url answers with status %d", status)
		if slices.Contains(errorCodes, answer.ErrorCode) {
			text += " and " + answer.ErrorCode
		}
		if status >= 500 || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests {
			return errors.New(text)
		}
		return refusal{errors.New(text + ": check the address, --oauth-client-id, the secret and --oauth-scope")}
	}
	if invalid, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return refusal{fmt.Errorf("--oauth-token-url: %w: check --oauth-ca", invalid)}
	}
	if request, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("--oauth-token-url: %w", request.Err)
	}
	return errors.New("the answer of --oauth-token-url holds no access_token")
}
