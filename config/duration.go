package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var daysOrWeeks = regexp.MustCompile(`[0-9.]+[dw]`)

// parseDuration is time.ParseDuration with days (d) of 24 hours and weeks (w) of 7 days.
func parseDuration(s string) (time.Duration, error) {
	return time.ParseDuration(daysOrWeeks.ReplaceAllStringFunc(s, func(term string) string {
		days, err := strconv.ParseFloat(term[:len(term)-1], 64)
		if err != nil {
			return term // which time.ParseDuration refuses
		}
		if strings.HasSuffix(term, "w") {
			days *= 7
		}
		return strconv.FormatFloat(days*24, 'f', -1, 64) + "h"
	}))
}

// formatDuration writes 5m where time.Duration writes 5m0s.
func formatDuration(d time.Duration) string {
	switch {
	case d <= 0:
	case d%day == 0:
		return fmt.Sprintf("%dd", d/day)
	case d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	}
	return d.String()
}

func duration(field *time.Duration, least time.Duration) value {
	return parsed(field, "duration", formatDuration, func(s string) (time.Duration, error) {
		d, err := parseDuration(s)
		if err != nil {
			return 0, errors.New("want a duration with its unit, such as 500ms, 10s, 5m, 12h or 30d")
		}
		if d < least {
			return 0, fmt.Errorf("want at least %v", least)
		}
		return d, nil
	})
}
