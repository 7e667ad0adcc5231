package social

import (
	"context"
	"encoding/json"
	"time"

	"authflow/crypto"
)

const (
	appleIssuer = "https://appleid.apple.com"
	// appleOtherIssuer is a name that Apple has also announced for itself.
	appleOtherIssuer    = "https://account.apple.com"
	appleSecretLifetime = 5 * time.Minute
)

// apple relies on the nonce, as it does not document PKCE.
func apple() kind {
	return kind{
		name: typeApple, brand: "Apple", scopes: []string{"name", "email"},
		openID: true, nonce: true, formPost: true, check: checkApple, identify: identifyByApple,
		otherIssuers: func(string) []string { return []string{appleIssuer, appleOtherIssuer} },
		endpoints: fixed(Endpoints{
			Issuer:        appleIssuer,
			Authorization: appleIssuer + "/auth/authorize",
			Token:         appleIssuer + "/auth/token",
			JWKS:          appleIssuer + "/auth/keys",
		}),
	}
}

func checkApple(s *ProviderSettings, c checker) {
	c.require("key_id", s.KeyID)
	c.require("team_id", s.TeamID)
	if s.secret() == "" {
		return
	}
	if _, err := appleClientSecret(s, time.Time{}); err != nil {
		c.fault("client_secret", "must be the contents of Apple's .p8 file: a P-256 private key in PEM form")
	}
}

func identifyByApple(ctx context.Context, x *exchange) (claims, error) {
	secret, err := appleClientSecret(&x.settings, x.now())
	if err != nil {
		return claims{}, &RefusedError{Code: "invalid_client", Description: "no private key is configured"}
	}
	id, _, err := x.redeemIDToken(ctx, secret)
	if err != nil {
		return claims{}, err
	}
	// Only the first authorization tells the name. The field is unsigned, so its address is ignored.
	var user struct {
		Name struct {
			First text `json:"firstName"`
			Last  text `json:"lastName"`
		} `json:"name"`
	}
	if json.Unmarshal([]byte(x.callback.Get("user")), &user) == nil {
		id.GivenName, id.FamilyName = clip(user.Name.First), clip(user.Name.Last)
	}
	return id.claims, nil
}

func appleClientSecret(s *ProviderSettings, now time.Time) (string, error) {
	payload, err := json.Marshal(struct {
		Issuer    string `json:"iss"`
		Subject   string `json:"sub"`
		Audience  string `json:"aud"`
		IssuedAt  int64  `json:"iat"`
		ExpiresAt int64  `json:"exp"`
	}{s.TeamID, s.ClientID, appleIssuer, now.Unix(), now.Add(appleSecretLifetime).Unix()})
	if err != nil {
		return "", err
	}
	return crypto.SignWithPEM([]byte(s.secret()), s.KeyID, payload)
}
