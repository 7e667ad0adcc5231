package config

import (
	"encoding"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// parseScalar sets target from text, and leaves it alone on error. Errors quote the text, which is
// safe because any text is a valid secret.
func parseScalar(text string, target reflect.Value) error {
	trimmed := strings.TrimSpace(text)
	switch pointer := target.Addr().Interface().(type) {
	case *time.Duration:
		return assign(pointer, parseDuration, trimmed, "a duration such as 90s, 20m, 12h or 30d")
	case *time.Time:
		return assign(pointer, parseTime, trimmed, "a time such as 2027-03-01T00:00:00Z, or a date")
	case *netip.Prefix:
		return assign(pointer, parseNetwork, trimmed, "an IP address or a network such as 10.0.0.0/8")
	case *slog.Level:
		return assign(pointer, parseLevel, trimmed, "one of debug, info, warn, error")
	case *bool:
		return assign(pointer, parseBool, trimmed, "true or false")
	case encoding.TextUnmarshaler:
		return pointer.UnmarshalText([]byte(trimmed))
	}
	if target.Kind() == reflect.String {
		target.SetString(text)
		return nil
	}
	return parseNumber(trimmed, target)
}

func assign[T any](target *T, parse func(string) (T, bool), text, expected string) error {
	value, ok := parse(text)
	if !ok {
		return fmt.Errorf("%q is not %s", text, expected)
	}
	*target = value
	return nil
}

func parseNumber(text string, target reflect.Value) error {
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(number) || math.IsInf(number, 0):
		return fmt.Errorf("%q is not a number", text)
	case target.CanFloat():
		target.SetFloat(number)
	case number != math.Trunc(number):
		return fmt.Errorf("%q is not a whole number", text)
	case math.Abs(number) < 1<<53 && target.CanInt() && !target.OverflowInt(int64(number)):
		target.SetInt(int64(number))
	case number >= 0 && number < 1<<53 && target.CanUint() && !target.OverflowUint(uint64(number)):
		target.SetUint(uint64(number))
	default:
		return fmt.Errorf("%s is out of range", text)
	}
	return nil
}

func parseBool(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, true
	case "false", "no", "off", "0":
		return false, true
	}
	return false, false
}

var leadingDays = regexp.MustCompile(`^([0-9]{1,5})d(.*)$`)

// parseDuration reads Go's durations as Authgear does, a bare number of seconds, and days as in 30d or 1d12h.
func parseDuration(text string) (time.Duration, bool) {
	text = strings.ReplaceAll(text, " ", "")
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	} else if match := leadingDays.FindStringSubmatch(text); match != nil {
		days, _ := strconv.Atoi(match[1]) // The pattern admits only a few digits.
		text = strconv.Itoa(24*days) + "h" + match[2]
	}
	duration, err := time.ParseDuration(text)
	return duration, err == nil
}

// durationText spells a duration as people would: 30d rather than 720h0m0s.
func durationText(duration time.Duration) string {
	switch day := 24 * time.Hour; {
	case duration <= 0:
	case duration%day == 0:
		return fmt.Sprintf("%dd", duration/day)
	case duration%time.Hour == 0:
		return fmt.Sprintf("%dh", duration/time.Hour)
	case duration%time.Minute == 0:
		return fmt.Sprintf("%dm", duration/time.Minute)
	}
	return duration.String()
}

// parseTime takes a time with no zone as UTC, as YAML does, and no text as no time.
func parseTime(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if at, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return at, true
		}
	}
	return time.Time{}, text == ""
}

func timeText(at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return at.Format(time.RFC3339Nano)
}

func parseNetwork(text string) (netip.Prefix, bool) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen()), true
	}
	network, err := netip.ParsePrefix(text)
	return network.Masked(), err == nil
}

func parseLevel(text string) (slog.Level, bool) {
	var level slog.Level
	err := level.UnmarshalText([]byte(strings.Replace(strings.ToLower(text), "warning", "warn", 1)))
	return level, err == nil
}
