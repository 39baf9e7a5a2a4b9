package message

import (
	"maps"
	"slices"
)

// An Input says how far one source has been read.
type Input struct {
	Topic   string // empty in a record without source_offsets
	TopicID string // empty where the brokers have no topic ids
	Offsets Offsets
}

// Inputs are the sources of a graph.
type Inputs []Input

// Of returns the offsets of a topic, unless they are those of another topic of its name.
func (inputs Inputs) Of(topic, topicID string) (Offsets, bool) {
	for _, in := range inputs {
		if in.TopicID == topicID && (topicID != "" || in.Topic == topic) {
			return in.Offsets, true
		}
	}
	return nil, false
}

// Reached reports whether each source of target has been read at least as far.
func (inputs Inputs) Reached(target Inputs) bool {
	return !slices.ContainsFunc(target, func(in Input) bool {
		offsets, _ := inputs.Of(in.Topic, in.TopicID)
		return !offsets.Reached(in.Offsets)
	})
}

// ByTopic returns the offsets of each topic.
func (inputs Inputs) ByTopic() map[string]Offsets {
	offsets := make(map[string]Offsets, len(inputs))
	for _, in := range inputs {
		offsets[in.Topic] = in.Offsets
	}
	return offsets
}

// Inputs returns the sources that the epoch was made from. A nil epoch has none.
func (e *Epoch) Inputs() (inputs Inputs) {
	if e == nil {
		return nil
	}
	if e.SourceOffsets == nil {
		return Inputs{{TopicID: e.InputTopicID, Offsets: e.InputOffsets}}
	}
	for _, topic := range slices.Sorted(maps.Keys(e.SourceOffsets)) {
		inputs = append(inputs, Input{topic, e.SourceTopicIDs[topic], e.SourceOffsets[topic]})
	}
	return inputs
}

// SetInputs records the sources that have been read, of which the one named first also has fields of its own.
func (e *Epoch) SetInputs(first string, inputs Inputs) {
	e.InputOffsets = Offsets{0: 0} // of a topic that does not exist yet
	e.SourceOffsets, e.SourceTopicIDs = inputs.ByTopic(), map[string]string{}
	for _, in := range inputs {
		e.SourceTopicIDs[in.Topic] = in.TopicID
		if in.Topic == first {
			e.InputOffsets, e.InputTopicID = in.Offsets, in.TopicID
		}
	}
}
