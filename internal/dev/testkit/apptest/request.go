package apptest

import (
	"crypto/rand"
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/oauth2"

	"authflow/internal/dev/testkit/servertest"
)

// Request is one authorization request, with what the app remembers about it.
type Request struct {
	Params   url.Values
	Verifier string

	app *App
}

// Request returns a request for openid and offline_access, with state, nonce and PKCE. The parameters are laid over those.
func (a *App) Request(params ...string) *Request {
	verifier := oauth2.GenerateVerifier()
	return &Request{app: a, Verifier: verifier, Params: Params(append([]string{
		"client_id", a.ID, "redirect_uri", RedirectURI, "response_type", "code", "scope", "openid offline_access",
		"state", rand.Text(), "nonce", rand.Text(),
		"code_challenge", oauth2.S256ChallengeFromVerifier(verifier), "code_challenge_method", "S256",
	}, params...)...)}
}

// Open sends a browser to the authorization endpoint.
func (r *Request) Open(browser *servertest.Client) *servertest.Response {
	r.app.t.Helper()
	return browser.Get("/oauth2/authorize?" + r.Params.Encode())
}

// Push posts the request to an endpoint for pushed requests.
func (r *Request) Push(path string) *servertest.Response {
	r.app.t.Helper()
	return r.app.post(path, maps.Clone(r.Params))
}

// Flow opens the request, and creates a flow with the hand-over query as a custom UI would.
func (r *Request) Flow(browser *servertest.Client, flowType string) *servertest.State {
	r.app.t.Helper()
	return Flow(browser, flowType, r.Open(browser).ExpectStatus(http.StatusFound).Location().RawQuery)
}

// Flow creates a flow with a url_query.
func Flow(caller *servertest.Client, flowType, query string) *servertest.State {
	return caller.CreateWith(servertest.J{"type": flowType, "name": "default", "url_query": query})
}

// Finish sends a browser to the finish URL of a flow, which must have finished.
func Finish(browser *servertest.Client, state *servertest.State) *servertest.Response {
	return browser.Get(state.Expect("finished").Data("finish_redirect_uri"))
}

var forwarding = regexp.MustCompile(`http-equiv="refresh" content="0;url=([^"]*)"`)

// Destination returns where an answer sends the browser, by a redirect or by a page that forwards, or "".
func Destination(response *servertest.Response) string {
	if match := forwarding.FindStringSubmatch(response.Body); match != nil {
		return html.UnescapeString(match[1])
	}
	return response.Header.Get("Location")
}

// Callback returns the parameters with which an answer returns to the app. It ends the test
// if the answer goes elsewhere, or has the wrong state or issuer.
func (r *Request) Callback(response *servertest.Response) url.Values {
	r.app.t.Helper()
	destination := Destination(response)
	query, ours := strings.CutPrefix(destination, r.Params.Get("redirect_uri"))
	params, err := url.ParseQuery(strings.TrimLeft(query, "?&#"))
	if !ours || err != nil || params.Get("state") != r.Params.Get("state") || params.Get("iss") != r.app.http.Base {
		r.app.t.Fatalf("%s did not return to the app with state and iss: %d %s %s", response.URL.Path, response.Status, destination, response.Body)
	}
	return params
}

// Code returns the code with which an answer returns to the app.
func (r *Request) Code(response *servertest.Response) string {
	r.app.t.Helper()
	params := r.Callback(response)
	if params.Get("code") == "" {
		r.app.t.Fatalf("the app got no code: %s", params)
	}
	return params.Get("code")
}

// Redeem presents a code at the token endpoint. The parameters are laid over the right ones.
func (r *Request) Redeem(code string, params ...string) *servertest.Response {
	r.app.t.Helper()
	right := []string{"grant_type", "authorization_code", "code", code, "redirect_uri", r.Params.Get("redirect_uri")}
	if r.Params.Has("code_challenge") {
		right = append(right, "code_verifier", r.Verifier)
	}
	return r.app.Post("/oauth2/token", append(right, params...)...)
}

// Complete redeems the code with which an answer returns to the app.
func (r *Request) Complete(response *servertest.Response) *Tokens {
	r.app.t.Helper()
	return TokensIn(r.Redeem(r.Code(response)).ExpectStatus(http.StatusOK))
}

var (
	formAction  = regexp.MustCompile(`<form[^>]* action="([^"]*)"`)
	hiddenField = regexp.MustCompile(`<input type="hidden" name="([^"]*)" value="([^"]*)"`)
)

// FormOn returns where the form on a consent, sign-out or form_post page goes, and its hidden fields.
func FormOn(page *servertest.Response) (action string, fields url.Values) {
	fields = url.Values{}
	for _, match := range hiddenField.FindAllStringSubmatch(page.ExpectStatus(http.StatusOK).Body, -1) {
		fields.Add(html.UnescapeString(match[1]), html.UnescapeString(match[2]))
	}
	if match := formAction.FindStringSubmatch(page.Body); match != nil {
		action = html.UnescapeString(match[1])
	}
	return action, fields
}

// Decide presses "allow" or "deny" on a consent or sign-out page.
func Decide(browser *servertest.Client, page *servertest.Response, decision string) *servertest.Response {
	action, fields := FormOn(page)
	fields.Set("decision", decision)
	return browser.PostForm(action, fields)
}
