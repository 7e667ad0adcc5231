package providertest

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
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
	if p.clientAuth != 0 {
		document["token_endpoint_auth_methods_supported"] = []string{"client_secret_basic", "client_secret_post"}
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
	case p.signsUserInfo != nil:
		profile := p.dialect.profile(person)
		profile["iss"], profile["aud"] = p.issuer(), ClientID
		p.signsUserInfo(profile)
		w.Header().Set("Content-Type", "application/jwt")
		_, _ = io.WriteString(w, p.signer.sign(profile))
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
	emails := slices.Repeat([]Claims{{"email": "octo@users.noreply.example", "primary": false, "verified": true}}, 1+p.otherEmails)
	if person.Email != "" {
		emails = append(emails, Claims{"email": person.Email, "primary": true, "verified": person.Verified})
	}
	size, _ := strconv.Atoi(cmp.Or(r.Form.Get("per_page"), "30"))
	page, _ := strconv.Atoi(cmp.Or(r.Form.Get("page"), "1"))
	if page*size < len(emails) {
		w.Header().Set("Link", fmt.Sprintf(`<%s?per_page=%d&page=%d>; rel="next"`, p.At(Emails), size, page+1))
	}
	writeJSON(w, http.StatusOK, emails[min((page-1)*size, len(emails)):min(page*size, len(emails))])
}
