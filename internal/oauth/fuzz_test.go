package oauth

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

const documentID = "https://app.example.com/client.json"

// expectRefusal wants one of the codes, with a description that RFC 6749 allows.
func expectRefusal(t *testing.T, err error, codes ...ErrorCode) {
	t.Helper()
	refusal, ours := errors.AsType[*Error](err)
	if !ours || !slices.Contains(codes, refusal.Code) || !isWord(strings.ReplaceAll(refusal.Description, " ", "")) {
		t.Fatalf("the refusal is %q, want one of %v in plain ASCII", err, codes)
	}
}

var safeRedirect = regexp.MustCompile(`^(?i:https://[^/?@]+([/?]|$)|http://(localhost|127\.0\.0\.1|\[::1\])(:\d*)?([/?]|$))`)

func expectHarmless(t *testing.T, c *Client) {
	t.Helper()
	if c.Type != ThirdParty || !c.SelfRegistered() || !c.PublicOnly || c.Allows(GrantClientCredentials) || len(c.GrantTypes) == 0 ||
		c.LogoURI+c.LogoutURI+c.CustomUIURI+c.Audience != "" || c.APIScopes != nil {
		t.Fatalf("a stranger has made itself %+v", c)
	}
	if utf8.RuneCountInString(c.Name) > maxNameRunes || strings.ContainsFunc(c.Name, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }) {
		t.Fatalf("the name %q is kept", c.Name)
	}
	for _, uri := range c.RedirectURIs {
		scheme, _, _ := strings.Cut(strings.ToLower(uri), ":")
		web := scheme == "http" || scheme == "https"
		if web && !safeRedirect.MatchString(uri) || slices.Contains([]string{"javascript", "data", "file"}, scheme) || strings.Contains(uri, "#") || !c.redirectsTo(uri) {
			t.Fatalf("the redirect %q is kept", uri)
		}
	}
}

// FuzzClientMetadata reads one text as a registration, a metadata document and a registered client's ID.
func FuzzClientMetadata(f *testing.F) {
	o := newFixture(f)
	o.Settings.Registration.Enabled = true
	for _, members := range []string{
		`"token_endpoint_auth_method": "none", "redirect_uris": ["http://localhost/cb", "http://[::1]:80/", "cursor://a.b/c"]`,
		`"redirect_uris": ["https://a.example/cb?x=1"], "grant_types": ["authorization_code", "refresh_token", "implicit"], "response_types": ["code"]`,
		`"grant_types": ["` + string(GrantDevice) + `"], "application_type": "native", "dpop_bound_access_tokens": true, "id_token_signed_response_alg": "ES256"`,
		`"redirect_uris": ["https://a.example"], "token_endpoint_auth_method": "private_key_jwt", "jwks": {"keys": [` + fuzzJWK + `]}`,
		`"redirect_uris": ["app:/cb"], "token_endpoint_auth_methods_supported": ["none", "private_key_jwt"], "jwks_uri": "https://a.example/k"`,
		`"redirect_uris": ["javascript://a/%0aalert(1)"], "client_secret": null`,
	} {
		f.Add([]byte(`{"client_id": "` + documentID + `", "client_name": "A\u202e\n b", ` + members + `}`))
	}
	f.Add([]byte(registeredPrefix + strings.Repeat("A", 80)))
	f.Fuzz(func(t *testing.T, text []byte) {
		if o.openRegistered(string(text)) != nil {
			t.Fatal("an ID that was never issued opens")
		}
		if client, err := parseDocument(documentID, text); err != nil {
			expectRefusal(t, err, InvalidMetadata, InvalidRedirectURI)
		} else if expectHarmless(t, client); client.holdsSecret() || client.Name == "" {
			t.Fatalf("a document describes %+v", client)
		}
		answer, err := o.Register(text)
		if err != nil {
			expectRefusal(t, err, InvalidMetadata, InvalidRedirectURI)
			return
		}
		client := o.Client(answer.ClientID)
		if client == nil || client.Name != answer.Name || !slices.Equal(client.RedirectURIs, answer.RedirectURIs) ||
			string(client.Secret) != answer.Secret || client.Public() != (answer.AuthMethod == AuthNone) {
			t.Fatalf("the registration %+v opens as %+v", answer, client)
		}
		expectHarmless(t, client)
	})
}

var (
	fuzzKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	fuzzJWK = `{"crv":"Ed25519","kty":"OKP","x":"` + idEncoding.EncodeToString(fuzzKey[ed25519.SeedSize:]) + `"}`
)

