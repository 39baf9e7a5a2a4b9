package oauth

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/sasl"
)

// separator ends each field of the client's message. By itself it acknowledges a refusal.
const separator = "\x01"

var extensionForm = regexp.MustCompile(`^[A-Za-z]+=[ -~]+$`)

func encodeExtensions(extensions []string) (string, error) {
	var encoded strings.Builder
	for i, extension := range extensions {
		if !extensionForm.MatchString(extension) || strings.HasPrefix(extension, "auth=") {
			return "", fmt.Errorf(`entry %d of --oauth-extensions must be key=value, in ASCII, with a key of letters other than "auth"`, i+1)
		}
		encoded.WriteString(extension + separator)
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
