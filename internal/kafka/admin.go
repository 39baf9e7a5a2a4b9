package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/twmb/franz-go/pkg/kerr"
	"go.uber.org/zap"
)

// A TopicSpec says how to create a topic. A number left 0 takes the broker's default.
type TopicSpec struct {
	Name                          string
	Partitions, ReplicationFactor int
	// Config holds a few settings. All but cleanup.policy are left out, with a warning,
	// where a cluster refuses them, as managed services do.
	Config map[string]string
}

// Ensure creates a topic if it is missing, and returns once the leaders of a new topic answer.
// A topic that exists is left as it is, and takes no right to create topics.
func (c *Client) Ensure(ctx context.Context, spec TopicSpec) (Topic, error) {
	topic, err := c.Describe(ctx, spec.Name)
	if !errors.Is(err, ErrNoTopic) {
		return topic, err
	}
	err = c.retry(ctx, fmt.Sprintf("creating topic %q", spec.Name), func() error {
		l, err := c.lookUp(ctx, spec.Name)
		if errors.Is(err, ErrNoTopic) {
			if err := c.createAsAllowed(ctx, cmp.Or(l.controller, l.brokers[0]), spec); err != nil {
				return err
			}
			l, err = c.lookUp(ctx, spec.Name)
		}
		if errors.Is(err, ErrNoTopic) {
			return retriableError("the brokers have yet to hear of it")
		}
		topic = l.Topic
		return err
	})
	if err != nil {
		return Topic{}, err
	}
	_, err = c.Bounds(ctx, spec.Name)
	return topic, err
}

// createAsAllowed creates the topic with as many of its settings as the cluster takes. It has
// to try, since a refusal need not name the setting.
func (c *Client) createAsAllowed(ctx context.Context, controller string, spec TopicSpec) (err error) {
	optional := slices.DeleteFunc(slices.Sorted(maps.Keys(spec.Config)), func(name string) bool { return name == "cleanup.policy" })
	var refusal error
	for _, omitted := range subsets(optional) {
		reduced := spec
		reduced.Config = maps.Clone(spec.Config)
		maps.DeleteFunc(reduced.Config, func(name, _ string) bool { return slices.Contains(omitted, name) })
		err = c.create(ctx, controller, reduced)
		if err == nil && refusal != nil {
			c.log.Warn("the cluster refused settings of a new topic, which has the cluster's defaults for them",
				zap.String("topic", spec.Name), zap.Strings("settings", omitted), zap.Error(refusal))
		}
		if !isAny(err, kerr.InvalidConfig, kerr.PolicyViolation, kerr.InvalidRequest) {
			break
		}
		refusal = cmp.Or(refusal, err)
	}
	return err
}

// subsets returns every subset of names, the smallest first.
func subsets(names []string) [][]string {
	all := [][]string{nil}
	for _, name := range names {
		for _, subset := range all {
			all = append(all, append(slices.Clip(subset), name))
		}
	}
	slices.SortStableFunc(all, func(a, b []string) int { return cmp.Compare(len(a), len(b)) })
	return all
}

func (c *Client) create(ctx context.Context, controller string, spec TopicSpec) error {
	topic := createtopics.RequestTopic{
		Name:              spec.Name,
		NumPartitions:     int32(cmp.Or(c.shard.Of, spec.Partitions, -1)),
		ReplicationFactor: int16(cmp.Or(spec.ReplicationFactor, -1)),
	}
	for name, value := range spec.Config {
		topic.Configs = append(topic.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}
	req := &createtopics.Request{Topics: []createtopics.RequestTopic{topic}, TimeoutMs: int32(c.timeout.Milliseconds())}
	resp, err := administer[*createtopics.Response](ctx, c, controller, req)
	if err != nil {
		return err
	}
	for _, t := range resp.Topics {
		switch err := brokerError(t.ErrorCode, "Create on the topic, or create the topic beforehand"); {
		case err == nil:
			c.log.Info("created a topic", zap.String("topic", spec.Name))
		case errors.Is(err, ErrDenied):
			return err
		case errors.Is(err, kerr.InvalidReplicationFactor) && spec.ReplicationFactor == 0:
			// The cluster's own default can be out of reach only while a broker is away.
			return retriableError(withMessage(err, t.ErrorMessage).Error())
		case !errors.Is(err, kerr.TopicAlreadyExists):
			return withMessage(err, t.ErrorMessage)
		}
	}
	return nil
}

// TopicConfig returns a topic's settings, defaults included. It may return ErrNoTopic or ErrDenied.
func (c *Client) TopicConfig(ctx context.Context, name string) (map[string]string, error) {
	config := map[string]string{}
	req := &describeconfigs.Request{Resources: []describeconfigs.RequestResource{
		{ResourceType: int8(kafkago.ResourceTypeTopic), ResourceName: name},
	}}
	err := c.retry(ctx, fmt.Sprintf("reading the settings of topic %q", name), func() error {
		l, err := c.lookUp(ctx, name)
		if err != nil {
			return err
		}
		resp, err := administer[*describeconfigs.Response](ctx, c, cmp.Or(l.leaders[0], l.brokers[0]), req)
		if err != nil {
			return err
		}
		for _, resource := range resp.Resources {
			if resource.ErrorCode == kerr.UnknownServerError.Code {
				// Not retried: a service may always answer so, and callers can do without the settings.
				return fmt.Errorf("%s %s", kerr.UnknownServerError.Message, resource.ErrorMessage)
			}
			if err := brokerError(resource.ErrorCode, "DescribeConfigs on the topic"); err != nil {
				return err
			}
			for _, entry := range resource.ConfigEntries {
				config[entry.ConfigName] = entry.ConfigValue
			}
		}
		return nil
	})
	return config, err
}

// administer sends one of kafka-go's admin requests, once.
func administer[Response kafkago.Response](ctx context.Context, c *Client, address string, req kafkago.Request) (resp Response, err error) {
	err = c.withConn(ctx, address, func(cn *conn) error {
		answer, err := cn.administer(req)
		resp, _ = answer.(Response)
		return err
	})
	return resp, err
}

// withMessage adds the broker's own words to its error.
func withMessage(err error, message string) error {
	if message == "" {
		return err
	}
	return fmt.Errorf("%w The broker says: %s", err, message)
}
