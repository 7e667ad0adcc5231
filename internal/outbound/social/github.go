package social

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const githubPageSize, githubMaxPages = 100, 20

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
	ID        identifier `json:"id"`
	Login     text       `json:"login"`
	Name      text       `json:"name"`
	Email     text       `json:"email"`
	AvatarURL picture    `json:"avatar_url"`
}

type githubEmail struct {
	Email    text `json:"email"`
	Primary  flag `json:"primary"`
	Verified flag `json:"verified"`
}

func identifyByGitHub(ctx context.Context, x *exchange) (claims, error) {
	t, err := x.redeem(ctx, x.settings.secret())
	if err != nil {
		return claims{}, err
	}
	var me githubProfile
	if err := x.getJSON(ctx, "profile", x.meta.UserInfo, t.Access, &me); err != nil {
		return claims{}, err
	}
	primary, err := x.githubPrimaryEmail(ctx, t.Access)
	if err != nil {
		return claims{}, err
	}
	c := claims{Subject: me.ID, Email: me.Email, Name: me.Name, Nickname: me.Login, Picture: me.AvatarURL}
	if primary != nil {
		c.Email, c.EmailVerified = primary.Email, &primary.Verified
	}
	return c, nil
}

// githubPrimaryEmail is nil if the app may not read the list. The list's address follows the profile's
// and its pages are counted here, so that an Enterprise Server's token goes to no other host.
func (x *exchange) githubPrimaryEmail(ctx context.Context, accessToken string) (*githubEmail, error) {
	for page := 1; page <= githubMaxPages; page++ {
		query := url.Values{"per_page": {strconv.Itoa(githubPageSize)}, "page": {strconv.Itoa(page)}}
		a, err := x.get(ctx, "email list", withQuery(cmp.Or(x.meta.Emails, x.meta.UserInfo+"/emails"), query), accessToken)
		if err != nil || a.Status == http.StatusForbidden || a.Status == http.StatusNotFound {
			return nil, err
		}
		var emails []githubEmail
		if err := a.decode(&emails); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(emails, func(e githubEmail) bool { return bool(e.Primary) }); i >= 0 {
			return &emails[i], nil
		}
		if len(emails) < githubPageSize && !strings.Contains(a.Header.Get("Link"), `rel="next"`) {
			break
		}
	}
	return nil, nil
}
