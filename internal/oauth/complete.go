package oauth

import (
	"context"
	"net/netip"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

// Every surface takes a request to its answer by these three steps, and only draws what they return:
//
//	Pursue: is the session enough? → Complete: consent, or the code ⇄ Decide: the user's word on consent

// Pursue says what a browser's visitor must do before a request can be answered, and refuses a silent
// request that needs anything. A user who cannot step up is not asked to: the tokens then state the level as it is.
func (o *Server) Pursue(r *Request, visit *session.Visit, canStepUp func(*store.User, *session.Session) bool) (Need, error) {
	need := o.Need(r, visit.Session)
	switch {
	case need == NeedNothing, need == NeedStepUp && !canStepUp(visit.User, r.Fresh(visit.Session)):
		return NeedNothing, nil
	case r.Prompt.Has(PromptNone):
		return need, r.Refuse(LoginRequired, "the user must sign in")
	}
	return need, nil
}

// Complete answers a request with a code for a live session and its user. It returns no answer, and
// spends nothing, while the user has yet to be asked for consent.
func (o *Server) Complete(ctx context.Context, r *Request, s *session.Session, user *store.User) (*Response, error) {
	if o.AsksConsent(r, user) && r.admits(s) {
		return nil, nil //nolint:nilnil // There is no answer yet.
	}
	if err := o.permit(r, s, user); err != nil {
		return nil, o.denyDevice(ctx, r, err)
	}
	if err := o.spendPush(ctx, r); err != nil {
		return nil, err
	}
	response := o.response(r)
	g := newGrant(r, r.Fresh(s), user)
	switch {
	case r.NoCode:
		return response, nil
	case r.UserCode != "":
		return response, o.answerDevice(ctx, r, &g)
	}
	code, err := o.sealCode(r, g)
	response.Params.Set("code", code)
	return response, err
}

// CompleteErrand answers an errand that is done. Its code, if it asked for one, gives no token.
func (o *Server) CompleteErrand(e *Errand) (*Response, error) {
	r := &e.Request
	response := o.response(r)
	if r.NoCode {
		return response, nil
	}
	code, err := crypto.SealJSON(o.Keys, purposeReceipt, receipt{ID: newID(), ClientID: r.ClientID, codeTerms: o.termsOf(r)}, o.Now())
	response.Params.Set("code", code)
	return response, err
}

// AsksConsent reports whether Complete would wait for the user.
func (o *Server) AsksConsent(r *Request, user *store.User) bool {
	_, due := o.ConsentDue(r, user)
	return due && !r.Prompt.Has(PromptNone) && o.Client(r.ClientID).admits(user)
}

// permit stands before every code, and before tokens that come with none.
func (o *Server) permit(r *Request, s *session.Session, user *store.User) error {
	switch {
	case !r.admits(s):
		return r.refuseUser()
	case !o.Client(r.ClientID).admits(user):
		return r.Refuse(AccessDenied, "the user is in none of the groups that may use this app")
	case o.lacksConsent(r, user):
		return r.Refuse(ConsentRequired, "the user has not given consent")
	}
	return nil
}

// Decide takes the user's word on all that ConsentDue lists, and returns the user as saved. The request then counts as asked.
func (o *Server) Decide(ctx context.Context, r *Request, user *store.User, allowed bool, from netip.Addr) (*store.User, error) {
	if !allowed {
		return nil, o.denyDevice(ctx, r, r.Refuse(AccessDenied, "the user did not give consent"))
	}
	_, due := o.ConsentDue(r, user)
	if r.Prompt &^= PromptConsent; !due {
		return user, nil
	}
	return o.grantConsent(ctx, r, user.ID, from)
}
