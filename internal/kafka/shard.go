package kafka

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Shard is one of several graphs, each of which has one partition of every topic.
// The zero value is a graph that has its topics to itself.
type Shard struct {
	Number int32
	Of     int
}

func (s Shard) String() string {
	if s.Of == 0 {
		return "a graph without shards"
	}
	return fmt.Sprintf("shard %d of %d", s.Number, s.Of)
}

// ErrShardCount matches the error of a topic that does not have one partition for each shard.
var ErrShardCount = errors.New("under --sharded, every topic needs one partition for each shard")

// ForShard returns a client to which each topic has a single partition 0, which is really the shard's.
// The code that reads and publishes one graph thus needs to know nothing of the others.
// It shares c's connections, and closing either closes both.
func (c *Client) ForShard(shard Shard) *Client { return &Client{cluster: c.cluster, shard: shard} }

// Shard returns the shard that the client sees.
func (c *Client) Shard() Shard { return c.shard }

// Partition returns the real number of a partition that the client sees.
func (s Shard) Partition(seen int32) int32 { return seen + s.Number }

// Qualify makes a name, such as a transactional id, the shard's own.
func (s Shard) Qualify(name string) string {
	if s.Of == 0 {
		return name
	}
	return fmt.Sprintf("%s.shard%d", name, s.Number)
}

// narrow turns a response about whole topics into one about the shard.
func (s Shard) narrow(resp kmsg.Response) error {
	if s.Of == 0 {
		return nil
	}
	switch r := resp.(type) {
	case *kmsg.MetadataResponse:
		for i := range r.Topics {
			t := &r.Topics[i]
			if n := len(t.Partitions); n > 0 && n != s.Of {
				return fmt.Errorf("it has %d partitions, but there are %d shards: %w", n, s.Of, ErrShardCount)
			}
			t.Partitions = slices.DeleteFunc(t.Partitions, func(p kmsg.MetadataResponseTopicPartition) bool { return p.Partition != s.Number })
		}
	case *kmsg.OffsetFetchResponse:
		for i := range r.Topics {
			t := &r.Topics[i]
			t.Partitions = slices.DeleteFunc(t.Partitions, func(p kmsg.OffsetFetchResponseTopicPartition) bool { return p.Partition != s.Number })
		}
	}
	renumber(resp, -s.Number)
	return nil
}

// renumber adds to each partition number of a request or response. They all keep them in
// Topics[i].Partitions[j], as a plain number or as the field Partition.
func renumber(message any, by int32) {
	if by == 0 {
		return
	}
	topics := reflect.ValueOf(message).Elem().FieldByName("Topics")
	if !topics.IsValid() {
		return
	}
	for _, topic := range topics.Seq2() {
		partitions := topic.FieldByName("Partitions")
		if !partitions.IsValid() {
			return
		}
		for _, partition := range partitions.Seq2() {
			if partition.Kind() == reflect.Struct {
				partition = partition.FieldByName("Partition")
			}
			partition.SetInt(partition.Int() + int64(by))
		}
	}
}
