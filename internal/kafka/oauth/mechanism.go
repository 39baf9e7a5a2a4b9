package oauth

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/sasl"
)

// separator ends each field of the client's message. By itself it acknowledges a refusal.
const separator = "\x01"

var (
	extensionName  = regexp.MustCompile(`^[A-Za-z]+$`)
	extensionValue = regexp.MustCompile(`^[ -~]+$`)
)

func encodeExtensions(extensions map[string]string) (string, error) {
	var encoded strings.Builder
	for _, name := range slices.Sorted(maps.Keys(extensions)) {
		if !extensionName.MatchString(name) || name == "auth" || !extensionValue.MatchString(extensions[name]) {
			return "", fmt.Errorf(`--oauth-extensions has %q, but needs names of letters other than "auth", and values in printable ASCII`, name)
		}
		encoded.WriteString(name + "=" + extensions[name] + separator)
	}
	return encoded.String(), nil
}

// Mechanism returns OAUTHBEARER for a dialer. A broker may close a connection once its token has
// expired, so each authentication tells expires when to replace the connection: after the
// source has renewed the token, and before it runs out.
func (s *Source) Mechanism(expires func(replaceAt time.Time)) sasl.Mechanism {
	return mechanism{s, expires}
}

type mechanism struct {
	source  *Source
	expires func(time.Time)
}

func (mechanism) Name() string { return "OAUTHBEARER" }

func (m mechanism) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	t, err := m.source.token(ctx)
	if err != nil {
		return nil, nil, err
	}
	m.expires(time.Now().Add(max(t.remaining()/5*4, minInterval)))
	return m, []byte("n,," + separator + "auth=Bearer " + t.text + separator + m.source.extensions + separator), nil
}

// Next is done at an empty challenge. Any other describes a refusal, which the broker
// completes with an error once it is acknowledged.
func (mechanism) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	return len(challenge) == 0, []byte(separator), nil
}
