package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// readFile reads a YAML mapping from settings' names to values. No path means no settings.
func readFile(path string) (layer, error) {
	found := layer{}
	if path == "" {
		return found, nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the config file: %w", err)
	}
	if line := firstLineNotUnicode(content); line > 0 {
		return nil, fmt.Errorf("%s:%d: the line is not UTF-8, but perhaps Windows-1252: save the file as UTF-8", path, line)
	}
	pairs, err := parseMapping(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i := 0; i < len(pairs); i += 2 {
		key := pairs[i]
		place := fmt.Sprintf("%s:%d", path, key.Line)
		s, known := lookUp(key.Value)
		if !known {
			return nil, fmt.Errorf("%s: the key %q is not a setting: %s", place, key.Value, advice(key.Value, canonical))
		}
		if _, again := found[s.name]; again {
			return nil, fmt.Errorf("%s: %s is set twice", place, s.name)
		}
		text, ok := nodeText(pairs[i+1], s.value.kind)
		if !ok {
			return nil, fmt.Errorf("%s: %s takes a plain value, not a nested one", place, s.name)
		}
		// Unquoted, a secret that starts with #, ! or & reads as nothing, which would turn authentication off.
		if s.value.kind == kindSecret && text == "" && pairs[i+1].Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) == 0 {
			return nil, fmt.Errorf("%s: %s has no value: put it in quotes", place, s.name)
		}
		found[s.name] = entry{text, place + ": " + s.name}
	}
	return found, nil
}

// firstLineNotUnicode returns 0 for UTF-8, and for UTF-16 that starts with a byte-order mark.
func firstLineNotUnicode(content []byte) int {
	if bytes.HasPrefix(content, []byte("\xff\xfe")) || bytes.HasPrefix(content, []byte("\xfe\xff")) {
		return 0
	}
	return 1 + slices.IndexFunc(bytes.Split(content, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
}

// parseMapping returns the keys and values of the one document, in turns.
func parseMapping(content []byte) ([]*yaml.Node, error) {
	var pairs []*yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return pairs, nil
		} else if err != nil && strings.Contains(err.Error(), "unknown anchor") { // it quotes what may be a secret
			return nil, errors.New("a value starts with *, but names no anchor: put it in quotes")
		} else if err != nil {
			return nil, err
		}
		root := document.Content[0]
		switch {
		case root.ShortTag() == "!!null":
		case root.Kind != yaml.MappingNode:
			return nil, errors.New(`want lines such as "input-topic: edges"`)
		case pairs != nil:
			return nil, fmt.Errorf("a second document starts at line %d: keep all settings in one", root.Line)
		default:
			pairs = root.Content
		}
	}
}

// nodeText returns a value as it was written, so that a password of 007 keeps its zeros.
func nodeText(node *yaml.Node, kind string) (text string, ok bool) {
	switch {
	case node.Kind == yaml.AliasNode:
		return nodeText(node.Alias, kind)
	case node.ShortTag() == "!!null":
		return "", true
	case node.Kind == yaml.SequenceNode && kind == kindSources:
		list, err := yaml.Marshal(node)
		return string(list), err == nil
	case node.Kind == yaml.SequenceNode && (kind == kindList || kind == kindNumbers):
		items := make([]string, len(node.Content))
		for i, item := range node.Content {
			items[i], ok = nodeText(item, "")
			if !ok {
				return "", false
			}
		}
		return strings.Join(items, ","), true
	}
	return node.Value, node.Kind == yaml.ScalarNode
}
