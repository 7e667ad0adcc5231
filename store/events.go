package store

import (
	"context"
	"math"
	"strings"
	"time"
)

// eventsPerSearch bounds the work of a search that finds little.
const eventsPerSearch = 100_000

const eventColumns = "serial, type, user_id, client_id, ip, method, detail, actor, by_operator, user_agent"

// Event is a stored event. Its texts are cut to 512 bytes.
type Event struct {
	Serial                                            Serial
	Type, UserID, ClientID, IP, Method, Detail, Actor string
	ByOperator                                        bool
	UserAgent                                         string
}

// Shelf bounds a group of events. Each has its own room, so that a flood of one group pushes out no other.
type Shelf struct {
	Name string
	// PerUser is how many each user keeps, and Unowned how many the tenant keeps that are of no stored user.
	PerUser, Unowned int
}

// AddEvent stores an event under a new serial, and drops the oldest of its shelf if that is full.
// An event of a stored user is deleted with them.
func (tx *Tx) AddEvent(ctx context.Context, e Event, shelf Shelf, now time.Time) error {
	owner, room := "", shelf.Unowned
	if e.UserID != "" {
		if stored, err := tx.holdUser(ctx, e.UserID); err != nil {
			return err
		} else if stored {
			owner, room = e.UserID, shelf.PerUser
		}
	}
	err := tx.insertSerially(ctx, now, `INSERT INTO events (tenant, `+eventColumns+`, owner, shelf)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`,
		clip(e.Type), clip(e.UserID), clip(e.ClientID), clip(e.IP), clip(e.Method), clip(e.Detail), clip(e.Actor),
		e.ByOperator, clip(e.UserAgent), owner, shelf.Name)
	if err != nil {
		return err
	}
	surplus := surplusOf("events", `owner = $2 AND shelf = $3`, room, tx.tenant, owner, shelf.Name)
	if over, err := tx.mayFind(ctx, surplus.newest, surplus.args...); !over || err != nil {
		return err
	}
	return tx.sql.send(ctx, surplus.deletion, surplus.args...)
}

// EventQuery selects a page of events. Empty fields select all.
type EventQuery struct {
	UserID, ClientID, IP string
	// Type is a type, or the beginning of types and an asterisk.
	Type string
	// From is the least serial, and Before the first that is too great.
	From, Before Serial
	// Limit is the size of the page. Zero means 100.
	Limit int
}

// Events returns a page of events, newest first, and the Before of the next page or else zero.
// A page can be short though another follows.
func (s *Store) Events(ctx context.Context, q EventQuery) (events []Event, next Serial, err error) {
	if q.Limit <= 0 {
		q.Limit = defaultPageSize
	}
	if q.Before == 0 {
		q.Before = math.MaxInt64
	}
	if q.UserID == "" && q.ClientID+q.IP+q.Type != "" {
		_, err := s.sql.query(ctx, into(&next), `SELECT serial FROM events WHERE tenant = $1 AND serial >= $2 AND serial < $3
			ORDER BY serial DESC LIMIT 1 OFFSET $4`, s.tenant, int64(q.From), int64(q.Before), eventsPerSearch)
		if err != nil {
			return nil, 0, err
		}
		q.From = max(q.From, next)
	}
	events, err = collect(ctx, s.sql, q.statement(s.tenant), func(r row) (e Event, err error) {
		err = r.Scan(&e.Serial, &e.Type, &e.UserID, &e.ClientID, &e.IP, &e.Method, &e.Detail, &e.Actor, &e.ByOperator, &e.UserAgent)
		return e, err
	})
	if len(events) > q.Limit {
		events, next = events[:q.Limit], events[q.Limit-1].Serial
	}
	return events, next, err
}

func (q EventQuery) statement(tenant string) *statement {
	query := &statement{}
	query.add(`SELECT `+eventColumns+` FROM events WHERE tenant = ? AND serial >= ? AND serial < ?`, tenant, int64(q.From), int64(q.Before))
	if q.UserID != "" {
		// What is told of a deleted user has no owner. As a subquery, this is read from its index.
		query.add(` AND serial IN (SELECT serial FROM events WHERE tenant = $1 AND
			owner = coalesce((SELECT id FROM users WHERE tenant = $1 AND id = ?), '')) AND user_id = ?`, indexText(q.UserID), clip(q.UserID))
	}
	if q.ClientID != "" {
		query.add(` AND client_id = ?`, clip(q.ClientID))
	}
	if q.IP != "" {
		query.add(` AND ip = ?`, clip(q.IP))
	}
	if prefix, wild := strings.CutSuffix(q.Type, "*"); wild {
		query.add(` AND type LIKE ? ESCAPE '\'`, literally(clip(prefix))+"%")
	} else if q.Type != "" {
		query.add(` AND type = ?`, clip(q.Type))
	}
	query.add(` ORDER BY serial DESC LIMIT ?`, q.Limit+1)
	return query
}

// SweepEvents deletes the tenant's events from before a time. If there are none it writes nothing.
func (s *Store) SweepEvents(ctx context.Context, before time.Time) error {
	return s.sql.db.drain(ctx, "events", "tenant, serial", `tenant = $1 AND serial < $2 ORDER BY serial`, s.tenant, int64(SerialAt(before)))
}
