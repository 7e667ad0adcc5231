package account

import (
	"context"
	"strings"

	"github.com/google/uuid"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/hooks"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const maxReasonBytes = 1024

// Manager makes the changes that only an operator may make, besides those of an Editor.
type Manager struct{ Editor }

// NewUser is what a user is created from. It needs a login ID of a type that is enabled.
type NewUser struct {
	Patch
	Password
}

// Password is a password that an operator sets, as text or as another product's hash.
type Password struct {
	// Text must meet the password policy.
	Text string `json:"password"`
	Hash string `json:"password_hash"`
	// MustChange makes the user choose another at the next login.
	MustChange bool `json:"must_change_password"`
}

// Create adds a user. The rules on who may sign up do not bind an operator.
func (s *Service) Create(ctx context.Context, fields NewUser, by Operator) (*store.User, error) {
	c, err := s.draft(ctx, fields, by)
	if err != nil {
		return nil, err
	}
	if err := s.flows.Store.Write(ctx, func(tx *store.Tx) error { return s.add(ctx, tx, c, by) }); err != nil {
		return nil, refusal(err)
	}
	return c.User, nil
}

func (s *Service) draft(ctx context.Context, fields NewUser, by Operator) (*change, error) {
	user := &store.User{ID: uuid.Must(uuid.NewV7()).String(), CreatedAt: s.flows.Now().UTC()}
	m := s.Manage(user.ID, by)
	c := &change{User: user}
	if err := m.patch(c, fields.Patch); err != nil {
		return nil, refusal(err)
	}
	if err := m.requireEnabledLoginID(user); err != nil {
		return nil, err
	}
	if fields.Password != (Password{}) {
		password, err := m.hash(ctx, user, fields.Password)
		if err != nil {
			return nil, refusal(err)
		}
		s.flows.Enrol(user, password)
	}
	mutation, err := s.flows.Vet(ctx, hooks.PreCreate, user, m.hookOrigin())
	if err != nil {
		return nil, err
	}
	mutation.Apply(user)
	user.Version = store.FirstVersion()
	return c, nil
}

func (s *Service) add(ctx context.Context, tx *store.Tx, c *change, by Operator) error {
	if err := c.checkLiterals(ctx, tx); err != nil {
		return err
	}
	if err := tx.CreateUser(ctx, c.User); err != nil {
		return err
	}
	return s.flows.Events.Record(ctx, tx, by.Sign(events.Event{Type: events.UserCreated}, c.ID))
}

func (m *Manager) requireEnabledLoginID(user *store.User) error {
	var names []string
	for _, kind := range m.flows.Settings.Identity.LoginID.Enabled() {
		if user.FirstIdentity(store.IdentityType(kind)) != nil {
			return nil
		}
		names = append(names, fieldOf(kind))
	}
	return fault.Validation("a user needs a login ID of a type that identity.login_id.keys enables: "+strings.Join(names, " or "),
		fault.Cause{Kind: "required", Details: fault.Details{Missing: names}})
}

// Update changes what the patch names, and nothing else.
func (m *Manager) Update(ctx context.Context, patch Patch) (*Result, error) {
	return m.applyVetted(ctx, func(c *change) error {
		hadIdentity := len(c.Identities) > 0
		if err := m.patch(c, patch); err != nil || !hadIdentity {
			return err
		}
		return c.requireIdentity()
	})
}

// SetPassword replaces the user's password, and lifts any lock that wrong guesses at the old one caused.
func (m *Manager) SetPassword(ctx context.Context, p Password) (*Result, error) {
	user, err := m.flows.Store.User(ctx, m.userID)
	if err != nil {
		return nil, refusal(err)
	}
	password, err := m.hash(ctx, user, p)
	if err != nil {
		return nil, refusal(err)
	}
	result, err := m.apply(ctx, func(c *change) error {
		m.flows.Enrol(c.User, password)
		c.reset = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	return result, refusal(m.flows.Unlock(ctx, m.userID))
}

func (m *Manager) hash(ctx context.Context, user *store.User, p Password) (*store.Authenticator, error) {
	if (p.Text == "") == (p.Hash == "") {
		return nil, fault.Validation("give either password or password_hash",
			fault.Cause{Kind: "required", Details: fault.Details{Missing: []string{"password"}}})
	}
	if p.Text != "" {
		password, err := m.flows.HashNewPassword(ctx, user, store.PrimaryPassword, p.Text)
		if err == nil {
			password.MustChange = p.MustChange
		}
		return password, err
	}
	hash, err := crypto.ParseForeignHash(strings.TrimSpace(p.Hash))
	if err != nil {
		return nil, fault.Validation("password_hash cannot be used: "+err.Error(), shape.Format("/password_hash", "password-hash"))
	}
	return &store.Authenticator{Method: store.PrimaryPassword, Hash: hash, MustChange: p.MustChange}, nil
}

// ResetSecondFactors removes every second factor and the recovery codes, for a user who has lost them.
func (m *Manager) ResetSecondFactors(ctx context.Context) (*Result, error) {
	return m.apply(ctx, func(c *change) error {
		c.removeAuthenticators(func(a store.Authenticator) bool { return a.Method.IsSecondFactor() })
		return nil
	})
}

// Disable ends the user's sessions and refuses new ones. The reason is shown to the user.
func (m *Manager) Disable(ctx context.Context, reason string) (*Result, error) {
	reason = strings.TrimSpace(reason)
	if err := checkText("/reason", reason, maxReasonBytes); err != nil {
		return nil, err
	}
	return m.apply(ctx, func(c *change) error {
		switch {
		case !c.Disabled:
			c.endSessions()
			c.emit(events.UserDisabled, "")
		case c.DisabledReason != reason:
			c.emit(events.UserUpdated, "")
		}
		c.Disabled, c.DisabledReason = true, reason
		return nil
	})
}

// Enable lets a disabled user sign in again. Their earlier sessions stay ended.
func (m *Manager) Enable(ctx context.Context) (*Result, error) {
	return m.apply(ctx, func(c *change) error {
		if c.Disabled {
			c.Disabled, c.DisabledReason = false, ""
			c.emit(events.UserEnabled, "")
		}
		return nil
	})
}

// Unlock forgets the user's wrong guesses.
func (m *Manager) Unlock(ctx context.Context) (*Result, error) {
	result := &Result{}
	if err := m.write(ctx, func(tx *store.Tx, user *store.User) error {
		result.User = user
		if err := m.flows.UnlockIn(ctx, tx, user); err != nil {
			return err
		}
		return m.flows.Events.Record(ctx, tx, m.sign(events.Event{Type: events.Unlocked}))
	}); err != nil {
		return nil, err
	}
	return result, nil
}
