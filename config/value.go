package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A value converts between one field and its text. set accepts whatever get
// returns for a valid field, which is how Resolve checks a Config built in code.
type value struct {
	kind string // stands for the value in help texts
	get  func() string
	set  func(string) error

	choices []string // every value, where there are few
	private bool     // its text may hold a password, so no error quotes it
}

// assign sets the value, and names the origin of a text that is wrong.
func (v value) assign(origin, text string) error {
	err := v.set(text)
	switch {
	case err == nil:
		return nil
	case v.private:
		return fmt.Errorf("%s: %w", origin, err)
	}
	return fmt.Errorf("%s is %q: %w", origin, text, err)
}

// The kinds that are treated apart.
const (
	kindBool    = "bool"
	kindList    = "addresses"
	kindNumbers = "numbers"
	kindSecret  = "secret"
	kindSources = "list"
	kindTopic   = "topic"
)

// parsed makes a value of a parser, which says what it wanted when it fails.
func parsed[T any](field *T, kind string, format func(T) string, parse func(string) (T, error)) value {
	return value{
		kind: kind,
		get:  func() string { return format(*field) },
		set: func(s string) error {
			v, err := parse(s)
			if err == nil {
				*field = v
			}
			return err
		},
	}
}

func checked(field *string, kind string, parse func(string) (string, error)) value {
	return parsed(field, kind, func(s string) string { return s }, parse)
}

// optional lets the empty text stand for the field's zero value.
func optional[T comparable](v value, field *T, synonyms ...string) value {
	var zero T
	get, set := v.get, v.set
	v.get = func() string {
		if *field == zero {
			return ""
		}
		return get()
	}
	v.set = func(s string) error {
		if s == "" || slices.Contains(synonyms, s) {
			*field = zero
			return nil
		}
		return set(s)
	}
	return v
}

// orNone is optional for limits.
func orNone[T comparable](v value, field *T) value { return optional(v, field, "none", "0", "0s") }

func required(v value) value {
	set := v.set
	v.set = func(s string) error {
		if s == "" {
			return errors.New("must not be empty")
		}
		return set(s)
	}
	return v
}

func text(field *string, kind string) value {
	return checked(field, kind, func(s string) (string, error) { return s, nil })
}

func choice(field *string, choices ...string) value {
	v := checked(field, "name", func(s string) (string, error) {
		s = strings.ToLower(s)
		if !slices.Contains(choices, s) {
			last := len(choices) - 1
			return "", fmt.Errorf("want %s or %s", strings.Join(choices[:last], ", "), choices[last])
		}
		return s, nil
	})
	v.choices = choices
	return v
}

func boolean(field *bool) value {
	return parsed(field, kindBool, strconv.FormatBool, func(s string) (bool, error) {
		switch strings.ToLower(s) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, errors.New("want true or false")
	})
}

func count(field *int, most int) value {
	return parsed(field, "n", strconv.Itoa, func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < 1 || n > most {
			return 0, fmt.Errorf("want a whole number from 1 to %d", most)
		}
		return n, nil
	})
}

func seed(field *uint64) value {
	format := func(n uint64) string { return strconv.FormatUint(n, 10) }
	return parsed(field, "n", format, func(s string) (uint64, error) {
		n, err := strconv.ParseUint(s, 10, 64)
		if err != nil {
			return 0, errors.New("want a whole number from 0 to 2^64-1")
		}
		return n, nil
	})
}

func formatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func parseNumber(s string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(s, 64)
	if x == 0 {
		x = 0 // -0 must not look like a changed setting
	}
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func nonNegative(field *float64) value {
	return parsed(field, "number", formatNumber, func(s string) (float64, error) {
		if x, ok := parseNumber(s); ok && x >= 0 {
			return x, nil
		}
		return 0, errors.New("want a number, 0 or above")
	})
}

func positive(field *float64) value {
	return parsed(field, "number", formatNumber, func(s string) (float64, error) {
		if x, ok := parseNumber(s); ok && x > 0 && x <= 1e100 {
			return x, nil
		}
		return 0, errors.New("want a number above 0, and at most 1e100")
	})
}

// orUnset is a number that is nil unless it is set.
func orUnset(field **float64, number func(*float64) value) value {
	format := func(x *float64) string { return formatNumber(*x) }
	return optional(parsed(field, "number", format, func(s string) (x *float64, err error) {
		x = new(float64)
		return x, number(x).set(s)
	}), field, "none")
}

func risingNumbers(field *[]float64) value {
	format := func(list []float64) string {
		texts := make([]string, len(list))
		for i, x := range list {
			texts[i] = formatNumber(x)
		}
		return strings.Join(texts, ",")
	}
	return parsed(field, kindNumbers, format, func(s string) (list []float64, err error) {
		if s == "" || s == "none" {
			return nil, nil
		}
		for item := range strings.SplitSeq(s, ",") {
			x, ok := parseNumber(strings.TrimSpace(item))
			if !ok || len(list) > 0 && x <= list[len(list)-1] {
				return nil, errors.New("want numbers that rise, since a finer level has a higher lambda, such as -0.5,-0.2")
			}
			list = append(list, x)
		}
		return list, nil
	})
}

func pairs(field *map[string]string) value {
	format := func(m map[string]string) string {
		var texts []string
		for _, name := range slices.Sorted(maps.Keys(m)) {
			texts = append(texts, name+"="+m[name])
		}
		return strings.Join(texts, ",")
	}
	return parsed(field, "pairs", format, func(s string) (map[string]string, error) {
		if s == "" {
			return nil, nil
		}
		m := map[string]string{}
		for pair := range strings.SplitSeq(s, ",") {
			name, text, ok := strings.Cut(strings.TrimSpace(pair), "=")
			if !ok || name == "" {
				return nil, errors.New("want name=value, or several with commas between them")
			}
			m[name] = text
		}
		return m, nil
	})
}

// program is a text, or @ and the name of a file that holds it.
func program(field *string) value {
	return checked(field, "program", func(s string) (string, error) {
		path, named := strings.CutPrefix(s, "@")
		if !named {
			return s, nil
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		s = strings.TrimPrefix(string(content), "\ufeff")
		if strings.TrimSpace(s) == "" {
			return "", errors.New("the file is empty")
		}
		if s[0] == '@' { // one of jq's formats, which must not be taken for a file's name later
			s = " " + s
		}
		return s, nil
	})
}

func lambda(field *Lambda) value {
	return parsed(field, "number", Lambda.String, func(s string) (Lambda, error) {
		if strings.EqualFold(s, "auto") {
			return Lambda{Auto: true}, nil
		}
		if x, ok := parseNumber(s); ok {
			return Lambda{Value: x}, nil
		}
		return Lambda{}, errors.New("want auto, or a number such as -0.3")
	})
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func topic(field *string) value {
	return checked(field, kindTopic, func(s string) (string, error) {
		if !topicName.MatchString(s) || s == "." || s == ".." {
			return "", errors.New("want a topic name: 1 to 249 ASCII letters, digits, dots, hyphens and underscores")
		}
		return s, nil
	})
}

func secret(field *Secret) value {
	return parsed(field, kindSecret, Secret.Reveal, func(s string) (Secret, error) { return Secret(s), nil })
}

func secretFile(field *Secret) value {
	return value{kind: "file", get: func() string { return "" }, set: func(path string) error {
		if path == "" {
			return nil
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		// Editors and echo end a file with a line break that is no part of the secret.
		*field = Secret(strings.TrimRight(string(content), "\r\n"))
		if *field == "" {
			return errors.New("the file is empty")
		}
		return nil
	}}
}
