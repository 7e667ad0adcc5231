package oauth

import (
	"context"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeTicket      crypto.Purpose = "ticket"
	purposeTicketSpent crypto.Purpose = "ticket-spent"

	ticketLifetime = 10 * time.Minute
)

// Ticket joins a request to the session that answers it, on the way from a finished flow, or
// through the consent page, back to the client. It works once.
type Ticket struct {
	ID      string           `json:"id"`
	Expires int64            `json:"x"`
	Request *Request         `json:"r"`
	Session *session.Session `json:"s"`
	// SignIn says that the session has just begun, and so may become a browser's.
	SignIn bool `json:"n,omitempty"`
}

// SealTicket returns a new ticket. It writes nothing.
func (o *Server) SealTicket(r *Request, s *session.Session, signIn bool) (string, error) {
	now := o.Now()
	ticket := Ticket{ID: newID(), Expires: now.Add(ticketLifetime).Unix(), Request: r, Session: s, SignIn: signIn}
	return crypto.SealJSON(o.Keys, purposeTicket, ticket, now)
}

// OpenTicket returns an unspent ticket whose request still stands. It may be too late for its session: see CheckTicket.
func (o *Server) OpenTicket(ctx context.Context, text string) (*Ticket, error) {
	t, err := crypto.OpenJSON[Ticket](o.Keys, purposeTicket, text, o.Now())
	if err != nil || !o.stands(t.Request, requestLifetime) {
		return nil, errTicketGone()
	}
	spent, err := o.Sessions.Marked(ctx, purposeTicketSpent, t.ID)
	if err != nil {
		return nil, err
	}
	if spent {
		return nil, errTicketGone()
	}
	return &t, nil
}

// CheckTicket returns the ticket's user, or ErrEnded if the ticket has expired or its session has ended.
// A session that cannot answer the request is refused here, before it can give consent.
func (o *Server) CheckTicket(ctx context.Context, t *Ticket) (*store.User, error) {
	if o.Now().Unix() >= t.Expires {
		return nil, session.ErrEnded
	}
	if !t.Request.admits(t.Session) {
		return nil, t.Request.refuseUser()
	}
	return o.Sessions.Check(ctx, t.Session)
}

// SpendTicket uses a ticket up. Of several racing calls, one succeeds.
func (o *Server) SpendTicket(ctx context.Context, t *Ticket) error {
	first, err := o.Sessions.Mark(ctx, purposeTicketSpent, t.ID, time.Unix(t.Request.Issued, 0).Add(requestLifetime))
	if err == nil && !first {
		return errTicketGone()
	}
	return err
}

func errTicketGone() error {
	return Refuse(InvalidRequest, "this sign-in has been completed already, or has expired; go back to the app")
}
