package events

import (
	"context"
	"log/slog"
	"time"

	"authflow/internal/outbound/outbox"
	"authflow/store"
)

// Recorder takes the events of one tenant. It is safe for concurrent use.
type Recorder struct {
	// Outbox holds the tenant's webhooks, and takes any other message that must arrive.
	Outbox *outbox.Box
	// PrepareOther, if set, completes a message that is no webhook, before each attempt.
	PrepareOther func(outbox.Message) (outbox.Message, error)

	hub       *Hub
	tenant    string
	store     *store.Store
	retention time.Duration
	endpoints []*endpoint
}

// Record stores events and their webhooks in the transaction of the change that they tell of.
// They are logged and sent once that has committed.
func (r *Recorder) Record(ctx context.Context, tx *store.Tx, happened ...Event) error {
	tx.AfterCommit(func() {
		for _, e := range happened {
			r.audit(e)
		}
	})
	return r.keep(ctx, tx, happened...)
}

// Emit is Record for an event that changes nothing. It has a transaction of its own, so it must not
// be called inside another. If that fails, the event is still in the audit log.
func (r *Recorder) Emit(e Event) {
	r.audit(e)
	if r.store == nil {
		return
	}
	ctx := context.Background() // Hanging up must not hide an event.
	r.warnIf(r.store.Write(ctx, func(tx *store.Tx) error { return r.keep(ctx, tx, e) }))
}

func (r *Recorder) warnIf(err error) {
	if err != nil {
		r.hub.log.Warn("an event could not be stored; only this log has it", "tenant", r.tenant, "error", err)
	}
}

// KeptSince returns the time of the oldest event that retention allows.
func (r *Recorder) KeptSince() time.Time { return r.hub.now().Add(-r.retention) }

func (r *Recorder) keep(ctx context.Context, tx *store.Tx, happened ...Event) error {
	now := r.hub.now()
	var tally store.Tally
	for _, e := range happened {
		if err := r.shelve(ctx, tx, e, now); err != nil {
			return err
		}
		if err := r.post(ctx, tx, e, now); err != nil {
			return err
		}
		tally = tally.Plus(e.tally())
	}
	if tally == (store.Tally{}) {
		return nil
	}
	return tx.AddTally(ctx, tally, now)
}

func (r *Recorder) shelve(ctx context.Context, tx *store.Tx, e Event, at time.Time) error {
	if r.retention == 0 {
		return nil
	}
	if e.Type == UserDeleted && !e.ByOperator {
		e.IP, e.UserAgent = "", "" // This one outlives the user, so it keeps nothing of theirs but the ID.
	}
	return tx.AddEvent(ctx, store.Event{
		Type: string(e.Type), UserID: e.UserID, ClientID: e.ClientID, IP: e.IP, Method: e.Method, Detail: e.Detail,
		Actor: e.Actor, ByOperator: e.ByOperator, UserAgent: e.UserAgent,
	}, e.Type.shelf(), at)
}

// shelf keeps apart what anyone can cause, what a user does every day, and the changes that neither may push out.
func (t Type) shelf() store.Shelf {
	switch {
	case t.isFailure():
		return store.Shelf{Name: "failure", PerUser: 20, Unowned: 1000}
	case t == SignedIn || t == SignedOut:
		return store.Shelf{Name: "visit", PerUser: 100, Unowned: 100}
	default:
		return store.Shelf{Name: "change", PerUser: 200, Unowned: 10_000}
	}
}

func (t Type) isFailure() bool { return t == SignInFailed || t == LockedOut || t == DeliveryFailed }

func (e Event) tally() store.Tally {
	switch {
	case e.Type == SignedIn:
		return store.Tally{SignIns: 1}
	case e.Type == UserCreated && !e.ByOperator:
		return store.Tally{Signups: 1}
	case e.Type == SignInFailed:
		return store.Tally{Failures: 1}
	default:
		return store.Tally{}
	}
}

// audit goes to the handler directly, which spares the login path the Logger's stack walk.
func (r *Recorder) audit(e Event) {
	if r.hub.observe != nil {
		r.hub.observe(e.Type)
	}
	ctx, handler := context.Background(), r.hub.log.Handler()
	if !handler.Enabled(ctx, slog.LevelInfo) {
		return
	}
	line := slog.NewRecord(time.Now(), slog.LevelInfo, "audit", 0)
	for _, field := range [...]struct{ key, value string }{
		{"tenant", r.tenant}, {"type", string(e.Type)}, {"user", e.UserID}, {"client", e.ClientID},
		{"ip", e.IP}, {"method", e.Method}, {"detail", e.Detail}, {"actor", e.Actor},
	} {
		if field.value != "" {
			line.AddAttrs(slog.String(field.key, field.value))
		}
	}
	_ = handler.Handle(ctx, line) // a failing log has nowhere to be reported
}
