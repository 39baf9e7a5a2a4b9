// Package subscriber follows Starling's output and hands over whole epochs.
//
// Whoever applies each [Update] in turn holds, after each, exactly the clustering of that
// update's epoch. This is so in both delivery modes, and across crashes, takeovers, broker
// restarts, compaction and re-created topics: half an epoch is never handed over.
//
// A Subscriber joins no consumer group and stores nothing. It starts with the present
// clustering, and keeps each vertex's cluster in memory.
package subscriber

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/kafka/oauth"
	"github.com/starling-graph/starling/internal/message"
)

type (
	// A ClusterID names a cluster for as long as it lives, and no other cluster afterwards.
	ClusterID = message.ClusterID
	// An Assignment has the fields Vertex, Cluster, Previous and Epoch.
	Assignment = message.Assignment
	// An Epoch is an epoch record: its number Epoch, the counts Vertices, Edges and Clusters,
	// the Score under the objective ObjectiveName, measures such as Modularity, and by topic the
	// SourceOffsets up to which it reflects the input. docs/subscribing.md lists the rest.
	Epoch = message.Epoch
	// Offsets map a topic's partitions to the next offset to read.
	Offsets = message.Offsets
)

// NoCluster is the Cluster of a vertex that left the graph, and the Previous of one that is new.
const NoCluster = message.NoCluster

// An Update leads from the clustering of one epoch to that of a later one. That is the next
// epoch, unless the subscriber has fallen so far behind that compaction has thinned it out.
type Update struct {
	Epoch Epoch
	// Changes has one entry for each vertex whose cluster differs from the last update's,
	// sorted by vertex. It is empty when the input moved on and the clusters did not.
	Changes []Assignment
	// Full marks the first update, and any for which the topic had to be read afresh, as
	// after it was re-created. Changes then lists every vertex, as it was last published,
	// and those that left since the last update. Drop any other vertex that you hold.
	Full bool
}

// Options say what to follow. Only Brokers is required.
type Options struct {
	Brokers     []string // as host:port
	OutputTopic string   // "clusters" by default; a finer level has its own, such as "clusters.level1"
	EpochTopic  string   // OutputTopic + ".epochs" by default

	TLS                    bool
	TLSCA, TLSCert, TLSKey string // PEM files, each optional
	TLSServerName          string

	SASLMechanism          string // "", "plain", "scram-sha-256", "scram-sha-512" or "oauthbearer"
	SASLUser, SASLPassword string

	// Under "oauthbearer", set one of OAuthTokenURL, OAuthTokenFile and OAuthTokenCommand.
	// Tokens are renewed before they expire.
	OAuthTokenURL                    string // takes client credentials
	OAuthClientID, OAuthClientSecret string
	OAuthScope                       string            // optional, with spaces between scopes
	OAuthCA                          string            // an optional PEM file for OAuthTokenURL
	OAuthTokenFile                   string            // holds a token
	OAuthTokenCommand                string            // prints a token, and is run by the shell
	OAuthExtensions                  map[string]string // optional, such as Confluent Cloud's logicalCluster

	// Logger is told what the subscriber waits for, and why it starts over. It may be nil.
	Logger *zap.Logger
}

// ErrNoEpoch is the error of [Current] when the topics hold no whole epoch.
var ErrNoEpoch = errors.New("no whole epoch to read")

// A Subscriber follows one output topic. One goroutine uses it at a time.
type Subscriber struct {
	client *kafka.Client
	log    *zap.Logger
	epochs epochReader
	output outputReader
	// following is the number of the epoch that would follow the last update without a gap.
	// It is 0 while the subscriber makes for the latest epoch instead.
	following int64
}

