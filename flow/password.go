package flow

import (
	"context"
	"slices"
	"time"

	"authflow/internal/text/password"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// maxPasswordHistory bounds the hashes that one change of password costs.
const maxPasswordHistory = 24

// expired is the force_change_reason of a password that is too old, or that an operator wants changed.
const expired = "expiry"

func passwordField(name string) shape.Field {
	return shape.Field{Name: name, Type: shape.String, MaxBytes: password.MaxBytes}
}

// provePassword checks the user's primary or secondary password. A user with none takes as long.
func provePassword(t *turn, method store.Method, typed string) (*entry, error) {
	var held store.Authenticator
	if authenticator := t.stored.Authenticator(method); authenticator != nil {
		held = *authenticator
	}
	var outdated bool
	err := attempt(t, method, func() (right bool, err error) {
		right, outdated, err = t.hasher.Verify(t.ctx, t.Settings.Authenticator.Password.Argon2, held.Hash, typed)
		return right, err
	})
	if err != nil {
		return nil, err
	}
	if outdated {
		rehash(t, &held, typed)
	}
	return &entry{Proved: method, MustChange: mustChange(t, &held, typed)}, nil
}

// rehash brings a hash up to today's cost. If it cannot, the old one serves until the next login.
func rehash(t *turn, held *store.Authenticator, typed string) {
	hash, err := t.hasher.Hash(t.ctx, t.Settings.Authenticator.Password.Argon2, typed)
	if err != nil {
		return
	}
	t.spends = append(t.spends, func(c *commit) error {
		if current := c.user.Authenticator(held.Method); current != nil && current.Hash == held.Hash {
			current.Hash, c.changed = hash, true
		}
		return nil
	})
}

func mustChange(t *turn, held *store.Authenticator, typed string) string {
	settings := &t.Settings.Authenticator.Password
	if settings.ForceChange && len(settings.Policy.Violations(typed)) > 0 {
		return "policy"
	}
	return overdue(t, held)
}

// overdue is the part of mustChange that does not need the password itself.
func overdue(t *turn, held *store.Authenticator) string {
	expiry := t.Settings.Authenticator.Password.Expiry.ForceChange
	if held.MustChange || (expiry.Enabled && t.now.Sub(held.CreatedAt) > expiry.MaxAge) {
		return expired
	}
	return ""
}

// HashNewPassword holds a password to the policy and the user's history, and returns it ready for Enrol.
func (e *Engine) HashNewPassword(ctx context.Context, user *store.User, method store.Method, typed string) (*store.Authenticator, error) {
	return e.hashUnlike(ctx, e.barredPasswords(user, method), method, typed, e.obvious(user, typed, false))
}

// obvious returns what block_common has against a user's new password. The user may be nil.
func (e *Engine) obvious(user *store.User, typed string, onPages bool) []password.Violation {
	own := []string{e.Product}
	if user != nil {
		profile := &user.Profile
		own = append(own, profile.Name, profile.GivenName+profile.FamilyName, profile.GivenName, profile.FamilyName)
		for _, identity := range user.Identities {
			own = append(own, identity.Value)
		}
	}
	return e.Settings.Authenticator.Password.Policy.Obvious(typed, onPages, own...)
}

func (e *Engine) hashUnlike(
	ctx context.Context, barred []store.PastPassword, method store.Method, typed string, obvious []password.Violation,
) (*store.Authenticator, error) {
	if len(typed) > password.MaxBytes {
		return nil, fault.Validation("invalid value", shape.Bound("/password", "maxLength", len(typed), password.MaxBytes))
	}
	settings := &e.Settings.Authenticator.Password
	violations := append(settings.Policy.Violations(typed), obvious...)
	if len(violations) == 0 {
		switch leaked, err := settings.Pwned.Has(ctx, typed); {
		case err != nil && !settings.Pwned.FailOpen:
			return nil, fault.New(fault.BreachCheckDown, "the password could not be checked against known leaks").Because(err)
		case leaked:
			violations = append(violations, password.Violation{Name: password.Breached})
		}
	}
	for _, past := range barred {
		reused, _, err := e.hasher.Verify(ctx, settings.Argon2, past.Hash, typed)
		if err != nil {
			return nil, err
		}
		if reused {
			violations = append(violations, settings.Policy.Reused())
			break
		}
	}
	if len(violations) > 0 {
		return nil, fault.New(fault.PolicyViolated, "password policy violated").With(fault.Info{Causes: fault.Causes{Password: violations}})
	}
	hash, err := e.hasher.Hash(ctx, settings.Argon2, typed)
	return &store.Authenticator{Method: method, Hash: hash}, err
}

// barredPasswords returns the hashes that the history policy still covers, the current one first.
func (e *Engine) barredPasswords(user *store.User, method store.Method) []store.PastPassword {
	if user == nil || method != store.PrimaryPassword {
		return nil
	}
	now, policy := e.Now().UTC(), &e.Settings.Authenticator.Password.Policy
	history := user.PasswordHistory
	if current := user.Authenticator(method); current != nil {
		history = slices.Concat([]store.PastPassword{{Hash: current.Hash, ReplacedAt: now}}, history)
	}
	for i, past := range history {
		recent := now.Sub(past.ReplacedAt) < time.Duration(policy.HistoryDays)*day
		if (i >= policy.HistorySize && !recent) || i >= max(policy.HistorySize, maxPasswordHistory) {
			return history[:i]
		}
	}
	return history
}

// rememberPassword moves the current password into the history, if the policy keeps one.
func (e *Engine) rememberPassword(user *store.User) {
	user.PasswordHistory = e.barredPasswords(user, store.PrimaryPassword)
}

func showNewPassword(t *turn) *NewPasswordData {
	return &NewPasswordData{Typed: Typed{"new_password_data"}, PasswordPolicy: t.Settings.Authenticator.Password.Policy.Describe()}
}

func newPasswordForm(t *turn, method store.Method, fields ...shape.Field) form {
	return formOf(func(input Input) (*entry, error) {
		barred := t.barredPasswords(t.stored, method)
		if held := t.subject().Authenticator(method); len(barred) == 0 && held != nil && overdue(t, held) != "" {
			barred = []store.PastPassword{{Hash: held.Hash}} // A password that must change cannot stay, history or none.
		}
		typed := input.Text("new_password")
		authenticator, err := t.hashUnlike(t.ctx, barred, method, typed, t.obvious(t.subject(), typed, t.caller.OnPages))
		return &entry{Enrolled: authenticator}, err
	}, append(fields, passwordField("new_password"))...)
}
