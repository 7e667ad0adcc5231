// Package site says who may see which page of a site behind a proxy.
//
// A request can be read in several ways: a visitor may add headers that the proxy does not
// overwrite, and the site may decode a path otherwise than we would. So every reading finds its own
// rule, and the visitor must meet them all. A further reading can only add demands.
package site

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/session"
)

// Settings is the section forward_auth.
type Settings struct {
	Rules []Rule `mapstructure:"rules"`
}

// Rule says what the requests that it matches need. An empty host, path or list of methods matches all.
type Rule struct {
	// Host may begin with "*." for its subdomains. Path also matches all that is below it.
	Host    string   `mapstructure:"host"`
	Path    string   `mapstructure:"path"`
	Methods []string `mapstructure:"methods"`

	// A user must be in one of Groups and have Level. Public needs no user at all.
	Groups []string `mapstructure:"groups"`
	Level  int      `mapstructure:"level"`
	Public bool     `mapstructure:"public"`
}

var (
	hostPattern   = regexp.MustCompile(`^(\*\.)?([A-Za-z0-9_-]+\.)*[A-Za-z0-9_-]+$|^\[[0-9A-Fa-f:.]+\]$`)
	methodPattern = regexp.MustCompile(`^[A-Za-z-]+$`)
)

// Check notes what is wrong with the rules.
func (s *Settings) Check(faults *validate.Faults) {
	for i, rule := range s.Rules {
		key := fmt.Sprintf("forward_auth.rules[%d].", i)
		if rule.Host != "" && !hostPattern.MatchString(rule.Host) {
			faults.Addf(key+"host", "%q must be a host name in ASCII with no scheme or port, such as wiki.example.com or *.example.com", rule.Host)
		}
		if below := rule.Path + "/"; rule.Path != "" && (rule.Path[0] != '/' || strings.ContainsAny(rule.Path, `*?#%;\`) ||
			strings.Contains(rule.Path, "//") || strings.Contains(below, "/./") || strings.Contains(below, "/../")) {
			faults.Addf(key+"path", "%q must be a plain path such as /admin, with no wildcard or escapes; it matches all below it too", rule.Path)
		}
		for _, method := range rule.Methods {
			if !methodPattern.MatchString(method) {
				faults.Addf(key+"methods", "%q is no HTTP method; list each by itself, or leave methods out for all", method)
			}
		}
		validate.Groups(faults, key+"groups", rule.Groups)
		if rule.Level < 0 || rule.Level > session.MaxLevel {
			faults.Addf(key+"level", "must be from 1 to %d", session.MaxLevel)
		}
		if rule.Public && (len(rule.Groups) > 0 || rule.Level > 0) {
			faults.Addf(key+"public", "a public rule cannot ask for groups or a level")
		}
	}
}

// Warn notes the rules that can never apply.
func (s *Settings) Warn(warnings *validate.Warnings) {
	for i, rule := range s.Rules {
		if hiding := slices.IndexFunc(s.Rules[:i], func(earlier Rule) bool { return earlier.covers(&rule) }); hiding >= 0 {
			warnings.Addf(fmt.Sprintf("forward_auth.rules[%d]", i), "never applies, since the first rule that matches counts and rules[%d] matches all that it does", hiding)
		}
	}
}

func (r *Rule) covers(later *Rule) bool {
	methods := len(r.Methods) == 0 || (len(later.Methods) > 0 && !slices.ContainsFunc(later.Methods, func(m string) bool { return !r.takes(m) }))
	return methods && r.serves(strings.ToLower(later.Host)) && within(later.Path, r.Path)
}

func (r *Rule) serves(host string) bool {
	if domain, wild := strings.CutPrefix(r.Host, "*"); wild {
		return strings.HasSuffix(host, strings.ToLower(domain))
	}
	return r.Host == "" || strings.EqualFold(host, r.Host)
}

// takes lets GET stand for HEAD too, as sites do.
func (r *Rule) takes(method string) bool {
	return len(r.Methods) == 0 || slices.ContainsFunc(r.Methods, func(own string) bool {
		return strings.EqualFold(own, method) || (strings.EqualFold(own, http.MethodGet) && strings.EqualFold(method, http.MethodHead))
	})
}

func within(path, folder string) bool {
	rest, found := strings.CutPrefix(path, strings.TrimSuffix(folder, "/"))
	return found && (rest == "" || rest[0] == '/')
}
