package flow

import (
	"crypto/sha256"
	"encoding/base64"
	"math"
	"slices"

	"authflow/internal/access/policy"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// proofs returns what the visitor has shown or set up in this flow.
func (s *state) proofs() (proofs []policy.Proof) {
	for _, p := range s.passed {
		e, proof := p.entry, policy.Proof{Method: p.entry.Proved}
		if e.Verified {
			proof.To = e.Address.LoginID()
		}
		if proof != (policy.Proof{}) {
			proofs = append(proofs, proof)
		}
		if e.Enrolled != nil {
			proofs = append(proofs, policy.Proof{Method: e.Enrolled.Method, Enrolled: true})
		}
	}
	return proofs
}

// standing returns the session that the flow continues, or else a blank one, with the proofs that count.
func (t *turn) standing() *session.Session {
	held, at := &session.Session{}, t.now.Unix()
	switch request := t.token.Request; {
	case t.session == nil:
	case t.token.Type == Account:
		held, at = t.session, t.session.AuthTime
	case request == nil:
		held = t.session
	case request.Prompt.Has(oauth.PromptLogin):
		held = t.session.After(math.MaxInt64)
	default:
		held = request.Fresh(t.session)
	}
	return t.addProofs(held, at)
}

// shown returns the proofs that meet a hook's demands. Only a step-up may count on its session's.
func (t *turn) shown() *session.Session {
	if t.token.Name == StepUp {
		return t.standing()
	}
	return t.addProofs(&session.Session{}, t.now.Unix())
}

func (t *turn) addProofs(held *session.Session, at int64) *session.Session {
	var given []session.Proof
	for _, p := range t.passed {
		e := p.entry
		if e.Proved != "" {
			given = append(given, proofOf(e.Proved, e.Address.LoginID(), at))
		}
		// What a known user enrols is their own word, not evidence; it counts only where a sign-in demanded it.
		counts := e.Enrolled != nil && (t.user.Version == 0 || (signsIn(t) && p.step.Type == CreateAuthenticator && !p.added))
		// A second factor's address that got no code in this flow shows nothing of the visitor.
		if counts && (e.Enrolled.Target == "" || t.verified(e.Address)) {
			given = append(given, proofOf(e.Enrolled.Method, e.Address.LoginID(), at))
		}
	}
	if given == nil {
		return held
	}
	return held.With(given...)
}

// signsIn reports whether the flow rests on no session that the visitor holds.
func signsIn(t *turn) bool {
	return t.session == nil || (t.token.Type == Reauth && t.session.Client != "")
}

func (t *turn) methods() []store.Method { return t.standing().Methods }

func proofOf(method store.Method, to loginid.ID, at int64) session.Proof {
	proof := session.Proof{Method: method, At: at}
	if AddressType(method) != "" {
		sum := sha256.Sum256([]byte(policy.Inbox(to)))
		proof.Inbox = base64.RawURLEncoding.EncodeToString(sum[:6])
	}
	return proof
}

// raises reports whether one more proof would raise a session's level.
func raises(held *session.Session, offer policy.Proof) bool {
	return session.Level(held.With(proofOf(offer.Method, offer.To, held.AuthTime)).Methods) > session.Level(held.Methods)
}

// CanStepUp reports whether the user has anything that would raise the session's level.
func (e *Engine) CanStepUp(user *store.User, held *session.Session) bool {
	return slices.ContainsFunc(e.Settings.allMethods(), func(method store.Method) bool {
		return slices.ContainsFunc(policy.Offers(user, method, nil, nil), func(offer policy.Proof) bool { return raises(held, offer) })
	})
}
