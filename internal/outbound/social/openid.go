package social

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"authflow/crypto"
)

// clockSkew is how far the provider's clock may be from ours.
const clockSkew = 2 * time.Minute

type idToken struct {
	claims
	microsoftClaims
	Issuer          string     `json:"iss"`
	Audience        stringList `json:"aud"`
	AuthorizedParty identifier `json:"azp"`
	ExpiresAt       unixTime   `json:"exp"`
	NotBefore       unixTime   `json:"nbf"`
	Nonce           string     `json:"nonce"`
}

// redeemIDToken trades the code for an ID token that has passed every check.
func (x *exchange) redeemIDToken(ctx context.Context, clientSecret string) (id idToken, accessToken string, err error) {
	// RFC 9207: a code from another issuer must not be shown to this one.
	if issuer := x.callback.Get("iss"); issuer != "" && x.Type() == typeOpenID && issuer != x.meta.Issuer {
		return idToken{}, "", protocolError("the callback comes from another issuer")
	}
	t, err := x.redeem(ctx, clientSecret)
	if err != nil {
		return idToken{}, "", err
	}
	payload, err := x.verifySignature(ctx, "ID token", t.ID)
	if err != nil {
		return idToken{}, "", err
	}
	if json.Unmarshal(payload, &id) != nil {
		return idToken{}, "", protocolError("the ID token's claims are malformed")
	}
	return id, t.Access, x.checkIDToken(&id)
}

func (x *exchange) verifySignature(ctx context.Context, what, token string) ([]byte, error) {
	// A provider that signs with a shared secret may publish no keys, so this comes first.
	if fault := formFault(token); fault != "" {
		return nil, protocolError("the %s is %s; have the provider sign it with RS256 or ES256 for this client", what, fault)
	}
	fetch := func() (*crypto.KeySet, error) { return x.fetchKeys(ctx) }
	keys, err := x.keys.get(ctx, fetch)
	if err != nil {
		return nil, err
	}
	payload, err := keys.Verify(token)
	if errors.Is(err, crypto.ErrUnknownKey) {
		if keys, err = x.keys.reload(ctx, fetch); err != nil {
			return nil, err
		}
		payload, err = keys.Verify(token)
	}
	if err != nil {
		return nil, protocolError("the %s is not signed by any of the provider's keys", what)
	}
	return payload, nil
}

// formFault says why no published key could verify a token, if its form tells.
func formFault(token string) string {
	var header struct {
		Algorithm  string `json:"alg"`
		Encryption string `json:"enc"`
	}
	encoded, _, _ := strings.Cut(token, ".")
	decoded, _ := base64.RawURLEncoding.DecodeString(strings.TrimRight(encoded, "="))
	switch {
	case json.Unmarshal(decoded, &header) != nil:
		return "not a JWT"
	case header.Encryption != "":
		return "encrypted"
	case strings.EqualFold(header.Algorithm, "none"):
		return "not signed (alg none)"
	case slices.Contains([]string{"HS256", "HS384", "HS512"}, header.Algorithm):
		return "signed with " + header.Algorithm + ", under a shared secret"
	}
	return ""
}

func (x *exchange) fetchKeys(ctx context.Context) (*crypto.KeySet, error) {
	var document json.RawMessage
	if err := x.getDocument(ctx, "key set", x.meta.JWKS, &document); err != nil {
		return nil, err
	}
	keys, err := crypto.ParseKeySet(document)
	if err != nil {
		return nil, protocolError("key set: no usable signing key; it takes RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519")
	}
	return keys, nil
}

func (x *exchange) checkIDToken(id *idToken) error {
	now, clientID := x.now(), x.settings.ClientID
	switch {
	case !x.isIssuerOf(id):
		return protocolError("the ID token's issuer is %q, not %q", clip(id.Issuer), x.meta.Issuer)
	case !slices.Contains(id.Audience, clientID), len(id.Audience) > 1 && cmp.Or(string(id.AuthorizedParty), clientID) != clientID:
		return protocolError("the ID token is for another client")
	case id.ExpiresAt <= unixTime(now.Add(-clockSkew).Unix()):
		return protocolError("the ID token has expired; check this machine's clock")
	case id.NotBefore > unixTime(now.Add(clockSkew).Unix()):
		return protocolError("the ID token is not valid yet; check this machine's clock")
	case x.kind.nonce && id.Nonce == "":
		return protocolError("the ID token lacks the nonce that was sent; have the provider include it for this client")
	case x.kind.nonce && !crypto.Equal(id.Nonce, x.attempt.Nonce):
		return protocolError("the ID token's nonce belongs to another sign-in")
	}
	return nil
}

func (x *exchange) isIssuerOf(id *idToken) bool {
	issuer := x.meta.Issuer
	if isSharedIssuer(issuer) {
		return id.isFromOwnTenant(issuer)
	}
	return id.Issuer == issuer || x.kind.otherIssuers != nil && slices.Contains(x.kind.otherIssuers(issuer), id.Issuer)
}
