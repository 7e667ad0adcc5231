package oidc

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"authflow/handlers"
)

// question is what a proxy asks: may this visitor have that page?
type question struct {
	// page is the address that the visitor asked the proxy for, if the proxy says.
	page, method string
	// relayed says that the visitor gets our answer as it is. nginx makes one of its own.
	relayed bool
	// query holds the operator's demands. A proxy may have put the visitor's own query, echoed, there too.
	query, echoed string
}

func readQuestion(c *handlers.Context) question {
	header := c.Request().Header
	q := question{method: header.Get("X-Forwarded-Method"), query: c.QueryString()}
	scheme, host := header.Get("X-Forwarded-Proto"), header.Get("X-Forwarded-Host")
	whole, nginxTarget := header.Get("X-Original-URL"), header.Get("X-Original-URI")
	target := cmp.Or(whole, nginxTarget, header.Get("X-Forwarded-Uri"))
	switch {
	case whole != "":
		q.page = whole
	case scheme != "" && host != "":
		q.page, q.relayed = scheme+"://"+host+target, target != "" && nginxTarget == ""
	}
	_, q.echoed, _ = strings.Cut(target, "?")
	return q
}

// misspeltGroup matches the name of a parameter that was surely meant to be group. It never counts
// as the visitor's own, or a visitor could lift the demand by repeating it.
var misspeltGroup = regexp.MustCompile(`(?i)^(amp;|\W)*groups?($|[^\w.-])`)

// demands returns the comma-separated lists of groups, of each of which the user must be in one.
// Whatever else the operator wrote is an error, since it may have been meant to keep people out.
func (q question) demands() (lists []string, err error) {
	echoed := strings.Split(q.echoed, "&")
	for pair := range strings.SplitSeq(q.query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if plain, err := url.QueryUnescape(name); err == nil {
			name = plain
		}
		switch {
		case name == "group":
			list, _ := url.QueryUnescape(value) // What cannot be read is a list that nobody is on.
			lists = append(lists, list)
		case pair != "" && (!slices.Contains(echoed, pair) || misspeltGroup.MatchString(name)):
			return nil, fmt.Errorf("the parameter %.40q is unknown; write %s?group=NAME,NAME", name, forwardAuthPath)
		}
	}
	return lists, nil
}

func (q question) isPageLoad(header http.Header) bool {
	return (q.method == "" || q.method == http.MethodGet || q.method == http.MethodHead) && strings.Contains(header.Get("Accept"), "text/html")
}