// New returns a Subscriber, which connects when it is first used.
func New(o Options) (*Subscriber, error) {
	if len(o.Brokers) == 0 {
		return nil, errors.New("subscriber: Options.Brokers is empty")
	}
	log := cmp.Or(o.Logger, zap.NewNop())
	client, err := kafka.NewClient(kafka.Options{
		Brokers: o.Brokers, Logger: log,
		TLS: o.TLS, TLSCA: o.TLSCA, TLSCert: o.TLSCert, TLSKey: o.TLSKey, TLSServerName: o.TLSServerName,
		SASLMechanism: o.SASLMechanism, SASLUser: o.SASLUser, SASLPassword: o.SASLPassword,
		OAuth: oauth.Options{
			TokenURL: o.OAuthTokenURL, ClientID: o.OAuthClientID, ClientSecret: o.OAuthClientSecret, Scope: o.OAuthScope, CA: o.OAuthCA,
			TokenFile: o.OAuthTokenFile, TokenCommand: o.OAuthTokenCommand, Extensions: o.OAuthExtensions,
		},
	})
	if err != nil {
		return nil, err
	}
	output := cmp.Or(o.OutputTopic, "clusters")
	return &Subscriber{
		client: client,
		log:    log,
		epochs: epochReader{client: client, log: log, name: cmp.Or(o.EpochTopic, output+".epochs")},
		output: outputReader{
			client: client, log: log, name: output, afresh: true,
			position: message.Offsets{}, held: map[string]ClusterID{}, pending: map[string]Assignment{},
		},
	}, nil
}

// Close releases the connections.
func (s *Subscriber) Close() {
	s.epochs.stop()
	s.client.Close()
}

// Current returns the clustering of the latest epoch as a Full update.
// It waits for a broker, but not for an epoch: see [ErrNoEpoch].
func Current(ctx context.Context, o Options) (Update, error) {
	s, err := New(o)
	if err != nil {
		return Update{}, err
	}
	defer s.Close()
	return s.attempt(ctx)
}

// Next returns the next update. It waits for brokers, topics and epochs for as long as ctx
// lasts, and fails otherwise only for a cause that waiting will not remove, such as a wrong
// password. It may be called again after any error, and nothing is lost.
func (s *Subscriber) Next(ctx context.Context) (Update, error) {
	for reported := ""; ; {
		if s.following == 0 || len(s.epochs.queue) > 0 {
			update, err := s.attempt(ctx)
			if !errors.Is(err, ErrNoEpoch) {
				return update, err
			}
			if err.Error() != reported {
				reported = err.Error()
				s.log.Info("waiting for an epoch", zap.String("reason", reported))
			}
		}
		if err := s.epochs.await(ctx); errors.Is(err, errSkipAhead) {
			s.following = 0
		} else if err != nil {
			return Update{}, err
		}
	}
}

// attempt returns the next update if the topics hold one, and otherwise ErrNoEpoch with the reason.
func (s *Subscriber) attempt(ctx context.Context) (Update, error) {
	for {
		update, err := s.step(ctx)
		if errors.Is(err, kafka.ErrNoTopic) {
			err = fmt.Errorf("%w: %w", ErrNoEpoch, err)
		}
		if !lostPlace(err) && (s.following == 0 || !errors.Is(err, ErrNoEpoch)) {
			return update, err
		}
		s.following = 0
	}
}

// errSkipAhead says that an epoch cannot be had whole. Compaction keeps only what
// is latest, so the latest epoch is the one to try.
var errSkipAhead = errors.New("skip to the latest epoch")

func (s *Subscriber) step(ctx context.Context) (Update, error) {
	inStep := s.following > 0
	if !inStep {
		if err := s.epochs.skipToLatest(ctx); err != nil {
			return Update{}, err
		}
	}
	if len(s.epochs.queue) == 0 {
		return Update{}, fmt.Errorf("%w: topic %q has no record of one yet", ErrNoEpoch, s.epochs.name)
	}
	epoch := s.epochs.queue[0]
	if err := s.output.readTo(ctx, epoch); err != nil {
		return Update{}, err
	}
	if inStep && (epoch.Epoch != s.following || !s.output.sawAllOf(epoch)) {
		return Update{}, errSkipAhead
	}
	if vertices := s.output.vertices(); vertices != epoch.Vertices {
		if !s.output.afresh {
			s.output.startOver("what was read does not add up to the epoch's vertices, as when tombstones expire unread")
			return Update{}, errSkipAhead
		}
		return Update{}, fmt.Errorf("%w: epoch %d has %d vertices, but topic %q holds %d up to there; "+
			"if the next epoch does not mend that, delete the topic and Starling fills it again",
			ErrNoEpoch, epoch.Epoch, epoch.Vertices, s.output.name, vertices)
	}
	s.epochs.queue, s.following = s.epochs.queue[1:], epoch.Epoch+1
	return s.output.handOver(epoch), nil
}
