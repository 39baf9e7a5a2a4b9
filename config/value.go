package config

import (
	"errors"
	"fmt"
	"math"
	"net"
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
}

// The kinds that are treated apart.
const (
	kindBool   = "bool"
	kindList   = "addresses"
	kindSecret = "secret"
	kindTopic  = "topic"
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

// splitAddress is net.SplitHostPort for numeric ports only.
func splitAddress(s string) (host string, port uint64, ok bool) {
	host, digits, err := net.SplitHostPort(s)
	if err != nil || strings.ContainsAny(host, "/@ ") {
		return "", 0, false
	}
	port, err = strconv.ParseUint(digits, 10, 16)
	return host, port, err == nil
}

func listenAddress(field *string) value {
	return checked(field, "address", func(s string) (string, error) {
		if _, _, ok := splitAddress(s); !ok {
			return "", errors.New("want host:port, such as 127.0.0.1:7470, or :7470 for every interface")
		}
		return s, nil
	})
}

func brokers(field *[]string) value {
	format := func(list []string) string { return strings.Join(list, ",") }
	return parsed(field, kindList, format, func(s string) ([]string, error) {
		var list []string
		for address := range strings.SplitSeq(s, ",") {
			address = strings.TrimSpace(address)
			if strings.Contains(address, "://") {
				return nil, errors.New("want host:port without a scheme; the settings tls and sasl-mechanism choose the protocol")
			}
			if !strings.Contains(address, ":") {
				address += ":9092"
			}
			if host, port, ok := splitAddress(address); !ok || host == "" || port == 0 {
				return nil, errors.New("want host:port, or several with commas between them")
			}
			list = append(list, address)
		}
		return list, nil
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
