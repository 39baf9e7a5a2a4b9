package kafka

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"
)

// A subscription is a member's topics. It lists only those that exist, since ConsumerGroup
// would ask the broker to create the others.
type subscription struct {
	client *Client
	wanted []string
	exists map[string]bool
	// listed is ConsumerGroup's own list, which it reads after asking the balancer for its
	// user data. Only changing it in place keeps the member's id, and so its lease. Its length is
	// fixed, so a topic that exists stands in for each that is missing.
	listed []string
}

func newSubscription(c *Client, topics []string) *subscription {
	return &subscription{client: c, wanted: slices.Clone(topics), exists: map[string]bool{}, listed: slices.Clone(topics)}
}

// await returns once one of the topics exists.
func (s *subscription) await(ctx context.Context) error {
	for first := true; ; first = false {
		for _, topic := range s.wanted {
			_, err := s.client.Describe(ctx, topic)
			if err != nil && !errors.Is(err, ErrNoTopic) {
				return err
			}
			s.exists[topic] = err == nil
		}
		if s.list() == nil {
			return nil
		}
		if first {
			s.client.log.Info("waiting for a topic to be created", zap.Strings("topics", s.wanted))
		}
		if err := s.client.sleep(ctx, 250*time.Millisecond); err != nil {
			return err
		}
	}
}

// refresh asks once about each topic, and keeps what it knew of one that gets no answer.
// It returns ErrNoTopic if none is left.
func (s *subscription) refresh(ctx context.Context) error {
	for _, topic := range s.wanted {
		if _, err := s.client.lookUp(ctx, topic); err == nil || errors.Is(err, ErrNoTopic) {
			s.exists[topic] = err == nil
		}
	}
	return s.list()
}

func (s *subscription) list() error {
	standIn := slices.IndexFunc(s.wanted, func(topic string) bool { return s.exists[topic] })
	if standIn < 0 {
		return ErrNoTopic
	}
	for i, topic := range s.wanted {
		if !s.exists[topic] {
			topic = s.wanted[standIn]
		}
		s.listed[i] = topic
	}
	return nil
}
