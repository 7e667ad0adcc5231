package oidc

import (
	"net/url"
	"slices"
	"strings"

	"authflow/handlers"
	"authflow/internal/access/site"
	"authflow/internal/oauth"
)

// maxReadings bounds the work that a visitor's own headers can cause.
const maxReadings = 32

// readings returns every account that the request gives of the visitor's page. One is the proxy's;
// the visitor may have written the others, since no proxy overwrites the headers of all the rest.
func readings(c *handlers.Context) (all []site.Reading) {
	request := c.Request()
	values := func(names ...string) (found []string) {
		for _, name := range names {
			found = append(found, request.Header.Values(name)...)
		}
		return found
	}
	listed := func(names ...string) []string {
		return strings.FieldsFunc(strings.Join(values(names...), ","), func(r rune) bool { return r == ',' || r == ' ' })
	}
	overrides := listed("X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override")
	add := func(hosts []string, target string, methods []string) {
		if len(hosts) == 0 {
			hosts = []string{""}
		}
		if len(methods) == 0 {
			methods = []string{""}
		}
		for _, host := range hosts {
			for _, method := range slices.Concat(methods, overrides) {
				if len(all) <= maxReadings {
					all = append(all, site.Reading{Host: host, Target: target, Method: method})
				}
			}
		}
	}
	// nginx may serve a request under another name than its Host, and then gives that name too.
	served := slices.DeleteFunc(listed("X-Original-Host"), func(name string) bool { return name == "_" || strings.ContainsAny(name[:1], "*~.") })
	for _, address := range values("X-Original-URL") {
		_, rest, _ := strings.Cut(address, "://")
		host, target, _ := strings.Cut(rest, "/")
		add(append(slices.Clip(served), host), "/"+target, listed("X-Original-Method"))
	}
	forwarded := listed("X-Forwarded-Host")
	for _, target := range values("X-Original-URI") {
		add(slices.Concat(served, forwarded), target, listed("X-Original-Method"))
	}
	for _, target := range values("X-Forwarded-Uri") {
		add(forwarded, target, listed("X-Forwarded-Method"))
	}
	if target, _ := appendedTarget(appendedPath(request), c.QueryString()); target != "" {
		add(append(forwarded, request.Host), target, []string{request.Method})
	}
	if len(all) > maxReadings {
		return []site.Reading{{}} // No rule applies to this one, so nobody passes.
	}
	return all
}

// proofAt returns the visitor's proof as one for their page. All readings must agree on that, or a
// header of the visitor's own could make a proof for another site fit.
func proofAt(c *handlers.Context, q question) (proof oauth.Proof, agreed bool) {
	all, proof := readings(c), c.Proof()
	page, err := url.Parse(q.page)
	if len(all) == 0 || err != nil {
		return proof, false
	}
	proof.Method, proof.URL = all[0].Method, q.page
	return proof, proof.Method != "" && !slices.ContainsFunc(all, func(r site.Reading) bool {
		host := (&url.URL{Host: r.Host}).Hostname()
		return r.Method != proof.Method || !strings.EqualFold(host, page.Hostname()) || !oauth.SamePage(page.Scheme+"://"+page.Host+r.Target, q.page)
	})
}
