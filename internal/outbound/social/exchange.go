package social

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"strings"
)

// minHiddenBytes keeps a made-up code such as "a" from blotting out the provider's message.
const minHiddenBytes = 8

// exchange is one redemption of a code. It is never retried, since the provider may have spent the code.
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
	a, err := x.tokenRequest(clientSecret).send(ctx)
	if err != nil {
		return tokens{}, err
	}
	// The status does not decide: GitHub refuses with 200.
	if err := x.refusalIn(a, clientSecret); err != nil {
		return tokens{}, err
	}
	var t tokens
	if err := a.decode(&t); err != nil {
		return tokens{}, err
	}
	if x.kind.openID && t.ID == "" || !x.kind.openID && t.Access == "" {
		return tokens{}, protocolError("token endpoint: the token is missing")
	}
	return t, nil
}

func (x *exchange) tokenRequest(clientSecret string) request {
	r := request{what: "token endpoint", url: x.meta.Token, form: url.Values{
		"grant_type": {"authorization_code"}, "code": {x.code}, "redirect_uri": {x.attempt.RedirectURI},
	}}
	if x.usesPKCE() {
		r.form.Set("code_verifier", x.attempt.Verifier)
	}
	// Every named brand takes the form body; the standard's default is Basic.
	if clientSecret != "" && x.Type() == typeOpenID && x.meta.offersOnlyBasic() {
		pair := url.QueryEscape(x.settings.ClientID) + ":" + url.QueryEscape(clientSecret)
		r.authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(pair))
		return r
	}
	r.form.Set("client_id", x.settings.ClientID)
	if clientSecret != "" {
		r.form.Set("client_secret", clientSecret)
	}
	return r
}

// refusalIn finds an error in OAuth's shape or in that of Facebook's Graph API.
func (x *exchange) refusalIn(a answer, clientSecret string) error {
	var oauth struct {
		Error       string `json:"error"`
		Description string `json:"error_description"`
		URI         string `json:"error_uri"`
	}
	if json.Unmarshal(a.body, &oauth) == nil && oauth.Error != "" {
		return x.refusal(oauth.Error, oauth.Description, oauth.URI, clientSecret)
	}
	var graph struct {
		Error struct {
			Type    string `json:"type"`
			Message string `json:"message"`
		} `json:"error"`
	}
	if json.Unmarshal(a.body, &graph) == nil && graph.Error.Message != "" {
		return x.refusal(cmp.Or(graph.Error.Type, "invalid_request"), graph.Error.Message, "", clientSecret)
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
