package providertest

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net/http"
	"slices"
	"strings"
)

func (p *Provider) issuer() string {
	switch {
	case p.tenant != "":
		return p.URL + "/{tenantid}/v2.0"
	case p.providerType == "azureadv2":
		return p.URL + "/" + homeTenant + "/v2.0"
	case p.providerType == "azureadb2c":
		return p.URL + "/" + homeTenant + "/v2.0/"
	case p.providerType == "adfs":
		return p.URL + "/adfs"
	}
	return p.URL
}

func (p *Provider) serveDiscovery(w http.ResponseWriter, r *http.Request) {
	if p.dialect.idToken == nil {
		http.NotFound(w, r)
		return
	}
	document := Claims{
		"issuer": p.issuer(), "authorization_endpoint": p.At(Authorize), "token_endpoint": p.At(Token), "jwks_uri": p.At(Keys),
	}
	if p.dialect.profile != nil {
		document["userinfo_endpoint"] = p.At(UserInfo)
	}
	if p.providerType == "adfs" {
		document["access_token_issuer"] = p.URL + "/adfs/services/trust"
	}
	writeJSON(w, http.StatusOK, document)
}

func (p *Provider) serveKeys(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, Claims{"keys": []Claims{p.signer.publicKey()}})
}

func bearer(r *http.Request) string {
	return strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
}

func (p *Provider) serveUserInfo(w http.ResponseWriter, r *http.Request) {
	person, known := p.tokens[bearer(r)]
	switch {
	case p.dialect.profile == nil:
		http.NotFound(w, r)
	case p.providerType == "wechat":
		p.serveWeChatProfile(w, r)
	case !known:
		writeJSON(w, http.StatusUnauthorized, Claims{"error": "invalid_token"})
	case p.providerType == "facebook":
		serveGraphProfile(w, r, person)
	default:
		writeJSON(w, http.StatusOK, p.dialect.profile(person))
	}
}

func (p *Provider) serveWeChatProfile(w http.ResponseWriter, r *http.Request) {
	person, known := p.tokens[r.Form.Get("access_token")]
	if !known || r.Form.Get("openid") != weChatIDs(person)["openid"] {
		writeJSON(w, http.StatusOK, Claims{"errcode": 40003, "errmsg": "invalid openid"})
		return
	}
	writeJSON(w, http.StatusOK, weChatProfile(person))
}

// serveGraphProfile demands the proof of the app's secret, and gives only the fields asked for.
func serveGraphProfile(w http.ResponseWriter, r *http.Request, person Person) {
	proof := hmac.New(sha256.New, []byte(ClientSecret))
	proof.Write([]byte(bearer(r)))
	if r.Form.Get("appsecret_proof") != hex.EncodeToString(proof.Sum(nil)) {
		writeGraphError(w, "Invalid appsecret_proof provided in the API argument")
		return
	}
	profile, fields := facebookProfile(person), strings.Split(r.Form.Get("fields"), ",")
	maps.DeleteFunc(profile, func(name string, _ any) bool { return !slices.Contains(fields, name) })
	writeJSON(w, http.StatusOK, profile)
}

func (p *Provider) serveEmails(w http.ResponseWriter, r *http.Request) {
	person, known := p.tokens[bearer(r)]
	if !known {
		writeJSON(w, http.StatusUnauthorized, Claims{"message": "Bad credentials"})
		return
	}
	emails := []Claims{{"email": "octo@users.noreply.example", "primary": false, "verified": true}}
	if person.Email != "" {
		emails = append(emails, Claims{"email": person.Email, "primary": true, "verified": person.Verified})
	}
	writeJSON(w, http.StatusOK, emails)
}
