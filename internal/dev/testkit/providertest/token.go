package providertest

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// refusal is one reason to refuse a code, in each brand's words.
type refusal struct {
	oauth, github string
	weChat        int
}

var (
	badClient   = &refusal{"invalid_client", "incorrect_client_credentials", 40125}
	badCode     = &refusal{"invalid_grant", "bad_verification_code", 40029}
	spentCode   = &refusal{"invalid_grant", "bad_verification_code", 40163}
	badRedirect = &refusal{"invalid_grant", "redirect_uri_mismatch", 0}
)

func (p *Provider) serveToken(w http.ResponseWriter, r *http.Request) {
	g, why := p.redeem(r)
	if why != nil {
		p.refuse(w, r, why)
		return
	}
	answer := Claims{}
	maps.Copy(answer, p.dialect.tokenExtras)
	// B2C gives an access token only for an API's scope.
	if p.providerType != "azureadb2c" {
		accessToken := "access-" + rand.Text()
		p.tokens[accessToken], answer["access_token"] = g.person, accessToken
	}
	if p.dialect.idToken != nil {
		answer["id_token"] = p.signer.sign(p.idTokenClaims(g))
	}
	if p.providerType == "wechat" {
		maps.Copy(answer, weChatIDs(g.person))
	}
	p.writeTokenAnswer(w, r, answer)
}

func (p *Provider) redeem(r *http.Request) (*grant, *refusal) {
	g := p.codes[r.Form.Get("code")]
	switch {
	case !p.isClient(r):
		return nil, badClient
	case g == nil || r.Form.Get("grant_type") != "authorization_code":
		return nil, badCode
	case g.spent:
		return nil, spentCode
	}
	g.spent = true
	challenge := sha256.Sum256([]byte(r.Form.Get("code_verifier")))
	switch {
	case p.providerType != "wechat" && r.Form.Get("redirect_uri") != g.request.Get("redirect_uri"):
		return nil, badRedirect
	case !p.demandsPKCE(g.request) && r.Form.Has("code_verifier"):
		return nil, badClient
	case p.demandsPKCE(g.request) && encode(challenge[:]) != g.request.Get("code_challenge"):
		return nil, badCode
	}
	return g, nil
}

func (p *Provider) isClient(r *http.Request) bool {
	id, secret := r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	switch p.providerType {
	case "apple":
		return id == ClientID && p.appleKey.signed(secret, p.now())
	case "wechat":
		id, secret = r.Form.Get("appid"), r.Form.Get("secret")
	case "oidc":
		if p.clientAuth != Post {
			id, secret, _ = r.BasicAuth()
		}
		if p.clientAuth != Post && p.clientAuth != RawBasic {
			id, _ = url.QueryUnescape(id)
			secret, _ = url.QueryUnescape(secret)
		}
	}
	return id == ClientID && secret == ClientSecret
}

// refuse repeats the code, as real providers do, to show whether the client lets it out.
func (p *Provider) refuse(w http.ResponseWriter, r *http.Request, why *refusal) {
	message := "cannot redeem " + r.Form.Get("code")
	switch p.providerType {
	case "github":
		p.writeTokenAnswer(w, r, Claims{"error": why.github, "error_description": message})
	case "wechat":
		writeJSON(w, http.StatusOK, Claims{"errcode": why.weChat, "errmsg": message})
	case "facebook":
		writeGraphError(w, message)
	default:
		writeJSON(w, http.StatusBadRequest, Claims{"error": why.oauth, "error_description": message})
	}
}

func writeGraphError(w http.ResponseWriter, message string) {
	writeJSON(w, http.StatusBadRequest, Claims{"error": Claims{"message": message, "type": "OAuthException", "code": 100}})
}

func (p *Provider) writeTokenAnswer(w http.ResponseWriter, r *http.Request, answer Claims) {
	if p.providerType != "github" || r.Header.Get("Accept") == "application/json" {
		writeJSON(w, http.StatusOK, answer)
		return
	}
	form := url.Values{}
	for name, value := range answer {
		form.Set(name, fmt.Sprint(value))
	}
	w.Header().Set("Content-Type", "application/x-www-form-urlencoded")
	_, _ = io.WriteString(w, form.Encode())
}

func (p *Provider) idTokenClaims(g *grant) Claims {
	c := p.dialect.idToken(g.person)
	c["iss"], c["aud"] = p.issuer(), ClientID
	c["iat"], c["exp"] = p.now().Unix(), p.now().Add(time.Hour).Unix()
	if p.dialect.nonce {
		c["nonce"] = g.request.Get("nonce")
	}
	switch {
	case p.providerType == "google":
		c["iss"] = strings.TrimPrefix(p.issuer(), "http://")
	case p.providerType == "oidc":
		c["aud"] = []string{ClientID}
	case p.tenant != "":
		c["iss"], c["tid"] = strings.Replace(p.issuer(), "{tenantid}", p.tenant, 1), p.tenant
	}
	if p.editIDToken != nil {
		p.editIDToken(c)
	}
	return c
}
