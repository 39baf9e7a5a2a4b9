package oauth

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	// assumedLife is that of a token which does not state its own.
	assumedLife = 10 * time.Minute
	// maxLife keeps an absurd expiry from overflowing a duration.
	maxLife       = 365 * 24 * time.Hour
	maxTokenBytes = 64 << 10
)

var errSlow = errors.New("none has come yet")

type token struct {
	text   string
	expiry time.Time
}

// newToken takes the expiry from the claim "exp" if text is a JSON Web Token. The broker checks the signature.
func newToken(text string) token {
	t := token{text: strings.TrimSpace(text), expiry: time.Now().Add(assumedLife)}
	parts := strings.Split(t.text, ".")
	if len(parts) != 3 {
		return t
	}
	var claims struct{ Exp float64 }
	payload, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(parts[1], "="))
	if err == nil && json.Unmarshal(payload, &claims) == nil && claims.Exp > 0 {
		t.expiry = time.UnixMilli(int64(min(claims.Exp*1000, float64(time.Now().Add(maxLife).UnixMilli()))))
	}
	return t
}

// remaining goes by the wall clock, which also runs while a machine sleeps.
func (t token) remaining() time.Duration { return time.Until(t.expiry.Round(0)) }

func (t token) check() error {
	switch {
	case t.text == "":
		return errors.New("it is empty")
	case len(t.text) > maxTokenBytes:
		return fmt.Errorf("it has more than %d bytes", maxTokenBytes)
	case strings.ContainsFunc(t.text, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' }):
		return errors.New(`it holds a space, a quote or a character beyond ASCII: give the token alone, without "Bearer" or JSON around it`)
	case t.remaining() <= 0:
		return fmt.Errorf("it expired at %s", t.expiry.UTC().Format(time.RFC3339))
	}
	return nil
}
