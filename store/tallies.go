package store

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	// TallyDays is how long a day's tally is kept.
	TallyDays = 366
	// tallySlots spreads a day over several rows, or on PostgreSQL all sign-ins would queue for one.
	tallySlots = 16

	secondsPerDay = 24 * 60 * 60
)

// Tally counts what happened in a tenant. It names nobody.
type Tally struct {
	SignIns  int `json:"sign_ins"`
	Signups  int `json:"signups"`
	Failures int `json:"failures"`
}

// Plus returns the sum of two tallies.
func (t Tally) Plus(other Tally) Tally {
	return Tally{t.SignIns + other.SignIns, t.Signups + other.Signups, t.Failures + other.Failures}
}

// AddTally adds to the tally of a time's day, in UTC.
func (tx *Tx) AddTally(ctx context.Context, t Tally, at time.Time) error {
	day := at.Unix() / secondsPerDay
	return tx.sql.send(ctx, `INSERT INTO tallies AS t (tenant, day, slot, sign_ins, signups, failures, expires_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (tenant, day, slot) DO UPDATE SET
			sign_ins = t.sign_ins + excluded.sign_ins, signups = t.signups + excluded.signups, failures = t.failures + excluded.failures`,
		tx.tenant, day, rand.IntN(tallySlots), t.SignIns, t.Signups, t.Failures, (day+TallyDays)*secondsPerDay*1000) //nolint:gosec // Any slot will do.
}

// Tallies returns those of a number of days that end with that of last, oldest first.
func (s *Store) Tallies(ctx context.Context, last time.Time, days int) ([]Tally, error) {
	tallies := make([]Tally, days)
	first := last.Unix()/secondsPerDay - int64(days) + 1
	_, err := s.sql.query(ctx, func(r row) error {
		var day int64
		var t Tally
		if err := r.Scan(&day, &t.SignIns, &t.Signups, &t.Failures); err != nil {
			return err
		}
		tallies[day-first] = tallies[day-first].Plus(t)
		return nil
	}, `SELECT day, sign_ins, signups, failures FROM tallies WHERE tenant = $1 AND day >= $2 AND day < $3`, s.tenant, first, first+int64(days))
	return tallies, err
}
