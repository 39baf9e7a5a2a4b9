package config

import (
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"
)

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

func reachableAddress(field *string) value {
	return checked(field, "address", func(s string) (string, error) {
		if host, port, ok := splitAddress(s); !ok || host == "" || port == 0 {
			return "", errors.New("want host:port, such as starling-1:7470")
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

func webAddress(field *string) value {
	v := optional(checked(field, "url", func(s string) (string, error) {
		u, err := url.Parse(s)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
			return "", errors.New("want a URL that starts with https:// or http://")
		}
		return s, nil
	}), field)
	v.private = true
	return v
}
