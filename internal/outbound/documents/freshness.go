package documents

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

const defaultFreshness, maxFreshness = 5 * time.Minute, time.Hour

// freshFor reads from an answer's headers how long it may be kept.
func freshFor(header http.Header) time.Duration {
	fresh := defaultFreshness
	if header.Get("Expires") != "" {
		expires, expiresErr := http.ParseTime(header.Get("Expires"))
		date, dateErr := http.ParseTime(header.Get("Date"))
		if fresh = expires.Sub(date); expiresErr != nil || dateErr != nil {
			fresh = 0
		}
	}
	for directive := range strings.SplitSeq(strings.ToLower(strings.Join(header.Values("Cache-Control"), ",")), ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(directive), "="); name {
		case "no-store", "no-cache":
			return 0
		case "max-age":
			fresh = seconds(strings.Trim(value, `"`))
		}
	}
	return min(max(max(fresh, 0)-seconds(header.Get("Age")), 0), maxFreshness)
}

// seconds is zero for what is no number, and at its most for one that is too large.
func seconds(text string) time.Duration {
	count, _ := strconv.ParseInt(text, 10, 32)
	return time.Duration(max(count, 0)) * time.Second
}
