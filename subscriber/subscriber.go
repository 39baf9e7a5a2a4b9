// Package subscriber follows Starling's output and hands over whole epochs.
//
// Whoever applies each [Update] in turn holds, after each, exactly the clustering of that
// update's epoch. This is so in both delivery modes, and across crashes, takeovers, broker
// restarts, compaction and re-created topics: half an epoch is never handed over.
//
// A Subscriber joins no consumer group and stores nothing. It starts with the present
// clustering, and keeps each vertex's cluster in memory.
//
// If the daemon is sharded, a Subscriber follows every shard, and all of this holds for each.
// An update then belongs to one shard, which Epoch.Shard and each change's Shard name. Key what
// you hold by shard and vertex, since one name in two shards is two vertices.
package subscriber

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/kafka/oauth"
	"github.com/starling-graph/starling/internal/message"
)

type (
	// A ClusterID names a cluster for as long as it lives, and no other cluster afterwards.
	ClusterID = message.ClusterID
	// An Assignment has the fields Vertex, Cluster, Previous and Epoch, and Shard, which is nil without shards.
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
	// With shards, all of this is about the vertices of the update's shard.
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

	ready    []Update // whole, and not yet returned
	reported string   // what it last said that it waits for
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
		output: outputReader{client: client, log: log, name: output},
	}, nil
}

// Close releases the connections.
func (s *Subscriber) Close() {
	s.epochs.stop()
	s.client.Close()
}

// Current returns the clustering of the latest epoch as a Full update.
// It waits for a broker, but not for an epoch: see [ErrNoEpoch].
//
// For a sharded output it joins the updates of [CurrentByShard]. No one epoch describes
// that, so Epoch then has only Shards, and the totals of Vertices, Edges and Clusters.
func Current(ctx context.Context, o Options) (Update, error) {
	updates, err := CurrentByShard(ctx, o)
	if err != nil {
		return Update{}, err
	}
	if updates[0].Epoch.Shard == nil {
		return updates[0], nil
	}
	all := Update{Epoch: Epoch{Shards: len(updates)}, Full: true}
	for _, update := range updates {
		all.Changes = append(all.Changes, update.Changes...)
		all.Epoch.Vertices += update.Epoch.Vertices
		all.Epoch.Edges += update.Epoch.Edges
		all.Epoch.Clusters += update.Epoch.Clusters
	}
	return all, nil
}

// CurrentByShard returns a Full update of each shard's latest epoch, in the order of the shards,
// or a single one if there are no shards. It fails with [ErrNoEpoch] if any shard lacks one.
func CurrentByShard(ctx context.Context, o Options) ([]Update, error) {
	s, err := New(o)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := s.attempt(ctx); err != nil {
		return nil, err
	}
	slices.SortFunc(s.ready, func(a, b Update) int { return cmp.Compare(shardOf(a.Epoch), shardOf(b.Epoch)) })
	for shard := range max(s.ready[0].Epoch.Shards, 1) {
		if shard >= len(s.ready) || int(shardOf(s.ready[shard].Epoch)) != shard {
			return nil, fmt.Errorf("%w: topic %q has no record of shard %d yet", ErrNoEpoch, s.epochs.name, shard)
		}
	}
	return s.ready, nil
}

// Next returns the next update. It waits for brokers, topics and epochs for as long as ctx
// lasts, and fails otherwise only for a cause that waiting will not remove, such as a wrong
// password. It may be called again after any error, and nothing is lost.
//
// The shards take turns, and one that has no whole epoch holds up no other.
func (s *Subscriber) Next(ctx context.Context) (Update, error) {
	for len(s.ready) == 0 {
		err := s.attempt(ctx)
		if err != nil && !errors.Is(err, ErrNoEpoch) {
			return Update{}, err
		}
		if reason := fmt.Sprint(err); reason != s.reported {
			s.reported = reason
			if err != nil {
				s.log.Info("waiting for an epoch", zap.String("reason", reason))
			}
		}
		if len(s.ready) == 0 {
			if err := cmp.Or(s.epochs.await(ctx), ctx.Err()); err != nil {
				return Update{}, err
			}
		}
	}
	update := s.ready[0]
	s.ready[0], s.ready = Update{}, s.ready[1:]
	return update, nil
}

// attempt makes ready the next update of each graph that the topics hold one of.
// It returns ErrNoEpoch with the reason if some graph's cannot be had, or there is no record at all.
func (s *Subscriber) attempt(ctx context.Context) error {
	for {
		err := s.step(ctx)
		switch {
		case errors.Is(err, kafka.ErrNoTopic):
			return fmt.Errorf("%w: %w", ErrNoEpoch, err)
		case !lostPlace(err):
			return err
		}
	}
}

// step returns errSkipAhead if some graph has fallen out of step, and another try may help.
func (s *Subscriber) step(ctx context.Context) error {
	if !s.epochs.placed || slices.ContainsFunc(s.due(), func(g *graph) bool { return g.following == 0 }) {
		if err := s.epochs.skipToLatest(ctx); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(s.epochs.graphs, func(g *graph) bool { return g.term > 0 }) {
		return fmt.Errorf("%w: topic %q has no record of one yet", ErrNoEpoch, s.epochs.name)
	}
	due := s.due()
	if len(due) == 0 {
		return nil
	}
	outcomes, err := s.output.advance(ctx, due)
	if lostPlace(err) || errors.Is(err, kafka.ErrNoTopic) {
		for _, g := range due {
			g.skipAhead()
		}
	}
	if err != nil {
		return err
	}
	var again, waiting error
	for i, outcome := range outcomes {
		switch {
		case outcome.err == nil:
			s.ready = append(s.ready, outcome.update)
		case due[i].following > 0 || lostPlace(outcome.err):
			due[i].skipAhead()
			again = errSkipAhead
		default:
			waiting = cmp.Or(waiting, outcome.err)
		}
	}
	return cmp.Or(again, waiting)
}

// due returns the graphs with an epoch to hand over.
func (s *Subscriber) due() []*graph {
	return slices.DeleteFunc(slices.Clone(s.epochs.graphs), func(g *graph) bool { return len(g.queue) == 0 })
}
