package importer

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"

	"authflow/store"
)

type verdict int

const (
	imported verdict = iota
	completed
	skipped
	failed
)

// outcome is what became of a row.
type outcome struct {
	verdict  verdict
	fault    error
	warnings []Warning
}

// write stores one row. It leaves the row as it is, since a transaction may run twice.
// The error is the database's; a fault of the row is in the outcome.
func (r *run) write(ctx context.Context, tx *store.Tx, c *candidate) (outcome, error) {
	user := &c.User
	if o, known, err := r.meetLiteral(ctx, tx, c); known || err != nil {
		return o, err
	}
	if r.rehearsal != nil {
		if err := r.copyHolders(ctx, tx, user); err != nil {
			return outcome{}, err
		}
		user = withoutSecrets(user)
	}
	err := tx.CreateUser(ctx, user)
	if taken, ok := errors.AsType[*store.DuplicateError](err); ok {
		return r.meet(ctx, tx, c, user, taken)
	}
	if err != nil {
		return refusal(err)
	}
	if err := r.putRecords(ctx, tx, user.ID, c.Records); errors.Is(err, store.ErrInvalidName) {
		return outcome{verdict: failed, fault: err}, tx.DeleteUser(ctx, user.ID)
	} else if err != nil {
		return outcome{}, err
	}
	return outcome{verdict: imported, warnings: c.Warnings}, nil
}

// meetLiteral finds a user who is stored under a login ID as it was typed, which no index would tell from the row's.
func (r *run) meetLiteral(ctx context.Context, tx *store.Tx, c *candidate) (o outcome, known bool, err error) {
	var users userFinder = tx
	if r.rehearsal != nil {
		users = r.Store
	}
	for _, literal := range c.Literals {
		switch u, err := users.UserByIdentity(ctx, literal.Type, literal.Key); {
		case errors.Is(err, store.ErrNotFound):
		case err != nil:
			return o, false, err
		case u.ID == c.User.ID || u.Identity(c.User.Identities[0].Type, c.User.Identities[0].Key) != nil:
			// The row meets this user anyway.
		case !c.HasID && literal.Type == c.User.Identities[0].Type:
			return outcome{verdict: skipped}, true, nil
		default:
			return holder{u, literal.Type}.conflict(), true, nil
		}
	}
	return o, false, nil
}

// refusal tells a fault of the row from one of the database.
func refusal(err error) (outcome, error) {
	if taken, ok := errors.AsType[*store.DuplicateError](err); ok {
		return outcome{verdict: failed, fault: fmt.Errorf("the row's %s is listed twice, or already taken", noun(taken.Type))}, nil
	}
	if errors.Is(err, store.ErrInvalidName) {
		return outcome{verdict: failed, fault: err}, nil
	}
	return outcome{}, err
}

func (r *run) putRecords(ctx context.Context, tx *store.Tx, userID string, records []store.Record) error {
	for _, record := range records {
		record.UserID = userID
		// The queue gives back empty data as nil.
		if record.Data == nil || r.rehearsal != nil && record.Name != profileHalf && record.Name != passwordHalf {
			record.Data = []byte{}
		}
		if err := tx.PutRecord(ctx, record); err != nil {
			return err
		}
	}
	return nil
}

// meet decides on a row that shares its ID or an identity with users who exist.
func (r *run) meet(ctx context.Context, tx *store.Tx, c *candidate, user *store.User, taken error) (outcome, error) {
	holders, err := holdersOf(ctx, tx, user)
	if err != nil {
		return outcome{}, err
	}
	if len(holders) == 0 {
		return refusal(taken)
	}
	if len(holders) > 1 {
		return holders[1].conflict(), nil
	}
	known := holders[0]
	same := known.ID == user.ID || !c.HasID && isSamePerson(known.User, user)
	if c.Half != "" {
		mine, other, err := r.halves(ctx, tx, known.ID, c.Half)
		if err != nil {
			return outcome{}, err
		}
		// Under different IDs only the address ties the halves, and one that is unproven must not claim one that is.
		_, knownVerified := known.Email()
		_, rowVerified := user.Email()
		// An administrator is never completed, or whoever may import could give them a password and a second factor.
		if mine == "" && other != "" && known.Administrator {
			return outcome{verdict: skipped, warnings: []Warning{Warning("user " + known.ID + " is an administrator, and was left as they are")}}, nil
		}
		if mine == "" && other != "" && (known.ID == user.ID || !c.HasID || knownVerified == rowVerified) {
			return r.completeUser(ctx, tx, c, known.User, user)
		}
		same = same || mine == user.ID
	}
	if !same {
		return known.conflict(), nil
	}
	o := outcome{verdict: skipped}
	if user.Disabled && !known.Disabled || user.HasSecondFactor() && !known.HasSecondFactor() ||
		mustVerify(user) && !mustVerify(known.User) && !hasVerified(known.User) {
		o.warnings = []Warning{Warning("user " + known.ID + " exists and was left as they are, without the row's second factor, disabled flag or need to prove an address")}
	}
	return o, nil
}

