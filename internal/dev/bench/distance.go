package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"authflow/internal/dev/testkit/linktest"
)

const (
	distanceName = "round trips"
	distantUsers = 100
	// rest is long enough for a driver to ping a connection before it uses it again.
	rest = 1100 * time.Millisecond
)

// errand is one row of the report on a distant database. Its target is a number of round trips.
type errand struct {
	name   string
	target int
	cached bool
	work   func(*site, *conn) (func() error, error)
}

func errands() []errand {
	return []errand{
		{"create a flow", 0, false, create},
		{"password login", 5, false, passwordLogin},
		{"passkey login", 3, false, passkeyLogin},
		{"refresh", 2, false, refresh},
		{"forward-auth, exact", 1, false, forwardAuthAgain},
		{"forward-auth, cached", 0, true, forwardAuthAgain},
	}
}

// postgresInEnvironment returns the database that libpq's variables name, as pg_virtualenv sets them, or "".
func postgresInEnvironment() string {
	if os.Getenv("PGHOST") == "" || os.Getenv("PGPORT") == "" {
		return ""
	}
	return (&url.URL{
		Scheme: "postgres", User: url.UserPassword(os.Getenv("PGUSER"), os.Getenv("PGPASSWORD")),
		Host: net.JoinHostPort(os.Getenv("PGHOST"), os.Getenv("PGPORT")), Path: "/" + os.Getenv("PGDATABASE"),
	}).String()
}

// distance measures through a link that holds back PostgreSQL's answers. What a request then waits, in
// delays, is its round trips, with those that the driver adds and without those made in the background.
func (b *bench) distance(ctx context.Context) (err error) {
	if b.distant == "" {
		b.printf("Round trips are left out. They need PostgreSQL: run this under pg_virtualenv, or give -distant URL.\n\n")
		return nil
	}
	database, drop, err := newSchema(ctx, b.distant)
	if err != nil {
		return err
	}
	link, database, err := linktest.Before(database)
	if err != nil {
		return errors.Join(err, drop())
	}
	defer func() {
		b.stopAll()
		err = errors.Join(err, link.Close(), drop())
	}()
	exact, err := b.install(ctx, "distant", distantUsers, database, withClient)
	if err != nil {
		return err
	}
	if _, err := b.open(ctx, exact, false); err != nil {
		return err
	}
	cached, err := b.withCache(ctx, exact, false)
	if err != nil {
		return err
	}
	b.printf("| On PostgreSQL | Nearby | %s away | Round trips | Target | |\n|---|--:|--:|--:|--:|---|\n", b.delay)
	for _, e := range errands() {
		s := exact
		if e.cached {
			s = cached
		}
		var times [2]float64
		for i, delay := range []time.Duration{0, b.delay} {
			link.SetDelay(delay)
			if times[i], err = b.latency(over(e.work), s, delay); err != nil {
				return fmt.Errorf("%s: %w", e.name, err)
			}
		}
		trips := int(math.Round((times[1] - times[0]) / (b.delay.Seconds() * 1000)))
		b.printf("| %s | %.1f ms | %.1f ms | %d | %d | %s |\n", e.name, times[0], times[1], trips, e.target, verdict(trips <= e.target))
	}
	b.printf("\n")
	return nil
}

// latency returns the median milliseconds of one client, which rests between its turns when the database is far.
func (b *bench) latency(prepare func(*site) (driver, error), s *site, delay time.Duration) (float64, error) {
	d, err := prepare(s)
	if err != nil {
		return 0, err
	}
	defer d.close() //nolint:errcheck // The row is done.
	var times []float64
	for range b.rounds + 1 {
		if delay > 0 {
			time.Sleep(min(rest, b.round))
		}
		began := time.Now()
		if err := d.once(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(began).Seconds()*1000)
	}
	return median(times[1:]), nil // The first warms up.
}

// newSchema returns the URL of an empty schema in a database.
func newSchema(ctx context.Context, database string) (own string, drop func() error, err error) {
	u, err := url.Parse(database)
	if err != nil {
		return "", nil, errors.New("-distant must be a postgres:// URL")
	}
	conn, err := pgconn.Connect(ctx, database)
	if err != nil {
		return "", nil, err
	}
	schema, options := "bench_"+strings.ToLower(rand.Text()), u.Query()
	options.Set("search_path", schema)
	u.RawQuery = options.Encode()
	return u.String(), func() error {
		ctx := context.WithoutCancel(ctx)
		return errors.Join(conn.Exec(ctx, "DROP SCHEMA "+schema+" CASCADE").Close(), conn.Close(ctx))
	}, conn.Exec(ctx, "CREATE SCHEMA "+schema).Close()
}
