package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/documents"
)

const (
	assertionType = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
	typeAssertion = "client-authentication+jwt"

	purposeAssertion crypto.Purpose = "client-assertion"

	// maxAssertionLifetime bounds how long a jti must be remembered.
	maxAssertionLifetime = time.Hour
	clockSlack           = time.Minute
	maxKeySetBytes       = 64 << 10

	// TokenPath is where the token endpoint stands, below the issuer.
	TokenPath = "/oauth2/token"
)

// Authenticate returns the client whose credentials these are. A public client gives no secret.
func (o *Server) Authenticate(ctx context.Context, id, secret string) (*Client, error) {
	client, err := o.resolveCaller(ctx, id)
	if err != nil {
		return nil, err
	}
	if client != nil && client.keysOptional {
		client.JWKS, client.JWKSURI = "", "" // It was made for this call.
	}
	switch {
	case client != nil && client.HasSecret(secret):
		return client, nil
	case id == "":
		return nil, Refuse(InvalidClient, "client_id is missing")
	case client != nil && !client.holdsSecret() && client.hasKeys():
		return nil, Refuse(InvalidClient, "the client must send a client_assertion")
	}
	return nil, Refuse(InvalidClient, "the client is unknown, or its secret is missing or wrong")
}

// resolveCaller is resolve for the endpoints that know of no invalid_client_metadata.
func (o *Server) resolveCaller(ctx context.Context, id string) (*Client, error) {
	client, err := o.resolve(ctx, id)
	if refusal, refused := errors.AsType[*Error](err); refused {
		return nil, Refuse(InvalidClient, refusal.Description)
	}
	return client, err
}

// Assertion is a JWT by which a client proves who it is (RFC 7523). Only Server.Assert checks it.
type Assertion struct {
	token, typ string
	claims     assertionClaims
}

type assertionClaims struct {
	Issuer    string   `json:"iss"`
	Subject   string   `json:"sub"`
	Audience  audience `json:"aud"`
	Expires   float64  `json:"exp"`
	NotBefore float64  `json:"nbf"`
	ID        string   `json:"jti"`
}

// audience is a text, or a list of just one.
type audience string

func (a *audience) UnmarshalJSON(text []byte) error {
	var list []string
	if json.Unmarshal(text, &list) != nil {
		return json.Unmarshal(text, (*string)(a))
	}
	if len(list) == 1 {
		*a = audience(list[0])
	}
	return nil
}

// HasAssertion reports whether a form authenticates by an assertion.
func HasAssertion(form url.Values) bool {
	return form.Get("client_assertion") != "" || form.Get("client_assertion_type") != ""
}

// AssertionIn reads the assertion of a form.
func AssertionIn(form url.Values) (*Assertion, error) {
	a := &Assertion{token: form.Get("client_assertion")}
	typ, claims, err := crypto.Peek(a.token)
	switch id := form.Get("client_id"); {
	case form.Get("client_assertion_type") != assertionType:
		return nil, Refuse(InvalidClient, "client_assertion_type must be "+assertionType)
	case err != nil:
		return nil, Refuse(InvalidClient, "client_assertion must be a signed JWT of at most 8 KiB, with no crit header")
	case json.Unmarshal(claims, &a.claims) != nil:
		return nil, Refuse(InvalidClient, "the assertion's iss, sub, aud and jti must be texts, and its exp and nbf numbers")
	case a.claims.Issuer == "" || a.claims.Issuer != a.claims.Subject || id != "" && id != a.claims.Issuer:
		return nil, Refuse(InvalidClient, "the assertion's iss and sub must both be the client's ID")
	}
	a.typ = strings.TrimPrefix(strings.ToLower(typ), "application/")
	return a, nil
}

// ClientID is who the assertion claims to be from.
func (a *Assertion) ClientID() string { return a.claims.Issuer }

// Assert returns the client that signed an assertion for this server, which then never counts again.
func (o *Server) Assert(ctx context.Context, a *Assertion, endpoint string) (*Client, error) {
	if problem := a.problem(o.Issuer, endpoint, o.Now()); problem != "" {
		return nil, Refuse(InvalidClient, "the assertion's "+problem)
	}
	client, err := o.resolveCaller(ctx, a.ClientID())
	if err != nil {
		return nil, err
	}
	if client == nil || !client.hasKeys() {
		return nil, Refuse(InvalidClient, "the client is unknown, or has no jwks or jwks_uri")
	}
	if err := o.checkSignature(ctx, client, a.token); err != nil {
		return nil, err
	}
	// The mark outlasts the assertion on a node whose clock is behind.
	first, err := o.Sessions.Mark(ctx, purposeAssertion, client.ID+" "+a.claims.ID, time.Unix(int64(a.claims.Expires), 0).Add(2*clockSlack))
	if err == nil && !first {
		err = Refuse(InvalidClient, "the assertion has been used before")
	}
	if err != nil {
		return nil, err
	}
	return client, nil
}

func (a *Assertion) problem(issuer, endpoint string, now time.Time) string {
	claims, at := &a.claims, float64(now.Unix())
	switch aud := string(claims.Audience); {
	case a.typ != "" && a.typ != "jwt" && a.typ != typeAssertion:
		return "typ must be JWT or " + typeAssertion
	case a.typ == typeAssertion && aud != issuer:
		return "aud must be the issuer alone"
	case !slices.Contains([]string{issuer, issuer + TokenPath, endpoint}, aud):
		return "aud must be one value: the issuer, or the token endpoint"
	case claims.ID == "":
		return "jti is missing"
	case claims.Expires <= at:
		return "exp is missing or past"
	case claims.Expires > at+(maxAssertionLifetime+clockSlack).Seconds():
		return "exp is more than an hour away"
	case claims.NotBefore > at+clockSlack.Seconds():
		return "nbf is yet to come"
	}
	return ""
}

func (o *Server) checkSignature(ctx context.Context, client *Client, token string) error {
	var keys *crypto.KeySet
	var err error
	source := documents.Source{URL: client.JWKSURI, MaxBytes: maxKeySetBytes, PublicOnly: client.PublicOnly, OrLoopback: o.OnLoopback}
	if source.URL == "" {
		keys, err = parseKeys([]byte(client.JWKS))
	} else if keys, err = documents.Get(ctx, o.Documents, source, o.Now(), parseKeys); err == nil {
		if _, failure := keys.Verify(token); failure == nil {
			return nil
		}
		keys, err = documents.Reload(ctx, o.Documents, source, o.Now(), parseKeys) // The client may have a new key.
	}
	if err != nil {
		return asUnfetched(err, "the client's jwks_uri")
	}
	if _, err := keys.Verify(token); err != nil {
		return Refuse(InvalidClient, "the assertion is not signed by one of the client's keys")
	}
	return nil
}

func parseKeys(jwks []byte) (*crypto.KeySet, error) {
	keys, err := crypto.ParsePublicKeySet(jwks)
	if err != nil {
		return nil, Refuse(InvalidClient, "the client's keys are unusable: "+strings.ReplaceAll(err.Error(), `"`, ""))
	}
	return keys, nil
}
