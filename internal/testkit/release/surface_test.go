//go:build unix

package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A surface is a set of things that a program can rely on, each as a phrase.
type surface map[string]bool

func (s surface) add(format string, a ...any) { s[fmt.Sprintf(format, a...)] = true }

// addJSON adds the path and type of every field in a sequence of JSON values.
func (s surface) addJSON(t *testing.T, where, text string) {
	t.Helper()
	for values := json.NewDecoder(strings.NewReader(text)); values.More(); {
		var value any
		if err := values.Decode(&value); err != nil {
			t.Fatalf("%s: %v in %q", where, err, text)
		}
		s.addValue(where+" ", value)
	}
}

func (s surface) addValue(path string, value any) {
	s.add("%s", path)
	if value != nil {
		s.add("%s as %T", path, value)
	}
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			s.addValue(path+"[]", item)
		}
	case map[string]any:
		for name, field := range value {
			if _, err := strconv.Atoi(name); err == nil {
				name = "N" // a partition
			}
			s.addValue(path+"."+name, field)
		}
	}
}

// requireKept fails the test for everything that the release offers and this checkout does not.
func requireKept(t *testing.T, released, now surface) {
	t.Helper()
	if len(released) == 0 {
		t.Fatal("nothing was found in the release")
	}
	for _, phrase := range slices.Sorted(maps.Keys(released)) {
		if !now[phrase] {
			t.Errorf("gone: %s", phrase)
		} else if *listKept {
			t.Logf("kept: %s", phrase)
		}
	}
	t.Logf("compared %d names and types", len(released))
}