// isSamePerson judges a row that has no ID: the user holds its first identity, and contradicts none of the others.
func isSamePerson(known, row *store.User) bool {
	for i, identity := range row.Identities {
		if known.Identity(identity.Type, identity.Key) == nil && (i == 0 || known.FirstIdentity(identity.Type) != nil) {
			return false
		}
	}
	return true
}

// halves returns the IDs of the Auth0 rows that a user was made from: of this half, and of the other.
func (r *run) halves(ctx context.Context, tx *store.Tx, userID, half string) (mine, other string, err error) {
	records, err := tx.Records(ctx, userID, r.started)
	for _, record := range records {
		switch record.Name {
		case half:
			mine = string(record.Data)
		case otherHalf(half):
			other = string(record.Data)
		}
	}
	return mine, other, err
}

func (r *run) completeUser(ctx context.Context, tx *store.Tx, c *candidate, known, half *store.User) (outcome, error) {
	version := known.Version
	complete(known, half)
	if err := tx.SaveUser(ctx, known); err != nil {
		return refusal(err)
	}
	if known.Version != version && r.Outdated != nil {
		if err := r.Outdated(ctx, tx, known.ID, ""); err != nil {
			return outcome{}, err
		}
	}
	return outcome{verdict: completed, warnings: c.Warnings}, r.putRecords(ctx, tx, known.ID, c.Records)
}

// holder is an existing user, and the first thing of a row's that they were found by.
type holder struct {
	*store.User
	by store.IdentityType
}

func (h holder) conflict() outcome {
	return outcome{verdict: failed, fault: fmt.Errorf("the %s belongs to another user, %s", noun(h.by), h.ID)}
}

func noun(kind store.IdentityType) string {
	switch kind {
	case store.ByEmail:
		return "email address"
	case store.ByPhone:
		return "phone number"
	case store.ByProvider:
		return "linked account"
	default:
		return string(kind)
	}
}

// userFinder is a Store or a Tx.
type userFinder interface {
	User(ctx context.Context, id string) (*store.User, error)
	UserByIdentity(ctx context.Context, kind store.IdentityType, key string) (*store.User, error)
}

// claimsOf returns what no other user may have: u's ID, its identities and its passkeys.
func claimsOf(u *store.User) []store.Identity {
	claims := append([]store.Identity{{Type: store.ByID, Key: u.ID}}, u.Identities...)
	for _, a := range u.Authenticators {
		if a.Passkey != nil {
			claims = append(claims, store.Identity{Type: store.ByPasskey, Key: base64.RawURLEncoding.EncodeToString(a.Passkey.CredentialID)})
		}
	}
	return claims
}

// holdersOf returns the distinct users who have one of u's claims.
func holdersOf(ctx context.Context, users userFinder, u *store.User) ([]holder, error) {
	var holders []holder
	for _, claim := range claimsOf(u) {
		if slices.ContainsFunc(holders, func(h holder) bool { return h.Identity(claim.Type, claim.Key) != nil }) {
			continue
		}
		var found *store.User
		var err error
		if claim.Type == store.ByID {
			found, err = users.User(ctx, u.ID)
		} else {
			found, err = users.UserByIdentity(ctx, claim.Type, claim.Key)
		}
		switch {
		case errors.Is(err, store.ErrNotFound):
		case err != nil:
			return nil, err
		case !slices.ContainsFunc(holders, func(h holder) bool { return h.ID == found.ID }):
			holders = append(holders, holder{found, claim.Type})
		}
	}
	return holders, nil
}
