package flow

import (
	"context"
	"errors"
	"slices"

	"authflow/crypto"
	"authflow/flow/internal/sent"
	"authflow/internal/outbound/events"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const purposeEmailClaim crypto.Purpose = "email-claim"

// directory finds users: in the store, or in one of its transactions.
type directory interface {
	UserByIdentity(ctx context.Context, kind store.IdentityType, key string) (*store.User, error)
	UserByProviderEmail(ctx context.Context, emailKey string) (*store.User, error)
}

func identifyByLoginID(t *turn, way Identification, typed string) (*entry, error) {
	switch t.token.Type {
	case Signup, Account:
		return claimLoginID(t, way, typed)
	case Recovery:
		return nameForRecovery(t, way, typed)
	default:
	}
	var user *store.User
	var found *store.Identity
	err := probe(t, func() (missed bool, err error) {
		user, found, err = findLoginID(t, way, typed)
		return user == nil && err == nil, err
	})
	switch {
	case err != nil:
		return nil, err
	case user == nil && t.token.Type == Login:
		if !t.caller.Discreet { // RefuseStranger reports those.
			t.Events.Note(t.sign(events.Event{Type: events.SignInFailed}))
		}
		return nil, unknownLoginID(t, way, typed)
	case user == nil:
		if err := handOver(t, way, Signup); err != nil {
			return nil, err
		}
		return claimLoginID(t, way, typed)
	}
	if t.step().branchFor(Identification(found.Type)) >= 0 {
		way = Identification(found.Type)
	}
	e, err := identified(t, way, user)
	if err != nil {
		return nil, err
	}
	e.Address = sent.To(found)
	// Later steps may target the branch's type of address, and typing another must not get round them.
	if own := user.FirstIdentity(store.IdentityType(way)); own != nil && own.Type != found.Type {
		e.Address, e.Typed = sent.To(own), found.Value
	}
	return e, err
}

// findLoginID tries what was typed as every type that the step offers or the settings have, the named one first.
func findLoginID(t *turn, named Identification, typed string) (*store.User, *store.Identity, error) {
	if f := t.found; f.user != nil && f.kind == store.IdentityType(named) && f.typed == typed {
		return f.user, f.user.Identity(f.kind, f.key), nil
	}
	ways := []Identification{named}
	for _, branch := range t.step().OneOf {
		if branch.Identification.IsLoginID() && branch.Identification != named {
			ways = append(ways, branch.Identification)
		}
	}
	for _, kind := range t.Settings.LoginIDTypes() {
		if !slices.Contains(ways, Identification(kind)) {
			ways = append(ways, Identification(kind))
		}
	}
	for _, way := range ways {
		id, err := t.Settings.Identity.LoginID.Parse(loginid.Type(way), typed)
		if err != nil {
			continue
		}
		for _, key := range id.Keys() {
			user, err := holder(t, store.IdentityType(way), key)
			if err != nil {
				return nil, nil, err
			}
			if user != nil {
				return user, user.Identity(store.IdentityType(way), key), nil
			}
		}
	}
	return nil, nil, nil
}

// asStored keeps a spelling that would be mended, if a user is stored under just that spelling.
func asStored(t *turn, id loginid.ID) (loginid.ID, error) {
	if id.Literal == "" {
		return id, nil
	}
	user, err := holder(t, store.IdentityType(id.Type), id.Literal)
	if user == nil {
		return id, err
	}
	return sent.To(user.Identity(store.IdentityType(id.Type), id.Literal)).LoginID(), nil
}

// unknownLoginID hints at a provider through which the address is known.
func unknownLoginID(t *turn, way Identification, typed string) error {
	var namesake *store.Identity
	if id, err := t.Settings.Identity.LoginID.Parse(loginid.Email, typed); err == nil {
		if _, namesake, err = emailHolder(t, t.Store, id.Key); err != nil {
			return err
		}
	}
	return errUserNotFound(&store.Identity{Type: store.IdentityType(way)}, namesake)
}

// emailHolder returns the user who has an address as a login ID or, verified, from a provider.
func emailHolder(t *turn, users directory, key string) (*store.User, *store.Identity, error) {
	if key == "" {
		return nil, nil, nil
	}
	user, err := orNobody(users.UserByIdentity(t.ctx, store.ByEmail, key))
	if user != nil {
		return user, user.Identity(store.ByEmail, key), nil
	}
	if err == nil {
		user, err = orNobody(users.UserByProviderEmail(t.ctx, key))
	}
	if user == nil {
		return nil, nil, err
	}
	if i := slices.IndexFunc(user.Identities, func(i store.Identity) bool { return i.EmailKey == key && i.Verified }); i >= 0 {
		return user, &user.Identities[i], nil
	}
	return nil, nil, nil
}

func claimLoginID(t *turn, way Identification, typed string) (*entry, error) {
	id, proved, err := parseNew(t, loginid.Type(way), typed)
	if err != nil {
		return nil, err
	}
	if id, err = asStored(t, id); err != nil {
		return nil, err
	}
	e := &entry{Branch: t.step().branchFor(way), User: newUser(t), Address: sent.AddressOf(id), Claimed: true, Verified: proved}
	if t.stored != nil && id.Type != loginid.Username {
		// Naming an address of one's own that is not yet proved is how it gets proved.
		if own := t.stored.Identity(store.IdentityType(id.Type), id.Key); own != nil && !own.Verified {
			return &entry{Branch: e.Branch, Address: sent.To(own)}, nil
		}
	}
	return e, probe(t, func() (bool, error) {
		err := linkOrRequireFree(t, e, t.Settings.Linking.searchesForLoginID(id))
		return e.Open || fault.Is(err, fault.InvariantViolated), err
	})
}

// requireFree refuses an identity that somebody has, or whose email address is somebody else's.
func requireFree(t *turn, identity *store.Identity) error {
	user, err := holder(t, identity.Type, identity.Key)
	if err != nil {
		return err
	}
	if user != nil {
		return errDuplicate(identity, user.Identity(identity.Type, identity.Key))
	}
	return requireEmailFree(t, t.Store, identity)
}

func emailKeyOf(identity *store.Identity) string {
	if identity.Type == store.ByEmail {
		return identity.Key
	}
	return identity.EmailKey
}

func requireEmailFree(t *turn, users directory, identity *store.Identity) error {
	user, existing, err := emailHolder(t, users, emailKeyOf(identity))
	if user != nil && (t.user == nil || t.user.ID != user.ID) {
		return errDuplicate(identity, existing)
	}
	return err
}

// claimsStillFree stops a signup as soon as another has finished with one of its identities.
func claimsStillFree(t *turn) error {
	for _, p := range t.passed {
		if identity := p.entry.claim(); identity != nil {
			if err := requireFree(t, identity); err != nil {
				return err
			}
		}
	}
	return nil
}

// claimEmails decides a race for an address that a provider gave, which no unique index does.
func claimEmails(t *turn, c *commit) error {
	if len(t.Providers.All()) == 0 {
		return nil
	}
	for _, p := range t.passed {
		identity := p.entry.claim()
		if identity == nil || emailKeyOf(identity) == "" {
			continue
		}
		// Only the counter's row lock matters: a rival waits here until this transaction ends.
		if _, _, err := c.Take(t.ctx, t.Keys.MAC(purposeEmailClaim, emailKeyOf(identity)), 1, t.now, t.now.Add(clockSkew)); err != nil {
			return err
		}
		if err := requireEmailFree(t, c.Tx, identity); err != nil {
			return err
		}
	}
	return nil
}

// InvalidLoginID words an error of package loginid as a cause at a JSON pointer.
func InvalidLoginID(message, location string, err error) error {
	refusal, ok := errors.AsType[*loginid.Error](err)
	if !ok {
		return err
	}
	cause := fault.Cause{Location: location, Kind: refusal.Kind, Details: fault.Details{Reason: refusal.Reason}}
	switch refusal.Kind {
	case loginid.KindFormat:
		cause = shape.Format(location, string(refusal.Type))
	case loginid.KindMaxLength:
		cause = shape.Bound(location, refusal.Kind, refusal.Actual, refusal.Limit)
	}
	return fault.Validation(message, cause)
}
