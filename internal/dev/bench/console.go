package main

import (
	"bytes"
	"fmt"
	"net/url"
	"slices"
	"time"
)

const (
	adminKey      = "the-key-of-the-benchmark"
	queriesName   = "console queries"
	queriesTarget = 300 * time.Millisecond
)

// query is one request behind a page of the console, and what its answer must hold.
type query struct{ name, path, holds string }

// The searches are the slowest there are: each reads to the last user.
func queries(users int) []query {
	const list = "/admin/v1/users?limit=50"
	last := emailOf(users - 1)
	return []query{
		{"overview", "/admin/v1/overview", fmt.Sprintf(`"users":%d,`, users)},
		{"list of users", list, emailOf(0)},
		{"search for the last user", list + "&search=" + url.QueryEscape(last), last},
		{"search for an absent name", list + "&search=" + url.QueryEscape("Ramírez"), `"users":[]`},
		{"filter by an empty group", list + "&group=nobody", `"users":[]`},
	}
}

// queryTimes prints how long each query takes when it is alone on the server.
func (b *bench) queryTimes(s *site, server *process) error {
	c, err := dial(s.addr)
	if err != nil {
		return err
	}
	defer c.Close()
	b.printf("| With %d users | Median | Most | Server's CPU time | Target | |\n|---|--:|--:|--:|--:|---|\n", s.users)
	for _, q := range queries(s.users) {
		var times []float64
		before := server.cpuTime()
		for range b.rounds {
			began := time.Now()
			answer, err := c.getWith(q.path, "Authorization", "Bearer "+adminKey)
			times = append(times, time.Since(began).Seconds()*1000)
			if err == nil && !bytes.Contains(answer, []byte(q.holds)) {
				err = fmt.Errorf("the answer lacks %s", q.holds)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", q.name, err)
			}
		}
		cpu, target := (server.cpuTime()-before)/time.Duration(b.rounds), queriesTarget.Milliseconds()
		b.printf("| %s | %.0f ms | %.0f ms | %d ms | %d ms | %s |\n", q.name, median(times), slices.Max(times), cpu.Milliseconds(),
			target, verdict(median(times) <= float64(target)))
	}
	b.printf("\n")
	return nil
}
