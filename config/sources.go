package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A Source is one input topic of the graph.
type Source struct {
	Topic string
	// Settings are those of the group Formats that the source has of its own, by name.
	// For the others it has the Config's.
	Settings map[string]string
}

// InputTopics returns the topic of each source.
func (c Config) InputTopics() (topics []string) {
	if len(c.Sources) == 0 {
		return []string{c.InputTopic}
	}
	for _, source := range c.Sources {
		topics = append(topics, source.Topic)
	}
	return topics
}

// Inputs returns, for each source, the Config that reads it alone: with its topic
// as InputTopic and its settings in place. Without Sources that is c itself.
func (c Config) Inputs() ([]Config, error) {
	sources := c.Sources
	if len(sources) == 0 {
		return []Config{c}, c.checkFormats()
	}
	c.Sources = nil
	inputs := make([]Config, len(sources))
	for i, source := range sources {
		inputs[i] = c
		if err := inputs[i].become(source); err != nil {
			return nil, fmt.Errorf("source %s: %w", source.Topic, err)
		}
	}
	return inputs, nil
}

func (c *Config) become(source Source) error {
	c.InputTopic = source.Topic
	settings := c.settings()
	for _, name := range slices.Sorted(maps.Keys(source.Settings)) {
		i := slices.IndexFunc(settings, func(s setting) bool { return s.name == name })
		switch {
		case i < 0:
			return fmt.Errorf("the key %q is not a setting: %s", name, advice(name, canonical))
		case settings[i].group != Formats:
			return fmt.Errorf("%s holds for the whole graph: set it outside sources", name)
		case settings[i].value.kind == kindSecret:
			return fmt.Errorf("sources hold no secret: use %s%s, or set %[1]s outside them", name, fileSuffix)
		}
		if err := settings[i].value.assign(name, source.Settings[name]); err != nil {
			return err
		}
	}
	return c.checkFormats()
}

// settleSources checks each source, and makes the first the input topic. Another input topic
// would go unread, unless it is a source too, as in a file that the daemon shares with send.
func (c *Config) settleSources() error {
	if len(c.Sources) > 0 {
		if c.InputTopic != Default().InputTopic && !slices.ContainsFunc(c.Sources, func(s Source) bool { return s.Topic == c.InputTopic }) {
			return fmt.Errorf("input-topic %q is not among the sources: add it there, or drop it", c.InputTopic)
		}
		c.InputTopic = c.Sources[0].Topic
	}
	_, err := c.Inputs()
	return err
}

// sourceList is a list of mappings in YAML, and so also in JSON.
func sourceList(field *[]Source) value {
	v := parsed(field, kindSources, formatSources, parseSources)
	v.private = true
	return v
}

func formatSources(sources []Source) string {
	if len(sources) == 0 {
		return ""
	}
	list := make([]map[string]string, len(sources))
	for i, source := range sources {
		list[i] = map[string]string{"topic": source.Topic}
		maps.Copy(list[i], source.Settings)
	}
	text, _ := json.Marshal(list) // strings always encode
	return string(text)
}

func parseSources(text string) ([]Source, error) {
	var list []map[string]yaml.Node
	if err := yaml.Unmarshal([]byte(text), &list); err != nil {
		if _, repeated, ok := strings.Cut(err.Error(), "mapping key "); ok {
			key, _, _ := strings.Cut(repeated, " already")
			return nil, fmt.Errorf("a source sets %s twice: start each source with a hyphen", key)
		}
		return nil, errors.New("want a list such as [{topic: payments, u-field: payer}, {topic: logins}]")
	}
	var sources []Source
	for i, keys := range list {
		settings := map[string]string{}
		for key, node := range keys {
			text, ok := nodeText(&node, "")
			if !ok {
				return nil, fmt.Errorf("in source %d, %s takes a plain value, not a nested one: put it in quotes", i+1, key)
			}
			settings[canonical(key)] = text
		}
		source := Source{Topic: settings["topic"], Settings: settings}
		if source.Topic == "" {
			return nil, fmt.Errorf("source %d has no topic", i+1)
		}
		delete(settings, "topic")
		sources = append(sources, source)
	}
	return sources, nil
}
