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
	// strayPath says that what follows our own path is not the page's.
	strayPath bool
}

// readQuestion finds the page in a header or, as Envoy sends it, appended to our own address.
func readQuestion(c *handlers.Context) question {
	request := c.Request()
	q := question{method: request.Header.Get("X-Forwarded-Method"), query: c.QueryString()}
	scheme, host := request.Header.Get("X-Forwarded-Proto"), request.Header.Get("X-Forwarded-Host")
	whole, nginxTarget := request.Header.Get("X-Original-URL"), request.Header.Get("X-Original-URI")
	target := cmp.Or(whole, nginxTarget, request.Header.Get("X-Forwarded-Uri"))
	appended := appendedPath(request)
	if target == "" {
		if target, q.query = appendedTarget(appended, q.query); target != "" {
			scheme, host = cmp.Or(scheme, c.Tenant.Settings.HTTP.PublicOrigin.Scheme()), cmp.Or(host, request.Host)
			q.method = request.Method
		}
	}
	switch {
	case whole != "":
		q.page = whole
	case scheme != "" && host != "":
		q.page, q.relayed = scheme+"://"+host+target, target != "" && nginxTarget == ""
	}
	path, echoed, _ := strings.Cut(target, "?")
	q.echoed, q.strayPath = echoed, len(appended) > 1 && !strings.HasSuffix(path, appended)
	return q
}

// appendedPath returns what follows our own path, as it was sent.
func appendedPath(request *http.Request) string {
	path, _, _ := strings.Cut(request.RequestURI, "?")
	if _, rest, found := strings.Cut(path, forwardAuthPath+"/"); found {
		return "/" + rest
	}
	return ""
}

// appendedTarget splits the visitor's path and query from the operator's query.
func appendedTarget(path, query string) (target, operators string) {
	switch {
	case path == "":
		if before, rest, found := strings.Cut("&"+query, "&path=/"); found {
			return "/" + rest, before
		}
		return "", query
	case query == "":
		return path, ""
	case path == "/": // This may as well be an operator's trailing slash.
		return "/?" + query, query
	}
	return path + "?" + query, ""
}

// misspeltGroup matches the name of a parameter that was surely meant to be group. It never counts
// as the visitor's own, or a visitor could lift the demand by repeating it.
var misspeltGroup = regexp.MustCompile(`(?i)^(amp;|\W)*groups?($|[^\w.-])`)

// demands returns the comma-separated lists of groups, of each of which the user must be in one.
// Whatever else the operator wrote is an error, since it may have been meant to keep people out.
func (q question) demands() (lists []string, err error) {
	if q.strayPath {
		return nil, fmt.Errorf("what follows %[1]s is not the page's path; write %[1]s?group=NAME,NAME", forwardAuthPath)
	}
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
