package social

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
)

func github() kind {
	return kind{
		name: "github", brand: "GitHub", scopes: []string{"read:user", "user:email"},
		pkce: always, identify: identifyByGitHub,
		endpoints: fixed(Endpoints{
			Authorization: "https://github.com/login/oauth/authorize",
			Token:         "https://github.com/login/oauth/access_token",
			UserInfo:      "https://api.github.com/user",
		}),
	}
}

type githubProfile struct {
	// ID would lose digits as a float.
	ID        json.Number `json:"id"`
	Login     string      `json:"login"`
	Name      string      `json:"name"`
	Email     string      `json:"email"`
	AvatarURL string      `json:"avatar_url"`
}

type githubEmail struct {
	Email    string `json:"email"`
	Primary  bool   `json:"primary"`
	Verified flag   `json:"verified"`
}

func identifyByGitHub(ctx context.Context, x *exchange) (claims, error) {
	t, err := x.redeem(ctx, x.settings.secret())
	if err != nil {
		return claims{}, err
	}
	var me githubProfile
	if err := getJSON(ctx, "profile", x.meta.UserInfo, t.Access, &me); err != nil {
		return claims{}, err
	}
	emails, err := githubEmails(ctx, x.meta.Endpoints, t.Access)
	if err != nil {
		return claims{}, err
	}
	c := claims{Subject: me.ID.String(), Email: me.Email, Name: me.Name, Nickname: me.Login, Picture: me.AvatarURL}
	for _, e := range emails {
		if e.Primary {
			c.Email, c.EmailVerified = e.Email, &e.Verified
		}
	}
	return c, nil
}

// githubEmails is empty if the app may not read the list. The list's address follows the profile's,
// so that an Enterprise Server's token does not go to github.com.
func githubEmails(ctx context.Context, e Endpoints, accessToken string) ([]githubEmail, error) {
	a, err := get(ctx, "email list", cmp.Or(e.Emails, e.UserInfo+"/emails"), accessToken)
	if err != nil || a.status == http.StatusForbidden || a.status == http.StatusNotFound {
		return nil, err
	}
	var emails []githubEmail
	err = a.decode(&emails)
	return emails, err
}
