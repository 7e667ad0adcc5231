package flow

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/google/uuid"

	"authflow/crypto"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeUserID crypto.Purpose = "user-id"

	// maxHeld bounds a user's identities, and their authenticators.
	maxHeld = 64
)

// meet makes a stored user the flow's user. Every proof in a flow is about one person.
func (t *turn) meet(user *store.User) (*userRef, error) {
	linking := t.token.Linking
	switch {
	case t.user != nil && t.user.ID != user.ID, linking != nil && linking.UserID != user.ID:
		return nil, fault.New(fault.DifferentUser, "different user ID")
	case t.user != nil && t.user.Version != user.Version:
		return nil, errFlowNotFound()
	}
	t.stored = user
	return refTo(user), nil
}

// newUser names the user whom a signup will write, unless the flow has one. The ID is the same
// on every branch, so that a link or passkey made before going back still fits.
func newUser(t *turn) *userRef {
	if t.user != nil {
		return nil
	}
	random := t.Keys.Derive(purposeUserID, t.token.ID)
	id := uuid.UUID(random[:16])
	// Version 7, whose leading time keeps the database's index compact.
	created := uint64(t.token.expiry().Add(-Lifetime).UnixMilli())
	copy(id[:6], binary.BigEndian.AppendUint64(nil, created)[2:])
	id[6], id[8] = id[6]&0x0f|0x70, id[8]&0x3f|0x80
	return &userRef{ID: id.String()}
}

// draft returns the user whom a signup has collected so far.
func (t *turn) draft() *store.User {
	user := &store.User{ID: t.user.ID}
	t.applyPath(user)
	return user
}

// subject returns the flow's user, stored or not.
func (t *turn) subject() *store.User {
	if t.stored != nil {
		return t.stored
	}
	return t.draft()
}

// applyPath writes what the flow collected onto a user, and reports whether there was anything.
func (t *turn) applyPath(user *store.User) (changed bool) {
	add := func(identity store.Identity) {
		if user.Identity(identity.Type, identity.Key) == nil {
			user.Identities, changed = append(user.Identities, identity), true
		}
	}
	for _, p := range t.passed {
		e := p.entry
		if identity := e.claim(); identity != nil {
			// The address may have been proved before it was named, as a first factor.
			proved := e.Claimed && t.verified(e.Address)
			identity.Claimed, identity.Verified = e.Claimed && e.Address.Type != loginid.Username && !proved, identity.Verified || proved
			add(*identity)
		}
		if e.Moved != nil {
			if own := user.Identity(store.ByProvider, e.Moved.Key); own != nil {
				own.Value, own.EmailKey, own.Verified, changed = e.Moved.Value, e.Moved.EmailKey, e.Moved.Verified, true
			}
		}
		if e.Verified {
			own := user.Identity(store.IdentityType(e.Address.Type), e.Address.Key())
			if own != nil && own.Value == e.Address.Value && !own.Verified {
				own.Verified, changed = true, true
			}
		}
		if e.Enrolled != nil && !t.codeGoesToClaim(e) {
			t.enrol(user, e.Enrolled)
		}
		if e.RecoverySeed != "" {
			replaceRecoveryCodes(t, user, e.RecoverySeed)
		}
		setAttributes(&user.Profile, e.Attributes)
		changed = changed || e.Enrolled != nil || e.RecoverySeed != "" || e.Attributes != nil
	}
	if t.token.Linking != nil && t.token.Linking.Paused == nil {
		add(t.token.Linking.Identity)
	}
	if t.token.Name == ChangeEmail || t.token.Name == ChangePhone {
		changed = t.supersede(user, t.at(Identify).Address.LoginID()) || changed
	}
	return changed
}

// codeGoesToClaim reports whether an entry's first factor is a code to a login ID that the flow gives the user.
// Kept apart, it would still let that address in after the login ID was changed.
func (s *state) codeGoesToClaim(e *entry) bool {
	return e.Enrolled.Target != "" && e.Enrolled.Method.IsFirstFactorCode() &&
		s.any(func(other *entry) bool { return other.Claimed && other.Address.Key() == e.Address.Key() })
}

// supersede puts one of the user's addresses in the place of the first of its type, which goes.
func (t *turn) supersede(user *store.User, id loginid.ID) (changed bool) {
	kind := store.IdentityType(id.Type)
	old := user.FirstIdentity(kind)
	i := slices.IndexFunc(user.Identities, func(own store.Identity) bool { return own.Type == kind && own.Key == id.Key })
	if i < 0 || old.Key == id.Key {
		return false
	}
	t.redirectCodes(user, *old, user.Identities[i])
	*old = user.Identities[i]
	user.Identities = slices.Delete(user.Identities, i, i+1)
	return true
}

// redirectCodes makes the authenticators that send to an address which is given up send to its successor.
func (t *turn) redirectCodes(user *store.User, from, to store.Identity) {
	isOutdated := func(a store.Authenticator) bool {
		return a.Target != "" && (strings.EqualFold(a.Target, from.Value) || a.Target == from.Key)
	}
	held := user.Authenticators
	user.Authenticators = slices.DeleteFunc(slices.Clone(held), isOutdated)
	for _, a := range held {
		if isOutdated(a) {
			t.enrol(user, &store.Authenticator{Method: a.Method, Target: to.Value})
		}
	}
}

// Enrol gives a user an authenticator, in place of any that it replaces. For all but a passkey
// it raises the credential version, which ends the user's sessions and flows.
func (e *Engine) Enrol(user *store.User, authenticator *store.Authenticator) {
	if e.enrol(user, authenticator) && authenticator.Method != store.PrimaryPasskey {
		user.Version++
	}
}

func (e *Engine) enrol(user *store.User, authenticator *store.Authenticator) (kept bool) {
	added := *authenticator
	added.ID, added.CreatedAt = uuid.NewString(), e.Now().UTC()
	switch added.Method {
	case store.PrimaryEmailCode, store.PrimarySMSCode:
		if added.Target == "" {
			return false // It goes to a login ID, so there is nothing to keep.
		}
	case store.PrimaryPassword, store.PrehashedPassword:
		e.rememberPassword(user)
		user.RemoveAuthenticators(store.PrimaryPassword, store.PrehashedPassword)
	case store.SecondaryPassword:
		user.RemoveAuthenticators(store.SecondaryPassword)
	case store.SecondaryEmailCode, store.SecondarySMSCode:
		user.Authenticators = slices.DeleteFunc(user.Authenticators, func(a store.Authenticator) bool {
			return a.Method == added.Method && a.Target == added.Target
		})
	default:
	}
	user.Authenticators = append(user.Authenticators, added)
	return true
}

// evict removes all that came before the owner of an address proved it. Second factors stay.
func evict(user *store.User, proved store.Identity) {
	user.Identities = slices.DeleteFunc(user.Identities, func(i store.Identity) bool { return i != proved && i.Type != store.ByUsername })
	user.Authenticators = slices.DeleteFunc(user.Authenticators, func(a store.Authenticator) bool { return !a.Method.IsSecondFactor() })
	user.Consents, user.Administrator = nil, false
}
