package social

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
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
	AuthorizedParty string     `json:"azp"`
	ExpiresAt       float64    `json:"exp"`
	NotBefore       float64    `json:"nbf"`
	Nonce           string     `json:"nonce"`
}

// identifyByOpenID reads the ID token, and asks the userinfo endpoint if that leaves the address open.
func identifyByOpenID(ctx context.Context, x *exchange) (claims, error) {
	id, accessToken, err := x.redeemIDToken(ctx, x.settings.secret())
	if err != nil {
		return claims{}, err
	}
	if id.Email != "" && id.EmailVerified != nil || x.meta.UserInfo == "" || accessToken == "" {
		return id.claims, nil
	}
	var info claims
	if err := getJSON(ctx, "userinfo endpoint", x.meta.UserInfo, accessToken, &info); err != nil {
		return claims{}, err
	}
	if info.Subject != id.Subject {
		return claims{}, protocolError("the userinfo endpoint and the ID token name different people")
	}
	return merge(id.claims, info), nil
}

// merge keeps an address together with its flag, so that one source never vouches for the other's.
func merge(token, info claims) claims {
	if info.Email != "" {
		token.Email, token.EmailVerified = info.Email, info.EmailVerified
	}
	token.Name = cmp.Or(token.Name, info.Name)
	token.GivenName = cmp.Or(token.GivenName, info.GivenName)
	token.FamilyName = cmp.Or(token.FamilyName, info.FamilyName)
	token.Nickname = cmp.Or(token.Nickname, info.Nickname)
	token.Picture = cmp.Or(token.Picture, info.Picture)
	token.Locale = cmp.Or(token.Locale, info.Locale)
	return token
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
	payload, err := x.verifySignature(ctx, t.ID)
	if err != nil {
		return idToken{}, "", err
	}
	if json.Unmarshal(payload, &id) != nil {
		return idToken{}, "", protocolError("the ID token's claims are malformed")
	}
	return id, t.Access, x.checkIDToken(&id)
}

func (x *exchange) verifySignature(ctx context.Context, token string) ([]byte, error) {
	fetch := func() (*crypto.KeySet, error) { return fetchKeys(ctx, x.meta.JWKS) }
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
		return nil, protocolError("the ID token is not signed by any of the provider's keys")
	}
	return payload, nil
}

func fetchKeys(ctx context.Context, address string) (*crypto.KeySet, error) {
	var document json.RawMessage
	if err := getJSON(ctx, "key set", address, "", &document); err != nil {
		return nil, err
	}
	keys, err := crypto.ParseKeySet(document)
	if err != nil {
		return nil, protocolError("key set: no usable keys")
	}
	return keys, nil
}

func (x *exchange) checkIDToken(id *idToken) error {
	now, clientID := x.now(), x.settings.ClientID
	switch {
	case !x.isIssuerOf(id):
		return protocolError("the ID token's issuer is %q, not %q", clip(id.Issuer), x.meta.Issuer)
	case !slices.Contains(id.Audience, clientID), len(id.Audience) > 1 && cmp.Or(id.AuthorizedParty, clientID) != clientID:
		return protocolError("the ID token is for another client")
	case id.ExpiresAt <= float64(now.Add(-clockSkew).Unix()):
		return protocolError("the ID token has expired")
	case id.NotBefore > float64(now.Add(clockSkew).Unix()):
		return protocolError("the ID token is not valid yet")
	case x.kind.nonce && (id.Nonce == "" || !crypto.Equal(id.Nonce, x.attempt.Nonce)):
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
