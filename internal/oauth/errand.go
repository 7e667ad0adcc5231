package oauth

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

// ResponseSettingsAction is the response type of a request that has an Action.
const ResponseSettingsAction = "urn:authgear:params:oauth:response-type:settings-action"

const (
	loginHintURL = "https://authgear.com/login_hint?"

	purposeErrand      crypto.Purpose = "errand"
	purposeReceipt     crypto.Purpose = "errand-receipt"
	purposeReceiptUsed crypto.Purpose = "errand-receipt-used"
)

// Action is one change to an account, as x_settings_action names it.
type Action string

// The actions.
const (
	ChangePassword Action = "change_password"
	DeleteAccount  Action = "delete_account"
	AddEmail       Action = "add_email"
	AddPhone       Action = "add_phone"
	AddUsername    Action = "add_username"
	ChangeEmail    Action = "change_email"
	ChangePhone    Action = "change_phone"
	ChangeUsername Action = "change_username"
	LinkProvider   Action = "link_oauth"
	UnlinkProvider Action = "unlink_oauth"
)

// Errand is an app's request to take its user to the account pages. It gives the app no token, and
// is sealed apart from other requests, so that no surface can answer it with one.
type Errand struct {
	Request Request `json:"r"`
	// Action is empty if the pages are only to be opened.
	Action Action `json:"a,omitempty"`
	// Target is the login ID to replace, or the provider's alias.
	Target string `json:"t,omitempty"`
}

// Replaces reports whether the action puts a new login ID in the place of the target.
func (a Action) Replaces() bool { return a == ChangeEmail || a == ChangePhone || a == ChangeUsername }

// IsErrand reports whether the parameters of the authorization endpoint are for BeginErrand.
func IsErrand(params url.Values) bool {
	return params.Get("response_type") == ResponseSettingsAction || appSessionTokenIn(params) != ""
}

func appSessionTokenIn(params url.Values) string {
	query, ours := strings.CutPrefix(params.Get("login_hint"), loginHintURL)
	if hint, _ := url.ParseQuery(query); ours && hint.Get("type") == "app_session_token" { // What cannot be read holds no token.
		return hint.Get("app_session_token")
	}
	return ""
}

// BeginErrand checks an errand, and spends its app session token. Without one the session is nil, and the cookie's counts.
func (o *Server) BeginErrand(ctx context.Context, params url.Values) (*Errand, *AppSession, error) {
	token := appSessionTokenIn(params)
	e, err := o.parseErrand(ctx, params)
	switch {
	case err != nil:
		return nil, nil, err
	case token == "" && (e.Request.NoCookie || e.Request.Prompt.Has(PromptNone)):
		return nil, nil, e.Request.Refuse(LoginRequired, "under x_sso_enabled=false or prompt=none, login_hint must hold an app session token")
	case token == "":
		return e, nil, nil
	}
	lent, err := o.spendAppSessionToken(ctx, &e.Request, token)
	if errors.Is(err, session.ErrEnded) {
		err = e.Request.Refuse(LoginRequired, "the app session token has been used, has expired, or is not this client's and this user's")
	}
	return e, lent, err
}

func (o *Server) parseErrand(ctx context.Context, params url.Values) (*Errand, error) {
	opens := params.Get("response_type") == ResponseNone
	client, err := o.addressee(ctx, params, opens)
	if err != nil {
		return nil, err
	}
	e := &Errand{Request: Request{
		ClientID: client.ID, RedirectURI: params.Get("redirect_uri"), State: params.Get("state"), Issued: o.Now().Unix(),
		Languages: params.Get("ui_locales"), NoCookie: params.Get("x_sso_enabled") == "false", NoCode: opens,
	}}
	r := &e.Request
	for _, read := range []func(*Client, url.Values) error{r.readMode, r.checkForm, e.readAction, r.readChallenge, r.readPrompt} {
		if err := read(client, params); err != nil {
			return nil, err
		}
	}
	err = o.readHint(ctx, r, params.Get("id_token_hint"))
	r.Subject = nil // The hint only says whose account is meant.
	return e, err
}

