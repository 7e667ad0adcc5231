package social

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/url"
)

// facebook names no Graph version, so that its addresses do not expire with one.
func facebook() kind {
	return kind{
		name: "facebook", brand: "Facebook", scopes: []string{"email", "public_profile"},
		pkce: withOpenIDScope, noVerifiedFlag: true, identify: identifyByFacebook,
		endpoints: fixed(Endpoints{
			Authorization: "https://www.facebook.com/dialog/oauth",
			Token:         "https://graph.facebook.com/oauth/access_token",
			UserInfo:      "https://graph.facebook.com/me",
		}),
	}
}

type facebookProfile struct {
	ID        identifier `json:"id"`
	Email     text       `json:"email"`
	Name      text       `json:"name"`
	FirstName text       `json:"first_name"`
	LastName  text       `json:"last_name"`
	Picture   picture    `json:"picture"`
}

func identifyByFacebook(ctx context.Context, x *exchange) (claims, error) {
	t, err := x.redeem(ctx, x.settings.secret())
	if err != nil {
		return claims{}, err
	}
	proof := hmac.New(sha256.New, []byte(x.settings.secret()))
	proof.Write([]byte(t.Access))
	address := withQuery(x.meta.UserInfo, url.Values{
		"fields":          {"id,email,name,first_name,last_name,picture"},
		"appsecret_proof": {hex.EncodeToString(proof.Sum(nil))},
	})
	var me facebookProfile
	if err := x.getJSON(ctx, "profile", address, t.Access, &me); err != nil {
		return claims{}, err
	}
	return claims{
		Subject: me.ID, Email: me.Email, Name: me.Name,
		GivenName: me.FirstName, FamilyName: me.LastName, Picture: me.Picture,
	}, nil
}
