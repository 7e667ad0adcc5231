package providertest

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// grant is what a code stands for.
type grant struct {
	person  Person
	request url.Values
	spent   bool
}

// Approve has the person agree at an authorization URL, and returns the callback's parameters.
// For WeChat, an empty URL stands for the mobile SDK. It works even while the provider is down.
func (p *Provider) Approve(t testing.TB, authorizationURL string, person Person) url.Values {
	t.Helper()
	request := p.parseAuthorizationURL(t, authorizationURL)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.approval(request, person)
}

// Cancel has the person say no at an authorization URL, and returns the callback's parameters.
func (p *Provider) Cancel(t testing.TB, authorizationURL string) url.Values {
	t.Helper()
	return p.cancellation(p.parseAuthorizationURL(t, authorizationURL))
}

func (p *Provider) parseAuthorizationURL(t testing.TB, address string) url.Values {
	t.Helper()
	isWeChat := p.providerType == "wechat"
	if isWeChat && address == "" {
		return url.Values{}
	}
	u, err := url.Parse(address)
	if err != nil || !strings.HasPrefix(address, p.At(Authorize)+"?") {
		t.Fatalf("providertest: %q is not this provider's authorization URL", address)
	}
	if isWeChat && u.Fragment != "wechat_redirect" {
		t.Fatalf("providertest: %q does not end in #wechat_redirect", address)
	}
	if err := p.checkRequest(u.Query()); err != nil {
		t.Fatalf("providertest: %s refuses %q: %v", p.providerType, address, err)
	}
	return u.Query()
}

var weChatState = regexp.MustCompile(`^[a-zA-Z0-9]{0,128}$`)

func (p *Provider) checkRequest(q url.Values) error {
	clientKey, scopes := "client_id", strings.Fields(q.Get("scope"))
	if p.providerType == "wechat" {
		clientKey = "appid"
	}
	switch {
	case q.Get(clientKey) != ClientID:
		return errors.New("unknown " + clientKey)
	case q.Get("response_type") != "code" || q.Get("redirect_uri") == "" || len(scopes) == 0:
		return errors.New("response_type=code, redirect_uri and scope are required")
	case p.dialect.nonce && q.Get("nonce") == "":
		return errors.New("nonce is required")
	case p.demandsPKCE(q) && (q.Get("code_challenge") == "" || q.Get("code_challenge_method") != "S256"):
		return errors.New("an S256 code challenge is required")
	case !p.demandsPKCE(q) && q.Has("code_challenge"):
		return errors.New("PKCE is not supported")
	case p.providerType == "wechat" && !weChatState.MatchString(q.Get("state")):
		return errors.New("state must be at most 128 letters and digits")
	case p.providerType == "apple" && !p.postsBack(q) && (slices.Contains(scopes, "name") || slices.Contains(scopes, "email")):
		return errors.New("the scopes name and email need response_mode=form_post")
	case p.providerType != "apple" && p.dialect.idToken != nil && !slices.Contains(scopes, "openid"):
		return errors.New("the scope openid is required")
	}
	return nil
}

func (p *Provider) demandsPKCE(request url.Values) bool {
	return p.dialect.pkce || p.providerType == "facebook" && strings.Contains(request.Get("scope"), "openid")
}

func (p *Provider) postsBack(request url.Values) bool {
	return p.dialect.formPost && request.Get("response_mode") == "form_post"
}

func echoState(request url.Values) url.Values {
	if !request.Has("state") {
		return url.Values{}
	}
	return url.Values{"state": {request.Get("state")}}
}

func (p *Provider) approval(request url.Values, person Person) url.Values {
	code := rand.Text()
	p.codes[code] = &grant{person: person, request: request}
	callback := echoState(request)
	callback.Set("code", code)
	if p.providerType == "apple" && !p.returning[person.Subject] {
		p.returning[person.Subject] = true
		given, family := person.names()
		user := Claims{"name": Claims{"firstName": given, "lastName": family}, "email": person.Email}
		callback.Set("user", string(must(json.Marshal(user))))
	}
	return callback
}

func (p *Provider) cancellation(request url.Values) url.Values {
	callback := echoState(request)
	if p.dialect.cancelled != "" {
		callback.Set("error", p.dialect.cancelled)
	}
	return callback
}

func (p *Provider) serveAuthorize(w http.ResponseWriter, r *http.Request) {
	if err := p.checkRequest(r.Form); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	callback := p.cancellation(r.Form)
	if p.visitor != nil {
		callback = p.approval(r.Form, *p.visitor)
	}
	target, separator := r.Form.Get("redirect_uri"), "?"
	if p.postsBack(r.Form) {
		writeForm(w, target, callback)
		return
	}
	if strings.Contains(target, "?") {
		separator = "&"
	}
	http.Redirect(w, r, target+separator+callback.Encode(), http.StatusFound)
}

func writeForm(w http.ResponseWriter, target string, fields url.Values) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	page := fmt.Sprintf(`<!doctype html><title>Returning</title><form method="post" action="%s">`, html.EscapeString(target))
	for name := range fields {
		page += fmt.Sprintf(`<input type="hidden" name="%s" value="%s">`, name, html.EscapeString(fields.Get(name)))
	}
	_, _ = io.WriteString(w, page+`<button>Continue</button></form><script>document.forms[0].submit()</script>`)
}
