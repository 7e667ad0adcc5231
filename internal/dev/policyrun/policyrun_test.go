// Package policyrun_test holds every surface to a model of who gets in.
//
// A seed draws a tenant's settings and flows, and a user. At every door a visitor with some of the
// user's secrets, and then one with all, walks every path that they allow. A walk that ends in a
// session or token is judged by the secrets that it showed, so it speaks for every subset that has them.
//
//	go test ./internal/dev/policyrun -seeds 1000    # more tenants
//	go test ./internal/dev/policyrun -from 731 -seeds 1
//
// To add a feature, draw it in draw_test.go, say what it means in model_test.go, and give the visitor
// its moves in visitor_test.go. A further way to begin is one more door in doors_test.go.
package policyrun_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
)

const (
	defaultSeeds = 72
	// mostWalks ends the search at one door, unless the visitor has yet to find a way that they are owed.
	mostWalks = 8
	mostMoves = 24
)

var (
	seeds     = flag.Uint64("seeds", defaultSeeds, "how many tenants to draw")
	firstSeed = flag.Uint64("from", 1, "the first seed")
)

func TestOnlyTheTenantsFlowsLetAnyoneIn(t *testing.T) {
	s, counts := startSite(t), &tally{walks: map[string]int{}, entries: map[string]int{}}
	for i := range *seeds {
		t.Run(fmt.Sprint("seed ", *firstSeed+i), func(t *testing.T) { trySeed(t, s, *firstSeed+i, counts) })
	}
	counts.report(t)
}

func trySeed(t *testing.T, s *site, seed uint64, counts *tally) {
	d := dice{rand.New(rand.NewPCG(seed, 0))}
	drawn := d.tenant()
	dice{rand.New(rand.NewPCG(seed, 2))}.extend(drawn)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the tenant, whose hook demands %q at %q:\n%s", drawn.demand, drawn.event, drawn)
		}
	})
	s.load(t, drawn)
	u, some := d.user(drawn), d.secrets()
	for _, door := range d.doors(drawn) {
		// The order has dice of its own, so that what the server answers changes no later draw.
		level, order := oneOf(d, "", "", "", "", "1", "1", "2", "3", "4"), dice{rand.New(rand.NewPCG(seed, d.Uint64()))}
		for _, held := range []secrets{some, allSecrets} {
			(&search{site: s, door: door, question: question{tenant: drawn, user: u, shown: held}, level: level, counts: counts}).run(order)
		}
	}
}

// search is all the walks of one visitor at one door. Its question's secrets are those that the visitor holds.
type search struct {
	*site
	door     door
	question question
	level    string
	counts   *tally

	// pending are the beginnings of walks still to be made, as names of moves.
	pending       [][]string
	tried         []string
	gotIn, failed bool
}

func (s *search) run(order dice) {
	// An app that asks for a level may ask for any secret that the user has.
	owed := (s.level == "" || s.question.shown == allSecrets) && s.door.owes(s.question) && s.question.surelyMeetsDemand()
	s.pending = [][]string{nil}
	for walks := 0; len(s.pending) > 0 && !s.failed && (walks < mostWalks || owed && !s.gotIn); walks++ {
		i := order.IntN(len(s.pending))
		beginning := s.pending[i]
		s.pending = slices.Delete(s.pending, i, i+1)
		s.walk(beginning)
	}
	if owed && !s.gotIn {
		s.fail("the holder of %s is kept out. The walks ended after:\n  %s", s.question.shown, strings.Join(s.tried, "\n  "))
	}
}

// walk repeats a beginning with a new copy of the user, and then takes the first move that each screen accepts.
func (s *search) walk(beginning []string) {
	v := &visitor{
		site: s.site, member: s.newMember(s.question.user), user: s.question.user, held: s.question.shown,
		browser: s.newBrowser(), level: s.level, read: map[string]int{},
	}
	var path []string
	at := s.door.open(v)
	for at != nil && at.idToken == "" {
		if len(path) == mostMoves {
			s.fail("the flow does not end: %s", strings.Join(path, " > "))
			return
		}
		moves := v.moves(at)
		if len(path) < len(beginning) {
			moves = slices.DeleteFunc(moves, func(m move) bool { return m.name != beginning[len(path)] })
		}
		at, path = s.advance(v, moves, path)
	}
	if v.ownAccount != "" && v.isLinked() != (at != nil) {
		s.fail("the visitor's account is linked: %t, after: %s", v.isLinked(), strings.Join(path, " > "))
	}
	s.counts.add(s.door.surface, at != nil)
	s.tried = append(s.tried, fmt.Sprintf("%s %q", strings.Join(path, " > "), v.refusals))
	if at != nil {
		s.gotIn = true
		s.judge(v, at.idToken, strings.Join(path, " > "))
	}
}

// advance makes the first move that is accepted, and leaves those after it to other walks.
func (s *search) advance(v *visitor, moves []move, path []string) (*screen, []string) {
	for i, m := range moves {
		before := v.shown
		v.shown |= m.shows
		if next := m.play(); next != nil {
			for _, other := range moves[i+1:] {
				s.pending = append(s.pending, append(slices.Clone(path), other.name))
			}
			return next, append(path, m.name)
		}
		v.shown = before
	}
	return nil, path
}

func (s *search) judge(v *visitor, token, path string) {
	q := s.question
	q.shown = v.shown
	switch amr := apptest.Claim(token, "amr"); {
	case apptest.Claim(token, "sub") != v.stored.ID:
		s.fail("got in as someone else: %s", path)
	case !s.door.allows(q, v.recoveredBy):
		s.fail("%s got in, which the flows do not allow: %s", v.shown|v.recoveredBy, path)
	case !q.meetsDemand() || !strings.Contains(amr, q.demand):
		s.fail("%s got past a hook's demand for %s, with the amr %s: %s", v.shown, q.demand, amr, path)
	case strings.Contains(amr, `"mfa"`) && v.shown.factors() < 2:
		s.fail("%s is one factor, but amr is %s: %s", v.shown, amr, path)
	}
}

func (s *search) fail(format string, args ...any) {
	s.failed = true
	s.t.Errorf("%s (%s), acr_values %q, a user with %s:\n%s", s.door.surface, s.door.flow, s.level, s.question.user, fmt.Sprintf(format, args...))
}

// tally shows that the walks reach something: a surface that nobody passes would agree with any model.
type tally struct {
	walks, entries map[string]int
}

func (c *tally) add(surface string, gotIn bool) {
	c.walks[surface]++
	if gotIn {
		c.entries[surface]++
	}
}

func (c *tally) report(t *testing.T) {
	for _, surface := range slices.Sorted(maps.Keys(c.walks)) {
		t.Logf("%s: %d of %d walks got in", surface, c.entries[surface], c.walks[surface])
		if c.walks[surface] >= 200 && c.entries[surface] == 0 {
			t.Errorf("%s let nobody in", surface)
		}
	}
}
