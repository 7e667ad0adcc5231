package store

import (
	"context"
	"errors"
)

// ErrLastAdministrator refuses a change that would leave a tenant with nobody who can open its console.
var ErrLastAdministrator = errors.New("this is the last administrator; make another user an administrator first")

// byRole indexes, under their own IDs, the users who administer. It is no identity of theirs.
const byRole IdentityType = "role:administrator"

// Administers reports whether the user has the role and can sign in to use it.
func (u *User) Administers() bool { return u.Administrator && !u.Disabled }

// Administrators returns the users who administer, in the order of their IDs.
func (s *scope) Administrators(ctx context.Context) ([]*User, error) {
	return s.users(ctx, selectUsersOfIdentities+` AND i.type = $2 ORDER BY i.key`, s.tenant, string(byRole))
}

// RequireSuccessor returns ErrLastAdministrator if u alone administers. It holds the rows of all
// who do, so that of two who step down at once the second sees that the first has gone.
func (tx *Tx) RequireSuccessor(ctx context.Context, u *User) error {
	if !u.Administers() {
		return nil
	}
	refusal := ErrLastAdministrator
	_, err := tx.sql.query(ctx, func(r row) error {
		var id string
		err := r.Scan(&id)
		if id != u.ID {
			refusal = nil
		}
		return err
	}, tx.sql.locking(`SELECT user_id FROM identities WHERE tenant = $1 AND type = $2 ORDER BY key`), tx.tenant, string(byRole))
	if err != nil {
		return err
	}
	return refusal
}
