package social

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"strings"
)

// minHiddenBytes keeps a made-up code such as "a" from blotting out the provider's message.
const minHiddenBytes = 8

// exchange is one redemption of a code. A failure is not retried if the provider may have spent the code.
//
// It does not go through oauth2.Config.Exchange, which insists on an access token (Azure AD B2C
// gives none), cannot read Facebook's errors, and quotes whole answers in its own.
type exchange struct {
	*Provider
	meta     metadata
	attempt  Attempt
	callback url.Values
	code     string
}

// tokens leaves out token_type and expires_in, which providers spell freely and a sign-in does not need.
type tokens struct {
	Access string `json:"access_token"`
	ID     string `json:"id_token"`
}

func (x *exchange) checkCallback() error {
	switch {
	case x.callback.Get("error") != "":
		return x.refusal(x.callback.Get("error"), x.callback.Get("error_description"), x.callback.Get("error_uri"))
	case x.code != "":
		return nil
	case x.Type() == typeWeChat:
		// WeChat tells of a refusal only by leaving out the code.
		return &RefusedError{Code: "access_denied"}
	default:
		return protocolError("the callback has neither code nor error")
	}
}

// redeem trades the code for tokens.
func (x *exchange) redeem(ctx context.Context, clientSecret string) (tokens, error) {
	a, err := x.askForTokens(ctx, clientSecret)
	if err != nil {
		return tokens{}, err
	}
	var t tokens
	if form := a.form(); a.Accepted() && (form.Has("access_token") || form.Has("id_token")) {
		t = tokens{Access: form.Get("access_token"), ID: form.Get("id_token")}
	} else if err := a.decode(&t); err != nil {
		return tokens{}, err
	}
	switch {
	case x.kind.openID && t.ID == "":
		return tokens{}, protocolError("token endpoint: the ID token is missing; allow this client the scope openid at the provider")
	case !x.kind.openID && t.Access == "":
		return tokens{}, protocolError("token endpoint: the token is missing")
	}
	return t, nil
}

// form reads an answer in the form encoding, which some token endpoints use whatever they are asked for.
func (a answer) form() url.Values {
	if json.Valid(a.Body) {
		return nil
	}
	form, _ := url.ParseQuery(string(a.Body))
	return form
}

// refusalIn finds an error in OAuth's shape or in that of Facebook's Graph API.
func (x *exchange) refusalIn(a answer, secrets ...string) error {
	if form := a.form(); form.Get("error") != "" {
		return x.refusal(form.Get("error"), form.Get("error_description"), form.Get("error_uri"), secrets...)
	}
	var oauth struct {
		Error       string `json:"error"`
		Description text   `json:"error_description"`
		URI         text   `json:"error_uri"`
	}
	if json.Unmarshal(a.Body, &oauth) == nil && oauth.Error != "" {
		return x.refusal(oauth.Error, string(oauth.Description), string(oauth.URI), secrets...)
	}
	var graph struct {
		Error struct {
			Type    string `json:"type"`
			Message string `json:"message"`
		} `json:"error"`
	}
	if json.Unmarshal(a.Body, &graph) == nil && graph.Error.Message != "" {
		return x.refusal(cmp.Or(graph.Error.Type, "invalid_request"), graph.Error.Message, "", secrets...)
	}
	return nil
}

// refusal passes on the provider's words, less any secret that they repeat.
func (x *exchange) refusal(code, description, uri string, secrets ...string) *RefusedError {
	var pairs []string
	for _, secret := range append(secrets, x.code, x.attempt.Verifier) {
		if len(secret) >= minHiddenBytes {
			pairs = append(pairs, secret, "[hidden]", url.QueryEscape(secret), "[hidden]")
		}
	}
	hide := strings.NewReplacer(pairs...).Replace
	return &RefusedError{Code: clip(hide(code)), Description: clip(hide(description)), URI: clip(hide(uri))}
}
