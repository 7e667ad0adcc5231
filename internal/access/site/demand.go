package site

import (
	"errors"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxSpellings is far more than any path has that was not made to confuse.
const maxSpellings = 256

// The requests to which no rule can be applied.
var (
	ErrNoPage   = errors.New("forward_auth.rules need the visitor's host and path, which the proxy does not send")
	ErrOddPage  = errors.New("the visitor's host or path can be read in too many ways")
	hostAndPort = regexp.MustCompile(`^([A-Za-z0-9_.-]+?|\[[0-9A-Fa-f:.]+\])\.?(:\d*)?$`)
)

// Reading is one account of a visitor's request.
type Reading struct {
	Host string
	// Target is the path and query as they were sent.
	Target string
	// Method is empty if it is not known, and may then be any.
	Method string
}

// Demand is what a visitor needs. The zero value is a user or a client, and no more.
type Demand struct {
	Public bool
	// Groups holds lists, of each of which the user must be in one.
	Groups [][]string
	Level  int
}

// DemandOf returns all that the rules of the readings ask for.
func (s *Settings) DemandOf(readings []Reading) (Demand, error) {
	if len(readings) == 0 {
		return Demand{}, ErrNoPage
	}
	demand := Demand{Public: true}
	for _, reading := range readings {
		host, paths := hostAndPort.FindStringSubmatch(strings.ToLower(reading.Host)), spellings(reading.Target)
		if host == nil || paths == nil {
			return Demand{}, ErrOddPage
		}
		for _, path := range paths {
			s.apply(&demand, host[1], reading.Method, func(folder string) bool { return within(path, folder) })
			s.apply(&demand, host[1], reading.Method, func(folder string) bool { return within(strings.ToLower(path), strings.ToLower(folder)) })
		}
	}
	return demand, nil
}

// apply adds the first rule that matches or, for an unknown method, each that might be the first.
func (s *Settings) apply(demand *Demand, host, method string, holds func(folder string) bool) {
	for i := range s.Rules {
		rule := &s.Rules[i]
		if !rule.serves(host) || !holds(rule.Path) || (method != "" && !rule.takes(method)) {
			continue
		}
		demand.Public, demand.Level = demand.Public && rule.Public, max(demand.Level, rule.Level)
		if len(rule.Groups) > 0 && !slices.ContainsFunc(demand.Groups, func(list []string) bool { return slices.Equal(list, rule.Groups) }) {
			demand.Groups = append(demand.Groups, rule.Groups)
		}
		if method != "" || len(rule.Methods) == 0 {
			return
		}
	}
	demand.Public = false
}

var (
	escape        = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	neededEscapes = regexp.MustCompile(`%20|%[89A-Fa-f][0-9A-Fa-f]`)
	parameters    = regexp.MustCompile(`;[^/]*`)
	padding       = regexp.MustCompile(`([^/.\x00-\x20])[.\x00-\x20]+(/|$)`)
	slashes       = regexp.MustCompile(`//+`)
)

func unescape(escapes *regexp.Regexp, text string) string {
	return escapes.ReplaceAllStringFunc(text, func(escaped string) string {
		plain, _ := url.PathUnescape(escaped) // The pattern has found a whole escape.
		return plain
	})
}

// spellings returns each path that some server makes of a target, or nil if it is none or has too many.
func spellings(target string) []string {
	raw, _, _ := strings.Cut(target, "?")
	if !strings.HasPrefix(raw, "/") {
		return nil
	}
	all := []string{unescape(neededEscapes, raw)}
	for i := 0; i < len(all); i++ {
		if len(all) > maxSpellings {
			return nil
		}
		for _, other := range rewritings(all[i]) {
			if !slices.Contains(all, other) {
				all = append(all, other)
			}
		}
	}
	return all
}

// rewritings are what servers and frameworks do to a path before they route it, in any order.
func rewritings(p string) []string {
	cut := p
	if end := strings.IndexAny(p, "#?\x00"); end >= 0 {
		cut = p[:end]
	}
	return []string{
		unescape(escape, p), strings.ReplaceAll(p, `\`, "/"), parameters.ReplaceAllString(p, ""), padding.ReplaceAllString(p, "$1$2"),
		slashes.ReplaceAllString(p, "/"), path.Clean(p), withoutDots(p), withoutAuthority(p), norm.NFKC.String(p), cut,
	}
}

// withoutDots resolves dot segments as RFC 3986 does, where an empty segment counts as one.
func withoutDots(p string) string {
	var kept []string
	for _, segment := range strings.Split(p, "/")[1:] {
		if segment == ".." {
			kept = kept[:max(len(kept)-1, 0)]
		} else if segment != "." {
			kept = append(kept, segment)
		}
	}
	return "/" + strings.Join(kept, "/")
}

// withoutAuthority reads //host/path as a URL parser does.
func withoutAuthority(p string) string {
	if rest, found := strings.CutPrefix(p, "//"); found {
		_, rest, _ = strings.Cut(rest, "/")
		return "/" + rest
	}
	return p
}
