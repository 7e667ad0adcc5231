package oauth

import "authflow/internal/session"

// Need is what a user has yet to do before a request can be answered.
type Need string

// The needs.
const (
	NeedNothing Need = ""
	NeedLogin   Need = "login"
	NeedSignup  Need = "signup"
	// NeedReauth means a fresh proof, and NeedStepUp a further one, from the user of a live session.
	NeedReauth Need = "reauth"
	NeedStepUp Need = "step_up"
)

// Need says whether a live session, which may be nil, answers a request. Consent is judged apart.
func (o *Server) Need(r *Request, held *session.Session) Need {
	switch {
	case r.Prompt.Has(PromptCreate):
		return NeedSignup
	case r.Prompt.Has(PromptSelectAccount):
		return NeedLogin
	case !r.usable(held) && r.Subject != nil && r.Scope.Has(ScopeFullAccess) && (r.Prompt.Has(PromptLogin) || r.MaxAge > 0):
		return NeedReauth // Of the session that id_token_hint names, which proves nothing.
	case !r.usable(held):
		return NeedLogin
	case r.Prompt.Has(PromptLogin) || (r.MaxAge > 0 && o.Now().Unix()-held.AuthTime >= r.MaxAge):
		return NeedReauth
	case session.Level(r.Fresh(held).Methods) < r.Level:
		return NeedStepUp
	}
	return NeedNothing
}

// Fresh returns a session with only the proofs that max_age lets count.
func (r *Request) Fresh(s *session.Session) *session.Session {
	if r.MaxAge == 0 {
		return s
	}
	return s.After(r.Issued - r.MaxAge)
}

// Await notes in the request what the user is sent off to do, and with which session.
func (r *Request) Await(need Need, held *session.Session) {
	r.Need = need
	if (need == NeedReauth || need == NeedStepUp) && r.usable(held) {
		r.Subject = held
	}
}

// usable reports whether the browser's session, which may be nil, counts for the request.
func (r *Request) usable(held *session.Session) bool {
	return held != nil && !r.NoCookie && r.admits(held)
}

// admits reports whether a session is of the user asked for, and may be granted to the client.
func (r *Request) admits(s *session.Session) bool {
	return (r.UserID == "" || r.UserID == s.UserID) && (s.Client == "" || s.Client == r.ClientID)
}

func (r *Request) refuseUser() error {
	return r.Refuse(LoginRequired, "the user who signed in is not the one that the client asked for")
}
