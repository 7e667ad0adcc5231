package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"authflow/flow"
	"authflow/internal/access/invitation"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	day                   = 24 * 60 * 60
	defaultInvitationLife = 7 * day
	maxInvitationLife     = 30 * day
)

// NewInvitation is what an invitation is made from.
type NewInvitation struct {
	// Email, if set, is the address with which the person must sign up. Send mails them the link.
	Email    string   `json:"email"`
	Send     bool     `json:"send"`
	Language string   `json:"language"`
	Groups   []string `json:"groups"`
	// ExpiresIn is in seconds.
	ExpiresIn int `json:"expires_in"`
}

// Invitation is a link that lets one person sign up. Its URL cannot be shown again.
type Invitation struct {
	ID        string    `json:"id"`
	URL       string    `json:"url"`
	Email     string    `json:"email,omitempty"`
	Groups    []string  `json:"groups"`
	ExpiresAt time.Time `json:"expires_at"`
	Sent      bool      `json:"sent"`
}

// Invite makes an invitation. If it is to be mailed and cannot be, none is left.
func (s *Service) Invite(ctx context.Context, fields NewInvitation, by Operator) (*Invitation, error) {
	life := cmp.Or(fields.ExpiresIn, defaultInvitationLife)
	if life < 0 || life > maxInvitationLife {
		return nil, fault.Validation(fmt.Sprintf("expires_in must be from 1 to %d seconds, which is 30 days", maxInvitationLife),
			shape.Bound("/expires_in", "maximum", life, maxInvitationLife))
	}
	terms, err := s.termsOf(ctx, fields)
	if err != nil {
		return nil, err
	}
	book, now, validFor := s.flows.Invitations(), s.flows.Now().UTC().Truncate(time.Second), time.Duration(life)*time.Second
	made := &Invitation{Email: terms.Email, Groups: append([]string{}, terms.Groups...), ExpiresAt: now.Add(validFor), Sent: fields.Send}
	if err := s.flows.Store.Write(ctx, func(tx *store.Tx) error {
		secret, err := book.Issue(ctx, tx, terms, now, made.ExpiresAt)
		made.ID, made.URL = book.IDOf(secret), s.flows.BaseURL+"/signup?code="+secret
		if err != nil {
			return err
		}
		// Only its event lets an invitation be listed and revoked, so none may exist without it.
		return s.flows.Events.Record(ctx, tx, by.Sign(events.Event{Type: events.InvitationCreated, Method: made.ID}, ""))
	}); err != nil {
		return nil, refusal(err)
	}
	if fields.Send {
		ctx = context.WithoutCancel(ctx)
		if err := s.flows.Sender.Send(ctx, notify.Message{
			Kind: notify.Invitation, Channel: notify.Email, To: terms.Email, Link: made.URL, ValidFor: validFor, Languages: []string{fields.Language},
		}); err != nil {
			return nil, fault.New(fault.DeliveryFailed, "the invitation could not be mailed; make one without send, and pass its link on").
				Because(errors.Join(err, s.dropInvitation(ctx, made.ID, by)))
		}
	}
	return made, nil
}

func (s *Service) termsOf(ctx context.Context, fields NewInvitation) (terms invitation.Terms, err error) {
	member := change{User: &store.User{}}
	if err := member.setGroups(Patch{AddGroups: fields.Groups}); err != nil {
		return terms, err
	}
	terms = invitation.Terms{Groups: member.Groups, Mailed: fields.Send}
	if strings.TrimSpace(fields.Email) == "" && !fields.Send {
		return terms, nil
	}
	id, err := s.flows.Settings.Identity.LoginID.Parse(loginid.Email, fields.Email)
	if err != nil {
		return terms, flow.InvalidLoginID(err.Error(), "/email", err)
	}
	terms.Email, terms.EmailKey = id.Value, id.Key
	switch _, err := s.Find(ctx, fields.Email); {
	case err == nil:
		return terms, refusal(&store.DuplicateError{Type: store.ByEmail})
	case !fault.Is(err, fault.UserNotFound):
		return terms, err
	}
	return terms, nil
}

// RevokeInvitation ends an invitation that has not been used.
func (s *Service) RevokeInvitation(ctx context.Context, id string, by Operator) error {
	err := s.dropInvitation(ctx, id, by)
	if errors.Is(err, invitation.ErrGone) {
		return fault.New(fault.NotFound, "there is no such invitation, or it has expired or been used")
	}
	return refusal(err)
}

func (s *Service) dropInvitation(ctx context.Context, id string, by Operator) error {
	return s.flows.Store.Write(ctx, func(tx *store.Tx) error {
		if _, err := s.flows.Invitations().Spend(ctx, tx, id, s.flows.Now()); err != nil {
			return err
		}
		return s.flows.Events.Record(ctx, tx, by.Sign(events.Event{Type: events.InvitationRevoked, Method: id}, ""))
	})
}