// IsOwnPage reports whether an address is below the issuer.
func (o *Server) IsOwnPage(uri string) bool {
	return strings.HasPrefix(uri, o.Issuer+"/") && isText(uri) && redirectProblem(uri) == ""
}

func (e *Errand) readAction(client *Client, params url.Values) error {
	r := &e.Request
	switch {
	case !client.isOwnFrontEnd():
		return r.Refuse(UnauthorizedClient, "only the operator's own clients that have no secret can open the settings")
	case r.NoCode:
		return nil
	case params.Get("response_type") != ResponseSettingsAction:
		return r.Refuse(InvalidRequest, "an app session token opens only the settings: response_type must be none or "+ResponseSettingsAction)
	}
	query, _ := url.ParseQuery(params.Get("x_settings_action_query")) // What cannot be read names no login ID.
	loginID, alias := "x_settings_action_query with q_login_id", "x_oauth_provider_alias"
	needs := map[Action]string{
		ChangePassword: "", DeleteAccount: "", AddEmail: "", AddPhone: "", AddUsername: "",
		ChangeEmail: loginID, ChangePhone: loginID, ChangeUsername: loginID, LinkProvider: alias, UnlinkProvider: alias,
	}
	e.Action = Action(params.Get("x_settings_action"))
	need, known := needs[e.Action]
	e.Target = map[string]string{loginID: strings.TrimSpace(query.Get("q_login_id")), alias: params.Get(alias)}[need]
	switch {
	case !known:
		var names []string
		for _, name := range slices.Sorted(maps.Keys(needs)) {
			names = append(names, string(name))
		}
		return r.Refuse(InvalidRequest, "x_settings_action must be one of "+strings.Join(names, ", "))
	case need != "" && e.Target == "":
		return r.Refuse(InvalidRequest, string(e.Action)+" needs "+need)
	}
	return nil
}

// SealErrand returns the text in which an errand travels through the pages.
func (o *Server) SealErrand(e *Errand) (string, error) {
	return crypto.SealJSON(o.Keys, purposeErrand, e, o.Now())
}

// OpenErrand returns an errand that still stands, or ErrEnded.
func (o *Server) OpenErrand(text string) (*Errand, error) {
	e, err := crypto.OpenJSON[Errand](o.Keys, purposeErrand, text, o.Now())
	if err != nil || !o.stands(&e.Request, requestLifetime) {
		return nil, session.ErrEnded
	}
	return &e, nil
}

// PermitErrand refuses a user who is not the one that the app meant, or who may not use the app.
func (o *Server) PermitErrand(e *Errand, s *session.Session, user *store.User) error {
	return o.permit(&e.Request, s, user)
}

// receipt is the payload of the code that ends an action. It names no user, who may be deleted by then.
type receipt struct {
	ID       string `json:"id"`
	ClientID string `json:"c"`
	codeTerms
}

// RedeemReceipt confirms, once, that the action behind a code was done.
func (o *Server) RedeemReceipt(ctx context.Context, client *Client, given Redemption) error {
	if err := client.requireOwnFrontEnd(); err != nil {
		return err
	}
	r, err := crypto.OpenJSON[receipt](o.Keys, purposeReceipt, given.Code, o.Now())
	if err := r.check(given, err == nil && r.ClientID == client.ID); err != nil {
		return err
	}
	if o.Now().Unix() >= r.Expires {
		return Refuse(InvalidGrant, "the code has expired")
	}
	first, err := o.Sessions.Mark(ctx, purposeReceiptUsed, r.ID, time.Unix(r.Expires, 0).Add(codeLifetime))
	if err == nil && !first {
		return Refuse(InvalidGrant, "the code has been used before")
	}
	return err
}
