// Bench measures the built binary over loopback, beside a floor: a bare echo route on the same
// cores, under the same load generator. Rounds of each workload alternate with rounds of its
// yardstick, so that a machine whose speed drifts changes both alike.
//
//	pg_virtualenv go run ./internal/dev/bench
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"time"
)

const connections = 16

type options struct {
	users, manyUsers, rounds int
	round, delay             time.Duration
	only, postgres, distant  string
	binary, profiles         string
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	switch os.Getenv(roleVariable) {
	case floorRole:
		return serveFloor()
	case profiledRole:
		return serveProfiled()
	}
	var o options
	flag.IntVar(&o.users, "users", 10_000, "users in the small database")
	flag.IntVar(&o.manyUsers, "many", 1_000_000, "users in the large database; 0 leaves it out")
	flag.IntVar(&o.rounds, "rounds", 5, "rounds of each workload, of which the median counts")
	flag.DurationVar(&o.round, "round", 2*time.Second, "length of a round")
	flag.StringVar(&o.only, "only", "", "run only the workloads whose name has this in it")
	flag.StringVar(&o.postgres, "postgres", "", "URL of an empty PostgreSQL database, to measure in place of SQLite")
	flag.StringVar(&o.distant, "distant", "", "URL of a PostgreSQL database in which to count round trips; by default from PGHOST, PGPORT and their kin")
	flag.DurationVar(&o.delay, "delay", 80*time.Millisecond, "how far away that database is made to seem")
	flag.StringVar(&o.binary, "binary", "", "the binary to measure; by default it is built")
	flag.StringVar(&o.profiles, "profile", "", "write the server's CPU profile to this file")
	flag.Parse()
	if o.users < 1 || o.manyUsers < 0 || o.rounds < 1 || o.round <= 0 || o.delay <= 0 {
		return errors.New("-users, -rounds, -round and -delay must be more than 0")
	}
	o.distant = cmp.Or(o.distant, postgresInEnvironment())
	if o.postgres != "" || o.profiles != "" {
		o.manyUsers = 0
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dir, err := os.MkdirTemp("", "authflow-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b := &bench{options: o, dir: dir, out: os.Stdout}
	defer b.stopAll()
	return b.run(ctx)
}