// FuzzClientJWT signs any header and claims, so that the checks behind the signature are reached too.
// It reads the result as a DPoP proof and as an assertion, and the header's text as a key set.
func FuzzClientJWT(f *testing.F) {
	o := newFixture(f)
	endpoint, now := o.Issuer+TokenPath, o.now.Unix()
	f.Add(`{"typ":"dpop+jwt","alg":"EdDSA","jwk":`+fuzzJWK+`}`, fmt.Sprintf(`{"jti":"a","htm":"POST","htu":%q,"iat":%d,"ath":"x"}`, endpoint+"?q", now))
	f.Add(`{"typ":"dpop+jwt","alg":"ES256","jwk":{"kty":"EC","crv":"P-256","x":"AA","y":"AA","d":"AA"}}`, `{"iat":1e300}`)
	f.Add(`{"typ":"dpop+jwt","alg":"RS256","jwk":{"kty":"RSA","n":"`+strings.Repeat("_", 344)+`","e":"AQAB"}}`, `{}`)
	f.Add(`{"alg":"EdDSA","typ":"JWT"}`, fmt.Sprintf(`{"iss":"c","sub":"c","aud":[%q],"jti":"a","exp":%d,"nbf":%d}`, endpoint, now+60, now))
	f.Add(`{"keys":[`+fuzzJWK+`,{"kty":"oct","k":"AA"}]}`, `null`)
	f.Fuzz(func(t *testing.T, header, claims string) {
		signed := idEncoding.EncodeToString([]byte(header)) + "." + idEncoding.EncodeToString([]byte(claims))
		token := signed + "." + idEncoding.EncodeToString(ed25519.Sign(fuzzKey, []byte(signed)))

		held, unproved := Proof{Headers: []string{token}, Method: "POST", URL: endpoint}.check("", o.now)
		if unproved != nil {
			expectRefusal(t, unproved, InvalidProof)
		} else if held.thumbprint != digest(fuzzJWK) || held.id == "" || o.now.Sub(held.issuedAt).Abs() > proofWindow {
			t.Fatalf("the proof passes as %+v", held)
		}
		if _, err := (Proof{Headers: []string{header + claims}, Method: "POST", URL: endpoint}).check("", o.now); err == nil {
			t.Fatal("an unsigned proof passes")
		}

		a, err := AssertionIn(url.Values{"client_assertion": {token}, "client_assertion_type": {assertionType}})
		if err != nil {
			expectRefusal(t, err, InvalidClient)
		} else if a.problem(o.Issuer, endpoint, o.now) == "" {
			if c := a.claims; unproved == nil || c.ID == "" || c.Expires <= float64(now) || c.Subject != a.ClientID() || !strings.Contains(claims, "://") && !strings.Contains(claims, `\`) {
				t.Fatalf("the assertion passes as %+v", c)
			}
		}

		if keys, err := parseKeys([]byte(header)); err != nil {
			expectRefusal(t, err, InvalidClient)
		} else if _, err := keys.Verify(claims); err == nil || !json.Valid([]byte(header)) {
			t.Fatal("the key set is no JSON, or verifies what nobody signed")
		}
	})
}

var (
	issuedUserCode = regexp.MustCompile(`^[` + userCodeAlphabet + `]{4}-[` + userCodeAlphabet + `]{4}$`)
	allowedID      = regexp.MustCompile(`^https://(?i:[^/?#@\\]*\.example\.com)(:\d*)?/[^#]+$`)
	dotSegment     = regexp.MustCompile(`^[^?]*/(\.|%2[eE]){1,2}(/|\?|$)`)
	loopbackPort   = regexp.MustCompile(`^http://(localhost(:\d*)?/cb|127\.0\.0\.1(:\d*)?/?)$`)
)

// FuzzAddressesAndCodes reads one text as a resource, a document's address, a redirect URI and a user code.
func FuzzAddressesAndCodes(f *testing.F) {
	o := newFixture(f)
	o.Settings.MetadataDocuments = Admission{Enabled: true, AllowedHosts: []string{"*.example.com"}}
	client := &Client{origin: registered, RedirectURIs: []string{"http://localhost/cb", "http://127.0.0.1:33418/", callback}}
	for _, seed := range []string{
		documentID, callback, "HTTPS://MCP.example.com:443", "https://a.example.com/%2e%2E/b?q", "https://a.example.com@b.test/c", "urn:a:b",
		"http://localhost:8787/cb", "http://127.0.0.1:1", "http://[::1]:80/#", "bcdf ghjk", "ＢＣＤＦ–ＧＨＪＫ",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if canonical := canonicalURI(text); canonical != "" && (strings.Contains(text, "#") || SamePage(text, "https://other.test/page") && !strings.Contains(canonical, "other.test")) {
			t.Fatalf("%q is taken as %q", text, canonical)
		}
		if o.documentProblem(text) == "" && (!allowedID.MatchString(text) || dotSegment.MatchString(text)) {
			t.Fatalf("%q would be fetched", text)
		}
		if client.redirectsTo(text) && text != callback && !loopbackPort.MatchString(text) {
			t.Fatalf("%q passes as a redirect", text)
		}
		if code := ParseUserCode(text); code != "" && (!issuedUserCode.MatchString(code) || ParseUserCode(strings.ToLower(code)) != code) {
			t.Fatalf("%q is read as the user code %q", text, code)
		}
	})
}
