package factors

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"authflow/crypto"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeSignedIn crypto.Purpose = "factors-signed-in"

	statusUnknown, statusAccepted, statusRejected = "unknown", "accepted", "rejected"
)

// signedIn is a login that has proved all it must. It lives as long as its pushed request, which gives one code.
type signedIn struct {
	PushID  string           `json:"p"`
	Session *session.Session `json:"s"`
	// Consented says that the user has been asked in this login, which is what prompt=consent wants.
	Consented bool `json:"ok,omitempty"`
}

// signedIn returns what the header holds once the login flow has finished, or nil.
func (l *login) signedIn() *signedIn {
	s, err := crypto.OpenJSON[signedIn](l.Tenant.Keys, purposeSignedIn, l.Request().Header.Get(progressHeader), l.Tenant.Now())
	if err != nil || s.PushID != l.request.PushID {
		return nil
	}
	return &s
}

func (l *login) handBackSignedIn(s *signedIn) error {
	token, err := crypto.SealJSON(l.Tenant.Keys, purposeSignedIn, s, l.Tenant.Now())
	l.handBack(token)
	return err
}

// response is where a login ends: the redirect that carries its answer to the client, and that answer's parameters.
type response struct {
	RedirectURI   string   `json:"redirect_uri"`
	Code          string   `json:"code,omitempty"`
	Error         string   `json:"error,omitempty"`
	Description   string   `json:"error_description,omitempty"`
	State         string   `json:"state,omitempty"`
	Issuer        string   `json:"iss"`
	RecoveryCodes []string `json:"recoveryCodes,omitempty"`
}

func responseOf(r *oauth.Response) response {
	p := r.Params
	return response{
		RedirectURI: r.URL(), Code: p.Get("code"), Error: p.Get("error"), Description: p.Get("error_description"),
		State: p.Get("state"), Issuer: p.Get("iss"),
	}
}

// answer gives the code, unless consent is due.
func (l *login) answer(s *signedIn, recoveryCodes []string) error {
	server := l.Tenant.OAuth
	user, err := server.Sessions.Check(l.Ctx(), s.Session)
	if err != nil {
		return err
	}
	if s.Consented {
		l.request.Prompt &^= oauth.PromptConsent
	}
	approval, err := server.Complete(l.Ctx(), l.request, s.Session, user)
	if err != nil {
		return err
	}
	if approval == nil {
		if err := l.handBackSignedIn(s); err != nil {
			return err
		}
		return l.JSON(http.StatusBadRequest, demand{
			Code: oauth.ConsentRequired, Description: "the user must be asked for consent: see /authn/consent", RecoveryCodes: recoveryCodes,
		})
	}
	answer := responseOf(approval)
	answer.RecoveryCodes = recoveryCodes
	return l.JSON(http.StatusOK, answer)
}

type consent struct {
	ClientID   string `json:"clientid"`
	ClientName string `json:"client_name"`
	// Duration is 0, for a consent lasts until it is revoked.
	Duration int       `json:"sharing_duration"`
	Sharings []sharing `json:"sharings"`
}

type sharing struct {
	Scope       string `json:"scope"`
	Description string `json:"description"`
	Status      string `json:"status"`
}

// consenter returns who has signed in. The parameter username is never believed.
func (l *login) consenter() (*signedIn, *store.User, error) {
	s := l.signedIn()
	if s == nil {
		return nil, nil, errInvalidGrant("consent needs the " + progressHeader + " that came with consent_required")
	}
	user, err := l.Tenant.Sessions.Check(l.Ctx(), s.Session)
	return s, user, err
}

func showConsent(l *login) error {
	s, user, err := l.consenter()
	if err != nil {
		return err
	}
	scopes, due := l.Tenant.OAuth.ConsentDue(l.request, user)
	client := l.Tenant.Settings.OAuth.Client(l.request.ClientID)
	asked := consent{ClientID: client.ID, ClientName: client.Label(), Sharings: []sharing{}}
	language := l.Tenant.Catalog.Match(l.request.Languages, l.Caller().Languages)
	for _, scope := range scopes {
		item := sharing{Scope: scope, Description: scope, Status: statusUnknown}
		if key := "scope." + scope; language.Has(key) {
			item.Description = language.Text(key)
		}
		if s.Consented || !due {
			item.Status = statusAccepted
		}
		asked.Sharings = append(asked.Sharings, item)
	}
	l.handBack(l.Request().Header.Get(progressHeader))
	return l.JSON(http.StatusOK, struct {
		Consents []consent `json:"consents"`
	}{[]consent{asked}})
}

// decideConsent is all or nothing, like the consent page. It grants what the request asks for, and never more.
func decideConsent(l *login) error {
	s, user, err := l.consenter()
	if err != nil {
		return err
	}
	var decisions []sharing
	if json.Unmarshal([]byte(l.params.Get("sharings")), &decisions) != nil || decisions == nil {
		return errInvalidRequest("sharings must be a JSON array of objects with scope and status")
	}
	server := l.Tenant.OAuth
	allowed := !slices.ContainsFunc(decisions, func(d sharing) bool { return d.Status == statusRejected })
	scopes, _ := server.ConsentDue(l.request, user)
	for _, scope := range scopes {
		if allowed && !slices.ContainsFunc(decisions, func(d sharing) bool { return d.Scope == scope && d.Status == statusAccepted }) {
			return errInvalidRequest("sharings must give " + scope + " the status accepted or rejected")
		}
	}
	_, err = server.Decide(l.Ctx(), l.request, user, allowed, l.IP)
	if denial, refused := errors.AsType[*oauth.Error](err); refused {
		return l.JSON(http.StatusBadRequest, responseOf(server.Denial(denial)))
	}
	if err != nil {
		return err
	}
	s.Consented = true
	if err := l.handBackSignedIn(s); err != nil {
		return err
	}
	return l.NoContent(http.StatusNoContent)
}
