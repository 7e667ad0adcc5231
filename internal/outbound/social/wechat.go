package social

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"authflow/internal/base/validate"
)

const (
	weChatWeb    = "web"
	weChatMobile = "mobile"

	weChatQRScope      = "snsapi_login"
	weChatProfileScope = "snsapi_userinfo"

	weChatBusy      = -1
	weChatBadCode   = 40029
	weChatSpentCode = 40163
)

func weChat() kind {
	return kind{
		name: typeWeChat, brand: "WeChat", scopes: []string{weChatQRScope}, noEmail: true,
		endpoints: weChatEndpoints, identify: identifyByWeChat,
		check: func(s *ProviderSettings, c checker) {
			validate.OneOf(c.faults, c.prefix+"app_type", cmp.Or(s.AppType, weChatWeb), weChatWeb, weChatMobile)
		},
	}
}

// weChatEndpoints picks the QR page, unless the scopes are those of a page opened inside WeChat.
func weChatEndpoints(s *ProviderSettings) Endpoints {
	e := Endpoints{
		Authorization: "https://open.weixin.qq.com/connect/qrconnect",
		Token:         "https://api.weixin.qq.com/sns/oauth2/access_token",
		UserInfo:      "https://api.weixin.qq.com/sns/userinfo",
	}
	if !slices.Contains(scopesOf(weChat(), s), weChatQRScope) {
		e.Authorization = "https://open.weixin.qq.com/connect/oauth2/authorize"
	}
	return e
}

func (p *Provider) weChatURL(endpoint string, attempt Attempt) string {
	if p.WeChatAppType() == weChatMobile {
		return ""
	}
	return withQuery(endpoint, url.Values{
		"appid": {p.settings.ClientID}, "redirect_uri": {attempt.RedirectURI},
		"response_type": {"code"}, "scope": {strings.Join(p.scopes, ",")},
	}) + "#wechat_redirect"
}

// weChatAnswer covers both endpoints. Failures too come with status 200.
type weChatAnswer struct {
	ErrorCode    int        `json:"errcode"`
	ErrorMessage string     `json:"errmsg"`
	AccessToken  string     `json:"access_token"`
	OpenID       identifier `json:"openid"`
	UnionID      identifier `json:"unionid"`
	// IsSnapshot marks the virtual account of a visitor who sees only a preview of the page.
	IsSnapshot flag    `json:"is_snapshotuser"`
	Nickname   text    `json:"nickname"`
	Picture    picture `json:"headimgurl"`
	Language   locale  `json:"language"`
}

func identifyByWeChat(ctx context.Context, x *exchange) (claims, error) {
	token, err := x.askWeChat(ctx, "token endpoint", x.meta.Token, url.Values{
		"appid": {x.settings.ClientID}, "secret": {x.settings.secret()},
		"code": {x.code}, "grant_type": {"authorization_code"},
	})
	if err != nil {
		return claims{}, err
	}
	if token.IsSnapshot {
		return claims{}, &RefusedError{
			Code:        "snapshot_user",
			Description: "WeChat showed the page as a snapshot and gave a virtual account (is_snapshotuser); open the full page and sign in again",
		}
	}
	// Falling back from one ID to the other would give one person two identities.
	subject := token.UnionID
	if x.settings.IsSandboxAccount {
		subject = token.OpenID
	}
	var me weChatAnswer
	// The silent scope, snsapi_base, gives no right to the profile.
	seesProfile := x.hasScope(weChatQRScope) || x.hasScope(weChatProfileScope)
	if seesProfile {
		query := url.Values{"access_token": {token.AccessToken}, "openid": {string(token.OpenID)}}
		if me, err = x.askWeChat(ctx, "profile", x.meta.UserInfo, query); err != nil && subject == "" {
			return claims{}, err
		}
	}
	switch subject = cmp.Or(subject, me.UnionID); {
	case subject == "" && !seesProfile:
		return claims{}, protocolError("WeChat gives no unionid under the scope %s: ask for %s in scopes", strings.Join(x.scopes, ","), weChatProfileScope)
	case subject == "":
		return claims{}, protocolError("WeChat gave no unionid: bind the app to an Open Platform account, or set is_sandbox_account")
	}
	return claims{Subject: subject, Name: me.Nickname, Nickname: me.Nickname, Picture: me.Picture, Locale: me.Language}, nil
}

func (x *exchange) askWeChat(ctx context.Context, what, endpoint string, query url.Values) (weChatAnswer, error) {
	var a weChatAnswer
	if err := x.getJSON(ctx, what, withQuery(endpoint, query), "", &a); err != nil {
		return a, err
	}
	code := strconv.Itoa(a.ErrorCode)
	switch a.ErrorCode {
	case 0:
		if a.OpenID == "" {
			return a, protocolError("%s: openid is missing", what)
		}
		return a, nil
	case weChatBusy:
		return a, unreachableError("%s: WeChat is busy", what)
	case weChatBadCode, weChatSpentCode:
		code = "invalid_grant"
	}
	return a, x.refusal(code, a.ErrorMessage, "", x.settings.secret(), query.Get("access_token"))
}
