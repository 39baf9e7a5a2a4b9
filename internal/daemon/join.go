package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/pipeline"
	"github.com/starling-graph/starling/snapshot"
)

// join learns the number of shards, makes sure that the topics fit it, and joins the group.
// It returns the shards that the data folder has a store of.
func (s *shards) join(ctx context.Context, listening string) (stored []int32, err error) {
	count, err := s.countShards(ctx)
	if err != nil {
		return nil, err
	}
	if err := pipeline.PrepareTopics(ctx, s.cfg, s.client.ForShard(kafka.Shard{Of: count}), s.log); err != nil {
		return nil, err
	}
	for shard := range int32(count) {
		if _, err := os.Stat(filepath.Join(s.cfg.ShardDir(shard), snapshot.FileName)); err == nil {
			stored = append(stored, shard)
		}
	}
	address := s.cfg.Advertise
	if address == "" && listening != "" {
		address = reachable(listening, s.cfg.Brokers[0])
	}
	s.log.Info("joining the group", zap.Int("shards", count), zap.Int32s("stored", stored), zap.String("advertise", address))
	group, err := s.client.JoinGroup(kafka.GroupOptions{
		Name: s.cfg.Group, Shards: count, Standbys: s.cfg.Standbys, Sources: s.cfg.InputTopics(), CopyTopic: s.cfg.EpochTopic,
		SessionTimeout: s.cfg.SessionTimeout, Address: address, Stored: stored,
	})
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count, s.group = count, group
	return stored, nil
}

// countShards returns the number of partitions that the sources have, once one of them exists.
func (s *shards) countShards(ctx context.Context) (int, error) {
	for first := true; ; first = false {
		var found kafka.Topic
		for _, name := range s.cfg.InputTopics() {
			topic, err := s.client.Describe(ctx, name)
			switch {
			case errors.Is(err, kafka.ErrNoTopic):
			case err != nil:
				return 0, err
			case found.Partitions > 0 && topic.Partitions != found.Partitions:
				return 0, fmt.Errorf("under --sharded the sources need the same number of partitions, but %q has %d and %q has %d: "+
					"copy one, with its keys, to a topic with the other's number", found.Name, found.Partitions, name, topic.Partitions)
			default:
				found = topic
			}
		}
		if found.Partitions > 0 {
			return found.Partitions, nil
		}
		if first {
			s.log.Info("waiting for a topic to be created", zap.Strings("topics", s.cfg.InputTopics()))
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func explainShardCount(err error) error {
	if !errors.Is(err, kafka.ErrShardCount) {
		return err
	}
	return fmt.Errorf("%w. Another number of partitions moves keys between graphs, and topics that were published without --sharded mean "+
		"something else. Copy the events, with their keys, to topics that keep one number, and start with a new --output-topic and --data-dir", err)
}

// reachable returns a listener's address as other machines can use it. For one on every interface,
// that has the interface which leads to Kafka.
func reachable(listening, broker string) string {
	host, port, _ := net.SplitHostPort(listening)
	if !net.ParseIP(host).IsUnspecified() {
		return listening
	}
	route, err := net.Dial("udp", broker) // which sends nothing
	if err != nil {
		host, _ = os.Hostname()
		return net.JoinHostPort(host, port)
	}
	defer route.Close()
	host, _, _ = net.SplitHostPort(route.LocalAddr().String())
	return net.JoinHostPort(host, port)
}
