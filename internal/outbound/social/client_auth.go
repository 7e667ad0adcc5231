package social

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
)

// The values of token_endpoint_auth_method.
const (
	methodBasic = "client_secret_basic"
	methodPost  = "client_secret_post"
)

// clientAuth is one way to present the client's secret.
type clientAuth int32

const (
	inForm clientAuth = iota + 1
	inBasic
	// inRawBasic is for servers that do not undo the form-encoding that OAuth asks for.
	inRawBasic
)

// clientAuths lists the ways to try. Discovery tells what a server can do, not what our client is
// registered for. Every named brand takes the form body.
func (x *exchange) clientAuths(secret string) []clientAuth {
	basic := []clientAuth{inBasic}
	if x.basicPair(inBasic, secret) != x.basicPair(inRawBasic, secret) {
		basic = append(basic, inRawBasic)
	}
	var ways []clientAuth
	switch method := x.settings.AuthMethod; {
	case secret == "" || method == methodPost || method == "" && x.Type() != typeOpenID:
		return []clientAuth{inForm}
	case method == methodBasic:
		ways = basic
	case slices.Contains(x.meta.AuthMethods, methodPost):
		ways = append([]clientAuth{inForm}, basic...)
	default:
		ways = slices.Concat(basic, []clientAuth{inForm})
	}
	if i := slices.Index(ways, clientAuth(x.acceptedAuth.Load())); i > 0 {
		ways[0], ways[i] = ways[i], ways[0]
	}
	return ways
}

// askForTokens tries another way only when the client itself was refused, which leaves the code unspent.
func (x *exchange) askForTokens(ctx context.Context, secret string) (answer, error) {
	var firstRefusal error
	for _, way := range x.clientAuths(secret) {
		a, err := x.send(ctx, x.tokenRequest(way, secret))
		if err != nil {
			return answer{}, err
		}
		// The status does not decide: GitHub refuses with 200.
		err = x.refusalIn(a, secret, x.basicPair(way, secret))
		refused, _ := errors.AsType[*RefusedError](err)
		if a.Status != http.StatusUnauthorized && (refused == nil || refused.Code != "invalid_client" && refused.Code != "unauthorized_client") {
			if err == nil && a.Accepted() || refused != nil && refused.Code == "invalid_grant" {
				x.acceptedAuth.Store(int32(way))
			}
			return a, err
		}
		if err == nil {
			err = protocolError("token endpoint: status 401; check client_id and client_secret")
		}
		if firstRefusal == nil {
			firstRefusal = err
		}
	}
	return answer{}, firstRefusal
}

func (x *exchange) tokenRequest(way clientAuth, secret string) request {
	r := request{what: "token endpoint", url: x.meta.Token, form: url.Values{
		"grant_type": {"authorization_code"}, "code": {x.code}, "redirect_uri": {x.attempt.RedirectURI},
	}}
	if x.usesPKCE() {
		r.form.Set("code_verifier", x.attempt.Verifier)
	}
	if way != inForm {
		r.authorization = "Basic " + x.basicPair(way, secret)
		return r
	}
	r.form.Set("client_id", x.settings.ClientID)
	if secret != "" {
		r.form.Set("client_secret", secret)
	}
	return r
}

func (x *exchange) basicPair(way clientAuth, secret string) string {
	id := x.settings.ClientID
	if way != inRawBasic {
		id, secret = url.QueryEscape(id), url.QueryEscape(secret)
	}
	return base64.StdEncoding.EncodeToString([]byte(id + ":" + secret))
}
