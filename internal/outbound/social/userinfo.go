package social

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
)

// identifyByOpenID reads the ID token, and asks the userinfo endpoint if that leaves the address open.
func identifyByOpenID(ctx context.Context, x *exchange) (claims, error) {
	id, accessToken, err := x.redeemIDToken(ctx, x.settings.secret())
	if err != nil {
		return claims{}, err
	}
	if id.Email != "" && id.EmailVerified != nil || x.meta.UserInfo == "" || accessToken == "" {
		return id.claims, nil
	}
	info, err := x.userInfo(ctx, accessToken)
	switch {
	case err != nil && id.Email == "" && x.requiresEmail():
		return claims{}, err
	case err != nil: // The ID token has said who it is.
		return id.claims, nil
	case info.Subject != id.Subject:
		return claims{}, protocolError("the userinfo endpoint and the ID token name different people")
	}
	return merge(id.claims, info), nil
}

// userInfo takes JSON or a signed token, and goes by the body, as Content-Type is often wrong.
func (x *exchange) userInfo(ctx context.Context, accessToken string) (claims, error) {
	const what = "userinfo endpoint"
	a, err := x.get(ctx, what, x.meta.UserInfo, accessToken)
	if err != nil {
		return claims{}, err
	}
	var info idToken
	if a.Accepted() && bytes.HasPrefix(a.Body, []byte("ey")) {
		info, err = x.signedUserInfo(ctx, string(a.Body))
	} else {
		err = a.decode(&info.claims)
	}
	if err == nil && info.Subject == "" {
		err = protocolError("%s: sub is missing", what)
	}
	return info.claims, err
}

func (x *exchange) signedUserInfo(ctx context.Context, token string) (info idToken, err error) {
	const what = "userinfo answer"
	payload, err := x.verifySignature(ctx, what, token)
	switch {
	case err != nil:
		return info, err
	case json.Unmarshal(payload, &info) != nil:
		return info, protocolError("the %s's claims are malformed", what)
	case info.Issuer != "" && !x.isIssuerOf(&info), len(info.Audience) > 0 && !slices.Contains(info.Audience, x.settings.ClientID):
		return info, protocolError("the %s is from another issuer or for another client", what)
	}
	return info, nil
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
