package flow

import (
	"cmp"
	"errors"

	"authflow/flow/internal/passkey"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// lookup is the user whom a request's input names, read before the input is judged.
type lookup struct {
	kind store.IdentityType
	// typed is the login ID that key was made of.
	key, typed string
	user       *store.User
}

// load reads, in one round trip, whether a resumed flow has ended and what its inputs will need.
func load(t *turn, inputs []Input) error {
	ended := t.finishedKey(t.token.ID)
	t.Store.Foresee(ended)
	if len(inputs) > 0 && !t.finished() {
		foresee(t, inputs[0])
		if kind, key := identityIn(t, inputs[0]); key != "" {
			user, err := orNobody(t.Store.UserByIdentityUnlessMarked(t.ctx, kind, key, ended, t.now))
			if err != nil {
				return err
			}
			if user != nil {
				t.found = lookup{kind, key, inputs[0].Text("login_id"), user}
				return t.stillValid()
			}
		}
	}
	invalid := t.stillValid()
	switch _, finished, err := t.Store.Counter(t.ctx, ended, t.now); {
	case err != nil:
		return err
	case finished:
		return errFlowNotFound()
	}
	return invalid
}

// foresee names the counters that judging an input is likely to touch.
func foresee(t *turn, input Input) {
	switch {
	case input.Has(passkey.AssertionField):
		t.Store.Foresee(challengeKey(t))
	case t.user != nil && t.step().Type == Authenticate:
		method := store.Method(input.Text("authentication"))
		t.guesses.Foresee(t.Store, t.meter, t.Settings.guessAt(method, *t.user))
	}
}

// identityIn returns the identity that a login will look up first, or an empty key. A wrong answer only wastes a read.
func identityIn(t *turn, input Input) (kind store.IdentityType, key string) {
	if t.user != nil || t.caller.Discreet || t.step().Type != Identify || (t.token.Type != Login && t.token.Type != SignupLogin) {
		return "", ""
	}
	if input.Has(passkey.AssertionField) {
		return store.ByPasskey, passkey.CredentialIDOf(input[passkey.AssertionField])
	}
	way := Identification(input.Text("identification"))
	if !way.IsLoginID() {
		return "", ""
	}
	id, err := t.Settings.Identity.LoginID.Parse(loginid.Type(way), input.Text("login_id"))
	if err != nil {
		return "", ""
	}
	return store.IdentityType(way), id.Keys()[0]
}

// stillValid reads what may have changed under the flow, and loads its user.
func (t *turn) stillValid() error {
	if err := cmp.Or(t.permitted(), readInvitation(t)); err != nil {
		return t.placed(err)
	}
	var err error
	switch {
	case t.session != nil:
		t.stored, err = t.Sessions.On(t.Store).Check(t.ctx, t.session)
	case t.user != nil && t.user.Version > 0:
		t.stored, err = t.Store.User(t.ctx, t.user.ID)
		if err == nil && t.stored.Version != t.user.Version {
			return errFlowNotFound()
		}
	case t.user != nil:
		return claimsStillFree(t)
	}
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, session.ErrEnded) {
		return errFlowNotFound()
	}
	return err
}
