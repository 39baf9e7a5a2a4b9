package pipeline

import (
	"fmt"
	"maps"
	"slices"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A position says which input the graph reflects. It commits with the graph.
type position struct {
	// Position is that of the source whose edges the graph holds without a source's name,
	// which is the topic that the store began with. Others have their topic as their name.
	consumer.Position
	Others []consumer.Position `json:"others,omitempty"`
	// Under --sharded, partition 0 of each position stands for partition Shard of Shards.
	Shard  int32 `json:"shard,omitempty"`
	Shards int   `json:"shards,omitempty"`
	// Unproven is set while the graph may lack input that the output reflects,
	// until it has been compared with an epoch record.
	Unproven bool `json:"unproven,omitempty"`
}

// A source is a configured topic, as the store knows it.
type source struct {
	name     string            // of its edges in the graph
	position consumer.Position // without offsets until the topic has been found
}

// sourcesOf finds each topic's place in a stored position. It also returns the sources that are no longer wanted.
func sourcesOf(stored position, topics []string) (sources, dropped []source) {
	known := []source{{"", stored.Position}}
	if len(topics) == 1 && len(stored.Others) == 0 {
		return known, nil // if the topic is another, the consumer says so
	}
	for _, other := range stored.Others {
		known = append(known, source{other.Topic, other})
	}
	known = slices.DeleteFunc(known, func(s source) bool { return len(s.position.Offsets) == 0 })
	unnamedFree := len(stored.Offsets) == 0
	for _, topic := range topics {
		i := slices.IndexFunc(known, func(s source) bool { return s.position.Topic == topic })
		switch {
		case i >= 0:
			sources = append(sources, known[i])
			known = slices.Delete(known, i, i+1)
		case unnamedFree:
			sources, unnamedFree = append(sources, source{}), false
		default:
			sources = append(sources, source{name: topic})
		}
	}
	return sources, known
}

// position returns what to store.
func (s *state) position() position {
	p := position{Shard: s.shard.Number, Shards: s.shard.Of, Unproven: s.unproven}
	for _, source := range s.sources {
		if source.name == "" {
			p.Position = source.position
		} else if len(source.position.Offsets) > 0 {
			p.Others = append(p.Others, source.position)
		}
	}
	return p
}

// dropSources removes the edges of sources that are no longer configured, if that is allowed.
func (s *state) dropSources(dropped []source, allowed bool) error {
	for _, source := range dropped {
		if !allowed {
			return fmt.Errorf("the store holds the events of topic %q, which is not among the sources. "+
				"Put it back, or start with --accept-gap to remove its edges", source.position.Topic)
		}
		s.graph.Apply([]snapshot.Event{{Op: snapshot.Clear, Scope: &snapshot.Scope{Source: source.name}}})
		s.dirty = true
	}
	return nil
}

// advance moves each source to its progress, and reports whether any has moved.
func (s *state) advance(progress []consumer.Progress) (moved bool) {
	for i, next := range progress {
		at := &s.sources[i].position
		moved = moved || at.TopicID != next.Position.TopicID || !maps.Equal(at.Offsets, next.Position.Offsets)
		*at = next.Position
	}
	return moved
}

// inputs returns how far the graph reflects each source that has been found.
func (s *state) inputs() (inputs message.Inputs) {
	for _, source := range s.sources {
		inputs = appendInput(inputs, source.position)
	}
	return inputs
}

func inputsOf(progress []consumer.Progress) (inputs message.Inputs) {
	for _, source := range progress {
		inputs = appendInput(inputs, source.Position)
	}
	return inputs
}

func appendInput(inputs message.Inputs, p consumer.Position) message.Inputs {
	if len(p.Offsets) == 0 {
		return inputs
	}
	return append(inputs, message.Input{Topic: p.Topic, TopicID: p.TopicID, Offsets: p.Offsets})
}
