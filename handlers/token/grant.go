package token

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"authflow/handlers"
	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
	"authflow/internal/wire/fault"
)

// defaultScope is what a user's tokens get when the request names none.
const defaultScope oauth.Scope = "openid offline_access profile email phone"

type grantRequest struct {
	GrantType  string      `json:"grant_type"`
	Scope      oauth.Scope `json:"scope"`
	StateToken string      `json:"state_token"`

	Username    string     `json:"username"`
	Password    string     `json:"password"`
	NewPassword string     `json:"new_password"`
	Code        string     `json:"code"`
	Credential  jsonString `json:"credential"`

	RefreshToken string `json:"refresh_token"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
}

// jsonString is a string that holds JSON. An object that was not put in a string is taken as well.
type jsonString string

func (s *jsonString) UnmarshalJSON(value []byte) error {
	if value[0] == '{' {
		*s = jsonString(value)
		return nil
	}
	return json.Unmarshal(value, (*string)(s))
}

// tokens is oauth.Tokens as this API spells them: the type in lower case, and the scope even if empty.
type tokens struct {
	oauth.Tokens
	Scope oauth.Scope `json:"scope"`
	// RecoveryCodes come with the tokens that follow the user's first second factor.
	RecoveryCodes []string `json:"recovery_codes,omitempty"`
}

func respell(issued *oauth.Tokens) *tokens {
	issued.TokenType = strings.ToLower(issued.TokenType)
	return &tokens{Tokens: *issued, Scope: issued.Scope}
}

// tokensFor returns the tokens of a finished flow.
func tokensFor(c *handlers.Context, p *signin.Progress, scope oauth.Scope) (*tokens, error) {
	issued, err := c.Tenant.OAuth.Issue(c.Ctx(), ownClient(c), p.Outcome.Session, scope)
	if err != nil {
		return nil, err
	}
	answer := respell(issued)
	answer.RecoveryCodes = p.RecoveryCodes
	return answer, nil
}

// refuseTokens answers an error of tokensFor. The flow has finished all the same, so its recovery codes must not be lost.
func refuseTokens(c *handlers.Context, p *signin.Progress, err error) error {
	if own, ok := errors.AsType[*oauth.Error](err); ok && own.Code == oauth.ConsentRequired {
		return refusal{Code: string(own.Code), Description: own.Description, RecoveryCodes: p.RecoveryCodes}.send(c, own.Status())
	}
	return err
}

func grant(c *handlers.Context) error {
	var r grantRequest
	if err := c.ReadJSON(&r); err != nil {
		return err
	}
	exchange := refresh
	switch oauth.GrantType(r.GrantType) {
	case oauth.GrantRefresh:
	case oauth.GrantClientCredentials:
		exchange = clientCredentials
	default:
		return signIn(c, &r)
	}
	issued, err := exchange(c, &r)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, respell(issued))
}

func clientCredentials(c *handlers.Context, r *grantRequest) (*oauth.Tokens, error) {
	client, err := c.AuthenticateClient(r.ClientID, r.ClientSecret)
	if err != nil {
		return nil, err
	}
	return c.Tenant.OAuth.ClientCredentials(c.Ctx(), oauth.Caller{Client: client, IP: c.IP}, r.Scope)
}

func refresh(c *handlers.Context, r *grantRequest) (*oauth.Tokens, error) {
	if r.RefreshToken == "" {
		return nil, errMissing("refresh_token")
	}
	client, server := ownClient(c), c.Tenant.OAuth
	// What the client got by a code it got with its secret, and this route must not be a way round that.
	if err := checkClient(c, r, !client.Public() && !server.IssuedDirectly(r.RefreshToken)); err != nil {
		return nil, err
	}
	return server.Refresh(c.Ctx(), oauth.Caller{Client: client, IP: c.IP}, r.RefreshToken, r.Scope)
}

// checkClient refuses a request that names another client or a wrong secret. It need give neither, unless required.
func checkClient(c *handlers.Context, r *grantRequest, required bool) error {
	own := ownClient(c).ID
	id := cmp.Or(r.ClientID, own)
	if _, _, basic := c.Request().BasicAuth(); basic || required || r.ClientSecret != "" {
		client, err := c.AuthenticateClient(id, r.ClientSecret)
		if err != nil {
			return err
		}
		id = client.ID
	}
	if id != own {
		return oauth.Refuse(oauth.InvalidClient, "users' tokens are issued only to the client in apis.token.client_id")
	}
	return nil
}

func signIn(c *handlers.Context, r *grantRequest) error {
	if err := checkClient(c, r, false); err != nil {
		return err
	}
	progress, err := r.advance(c)
	if errors.Is(err, signin.ErrNotOffered) {
		return oauth.Refuse(oauth.UnsupportedGrantType, fault.From(err).Message)
	}
	if err != nil {
		return err
	}
	if progress.Due != signin.DueNothing {
		return unfinished(c, progress)
	}
	answer, err := tokensFor(c, progress, cmp.Or(r.Scope, defaultScope))
	if err != nil {
		return refuseTokens(c, progress, err)
	}
	return c.JSON(http.StatusOK, answer)
}

func (r *grantRequest) advance(c *handlers.Context) (*signin.Progress, error) {
	a := signin.Attempt{State: r.StateToken, Username: r.Username, Factor: signin.Factor(r.GrantType), Secret: r.Code}
	field := "code"
	switch {
	case r.GrantType == "":
		return nil, errMissing("grant_type")
	case !a.Factor.Known():
		return nil, oauth.Refuse(oauth.UnsupportedGrantType,
			"grant_type must be password, otp, totp, link, passkey, recovery_code, refresh_token or client_credentials")
	case a.Factor == signin.Password && r.NewPassword != "" && r.StateToken != "":
		return driver(c, nil).ChangePassword(c.Ctx(), r.StateToken, r.NewPassword)
	case a.Factor == signin.Password:
		field, a.Secret = "password", r.Password
	case a.Factor == signin.Passkey:
		field, a.Secret = "credential", string(r.Credential)
	}
	if a.Secret == "" && a.Factor != signin.Link {
		return nil, errMissing(field)
	}
	return driver(c, nil).Prove(c.Ctx(), a)
}
