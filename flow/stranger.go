package flow

import (
	"context"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// RefuseStranger answers a password for a login ID that leads nowhere as a wrong one would be
// answered: after the same work, and under the same limits. It is for the APIs that take both at
// once, and so need not tell who has an account. It never returns nil.
func (e *Engine) RefuseStranger(ctx context.Context, caller Caller, loginID, password string) error {
	for _, kind := range []loginid.Type{loginid.Email, loginid.Phone, loginid.Username} {
		if id, err := e.Settings.Identity.LoginID.Parse(kind, loginID); err == nil {
			loginID = id.Key
			break
		}
	}
	standIn := e.Keys.MAC(purposeGuesses, "stranger", loginID)
	t := &turn{Engine: e, ctx: ctx, caller: caller, now: e.Now(), stored: &store.User{}, stranger: true}
	t.user = &userRef{ID: string(standIn[:])}
	_, err := t.provePassword(store.PrimaryPassword, password)
	return err
}
