package challenge

import (
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

const consentField = "consent_challenge"

func openConsent(c *handlers.Context, origin, text string) (ticket *oauth.Ticket, user *store.User, err error) {
	if text == "" {
		return nil, nil, errRequired(origin, consentField)
	}
	if ticket, err = c.Tenant.OAuth.OpenTicket(c.Ctx(), text); err == nil {
		err = c.Tenant.OAuth.RequireOrdinary(ticket.Request)
	}
	if err == nil {
		user, err = c.Tenant.OAuth.CheckTicket(c.Ctx(), ticket)
	}
	return ticket, user, asConsentError(origin, err)
}

func asConsentError(origin string, err error) error {
	if _, refused := errors.AsType[*oauth.Error](err); refused {
		return errUnknown(origin, consentField)
	}
	if errors.Is(err, session.ErrEnded) {
		return errExpired(origin, consentField)
	}
	return err
}

func consentInfo(c *handlers.Context) error {
	ticket, _, err := openConsent(c, inQuery, c.QueryParam(consentField))
	if err != nil {
		return err
	}
	type context struct {
		AMR string `json:"amr"`
	}
	return c.JSON(http.StatusOK, struct {
		Subject string     `json:"subject"`
		ACR     string     `json:"acr"`
		Scope   []string   `json:"scope"`
		Context context    `json:"context"`
		Client  clientInfo `json:"client"`
	}{
		ticket.Session.UserID, strconv.Itoa(session.Level(ticket.Session.Methods)), ticket.Request.Scope.List(),
		context{strings.Join(amrOf(ticket.Session.Methods, ticket.Request.ByCookie), " ")}, describeClient(c, ticket.Request),
	})
}

// acceptConsent grants what the request asked for and no more, whatever else the client lists.
func acceptConsent(c *handlers.Context) error {
	var body struct {
		Challenge  string   `json:"consent_challenge"`
		IdentityID string   `json:"identity_id"`
		Scopes     []string `json:"consented_scopes"`
	}
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	ticket, user, err := openConsent(c, inBody, body.Challenge)
	switch {
	case err != nil:
		return err
	case !c.Began(ticket.Request):
		return refuse(http.StatusForbidden, inCookies, "this sign-in was begun in another browser, or its cookies were not sent", details{consentField: "forbidden"})
	case body.IdentityID == "":
		return errRequired(inBody, "identity_id")
	case body.IdentityID != ticket.Session.UserID:
		return errOtherIdentity(inBody)
	}
	if err := checkConsented(ticket.Request.Scope, body.Scopes); err != nil {
		return err
	}
	server := c.Tenant.OAuth
	if err := server.SpendTicket(c.Ctx(), ticket); err != nil {
		return asConsentError(inBody, err)
	}
	if _, err := server.Decide(c.Ctx(), ticket.Request, user, true, c.IP); err != nil {
		return err
	}
	target, err := withTicket(c, c.URL(authorizePath), consentVerifier, ticket)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		RedirectTo string `json:"redirect_to"`
	}{target})
}

func checkConsented(requested oauth.Scope, consented []string) error {
	if slices.ContainsFunc(consented, func(scope string) bool { return !oauth.IsLegal(scope) && !requested.Has(scope) }) {
		return refuse(http.StatusBadRequest, inBody, "consented_scopes names a scope that was not requested", details{"consented_scopes": "invalid"})
	}
	legal := slices.DeleteFunc(requested.List(), func(scope string) bool { return !oauth.IsLegal(scope) })
	accepted := slices.DeleteFunc(slices.Clone(legal), func(scope string) bool { return !slices.Contains(consented, scope) })
	if len(accepted) < len(legal) {
		return refuse(http.StatusForbidden, "unknown", "every legal scope that was requested must be consented to",
			details{"requested_legal_scope": strings.Join(legal, " "), "consented_legal_scope": strings.Join(accepted, " ")})
	}
	return nil
}
