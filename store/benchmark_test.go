package store

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/google/uuid"
)

var benchmarkUsers = flag.Int("users", 10_000, "how many users the benchmarks' database holds")

func benchmarkID(i int) string { return uuid.NewSHA1(uuid.Nil, fmt.Append(nil, i)).String() }

func benchmarkAddress(id string) string { return id[24:] + "@example.com" }

func importUsers(b *testing.B, s *Store) {
	for first := 0; first < *benchmarkUsers; first += 1000 {
		batch := make([]*User, 1000)
		for i := range batch {
			id := benchmarkID(first + i)
			batch[i] = person(id, email(benchmarkAddress(id)))
			batch[i].Authenticators = []Authenticator{{Method: PrimaryPassword, Hash: fmt.Sprintf("%97d", i), CreatedAt: now}}
		}
		ok(b, create(b, s, batch...))
	}
}

func BenchmarkImport(b *testing.B) {
	for b.Loop() {
		importUsers(b, open(b, Options{Path: tempPath(b)}).Tenant(""))
	}
}

func BenchmarkRequests(b *testing.B) {
	ctx, s := b.Context(), open(b, Options{Path: tempPath(b)}).Tenant("")
	importUsers(b, s)
	ids := make([]string, *benchmarkUsers)
	for i := range ids {
		ids[i] = benchmarkID(i)
	}
	run := func(name string, parallelism int, request func(i int) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetParallelism(parallelism)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					if err := request(rand.IntN(len(ids))); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}
	take := func(i int) error {
		return s.Write(ctx, func(tx *Tx) error {
			_, _, err := tx.Take(ctx, numbered(i), 1<<40, now, later)
			return err
		})
	}
	run("User", 1, func(i int) error { return errorOf(s.User(ctx, ids[i])) })
	run("UserByIdentity", 1, func(i int) error { return errorOf(s.UserByIdentity(ctx, ByEmail, benchmarkAddress(ids[i]))) })
	run("Take", 1, take)
	run("TakeGrouped", 16, take)
	run("Counter", 1, func(i int) error {
		_, _, err := s.Counter(ctx, numbered(i), now)
		return err
	})
}
