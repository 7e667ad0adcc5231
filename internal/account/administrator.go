package account

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/internal/access/credential"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	// LastAdministrator is the kind of InvariantViolated for a change that would leave a tenant with none.
	LastAdministrator = "RemoveLastAdministrator"

	// ConsolePath is what the role opens.
	ConsolePath = "/console"
	// SetupPath is where a link that makes an administrator is opened.
	SetupPath = ConsolePath + "/setup"

	purposeLink  crypto.Purpose = "administrator-link"
	purposeFirst crypto.Purpose = "first-administrator"

	linkSecretLength = 32
)

// ErrLinkGone means that a link is unknown, used, expired or outdated.
var ErrLinkGone = errors.New("this link has expired or has been used")

// SetAdministrator grants or withdraws the role. Sessions go on, since the console reads the role at each request.
func (m *Manager) SetAdministrator(ctx context.Context, granted bool) error {
	return m.write(ctx, func(tx *store.Tx, user *store.User) error { return m.setRole(ctx, tx, user, granted) })
}

func (m *Manager) setRole(ctx context.Context, tx *store.Tx, user *store.User, granted bool) error {
	switch {
	case granted && user.Disabled:
		return errDisabledAdministrator()
	case granted == user.Administrator:
		return nil
	}
	if err := tx.RequireSuccessor(ctx, user); err != nil {
		return err
	}
	c := &change{User: user, before: credential.Snapshot(user)}
	user.Administrator = granted
	return m.save(ctx, tx, c)
}

func errDisabledAdministrator() error {
	return fault.New(fault.Invalid, "a disabled user cannot become an administrator; enable them first")
}

// LinkTerms say what a link is good for.
type LinkTerms struct {
	// User, if set, is who becomes an administrator. Otherwise it is whoever holds the link.
	User     *store.User
	Lifetime time.Duration
	// First ends the link as soon as the tenant has an administrator.
	First bool
}

// Link makes one administrator, and signs nobody in. Its URL cannot be shown again.
type Link struct {
	URL       string
	ExpiresAt time.Time
}

// Offer is a live link. It is kept, encrypted, in a counter that is named after the link's secret.
type Offer struct {
	UserID  string `json:"u,omitempty"`
	Version int64  `json:"v,omitempty"`
	First   bool   `json:"f,omitempty"`
	// Fresh says that the tenant had no users when the link was made.
	Fresh bool `json:"n,omitempty"`

	counter store.Counter
}

// AdministratorLink returns a new link. The rules on who may sign up do not bind it.
func (s *Service) AdministratorLink(ctx context.Context, terms LinkTerms, by Operator) (*Link, error) {
	users, err := s.flows.Store.Users(ctx, store.Query{Limit: 1})
	if err != nil {
		return nil, refusal(err)
	}
	offer := Offer{First: terms.First, Fresh: len(users) == 0}
	if user := terms.User; user != nil {
		if user.Disabled {
			return nil, errDisabledAdministrator()
		}
		offer.UserID, offer.Version = user.ID, user.Version
	}
	plain, err := json.Marshal(offer)
	if err != nil {
		return nil, err
	}
	secret, now := crypto.RandomText(linkSecretLength), s.flows.Now().UTC()
	counter := store.Counter{Key: s.linkKey(secret), Subject: s.flows.Keys.Encrypt(purposeLink, plain), TouchedAt: now, ExpiresAt: now.Add(terms.Lifetime)}
	if err := s.flows.Store.Write(ctx, func(tx *store.Tx) error {
		// What a start prints is nobody's doing, and restarts would fill the log with it.
		if _, _, err := tx.Start(ctx, counter, now); err != nil || terms.First {
			return err
		}
		return s.flows.Events.Record(ctx, tx, by.Sign(events.Event{Type: events.AdministratorInvited}, offer.UserID))
	}); err != nil {
		return nil, refusal(err)
	}
	return &Link{URL: s.flows.BaseURL + SetupPath + "?code=" + secret, ExpiresAt: counter.ExpiresAt}, nil
}

// linkKey ends with the epoch, so that a restored database revives no link.
func (s *Service) linkKey(secret string) store.Key {
	return s.flows.Keys.Derive(purposeLink, crypto.NormalizeCrockford(secret))
}

// Offer returns what a secret is good for, or ErrLinkGone. It spends nothing.
func (s *Service) Offer(ctx context.Context, secret string) (*Offer, error) {
	counter, live, err := s.flows.Store.Counter(ctx, s.linkKey(secret), s.flows.Now())
	if err != nil {
		return nil, err
	}
	if !live {
		return nil, ErrLinkGone
	}
	offer := &Offer{counter: counter}
	plain, err := s.flows.Keys.Decrypt(purposeLink, counter.Subject)
	if err == nil {
		err = json.Unmarshal(plain, offer)
	}
	if err == nil && offer.First {
		err = goneIfAny(s.flows.Store.Administrators(ctx))
	}
	return offer, err
}

func goneIfAny(administrators []*store.User, err error) error {
	if err == nil && len(administrators) > 0 {
		return ErrLinkGone
	}
	return err
}

// Fits reports whether the link can make that user an administrator.
func (o *Offer) Fits(user *store.User) bool {
	return o.UserID == "" || (o.UserID == user.ID && o.Version == user.Version)
}

// Promote spends a link on a user who exists, provided that their credentials are as they were read.
func (s *Service) Promote(ctx context.Context, offer *Offer, read *store.User, by Operator) error {
	m := s.Manage(read.ID, by)
	return m.write(ctx, func(tx *store.Tx, user *store.User) error {
		if !offer.Fits(user) || user.Version != read.Version {
			return ErrLinkGone
		}
		if err := s.spend(ctx, tx, offer); err != nil {
			return err
		}
		return m.setRole(ctx, tx, user, true)
	})
}

// CreateAdministrator spends a link on a new user. If the user is refused, the link stays good.
func (s *Service) CreateAdministrator(ctx context.Context, offer *Offer, fields NewUser, by Operator) (*store.User, error) {
	c, err := s.draft(ctx, fields, by)
	if err != nil {
		return nil, err
	}
	user := c.User
	if !offer.Fits(user) {
		return nil, ErrLinkGone
	}
	return user, refusal(s.flows.Store.Write(ctx, func(tx *store.Tx) error {
		if err := s.spend(ctx, tx, offer); err != nil {
			return err
		}
		if err := s.add(ctx, tx, c, by); err != nil {
			return err
		}
		return s.Manage(user.ID, by).setRole(ctx, tx, user, true)
	}))
}

func (s *Service) spend(ctx context.Context, tx *store.Tx, offer *Offer) error {
	dropped, err := tx.Drop(ctx, offer.counter.Key, offer.counter.Nonce)
	switch {
	case err != nil:
		return err
	case !dropped:
		return ErrLinkGone
	case !offer.First:
		return nil
	}
	// Each start and each node prints a link of its own. This row makes their uses wait for each other.
	now := s.flows.Now()
	if _, _, err := tx.Take(ctx, s.flows.Keys.MAC(purposeFirst, ""), 1, now, now.Add(time.Minute)); err != nil {
		return err
	}
	return goneIfAny(tx.Administrators(ctx))
}
