package faultrun_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/linktest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	// linkDelay keeps answers on their way for long enough that a cut takes some, and that races overlap.
	linkDelay = time.Millisecond
	// longSilence outlasts the time that a node waits for its database.
	longSilence = 12 * time.Second
)

// cluster is three nodes, each with its own link to one database.
type cluster struct {
	*run
	database *pgtest.Server
	links    []*linktest.Link
	dice     *rand.Rand
}

func startCluster(t *testing.T, yaml string) *cluster {
	c := &cluster{database: pgtest.Start(t), dice: rand.New(rand.NewPCG(*seed, 0))}
	throughLink := func() servertest.Option {
		link, err := linktest.Open(c.database.Addr())
		must(t, err)
		t.Cleanup(func() { _ = link.Close() })
		c.links = append(c.links, link)
		return servertest.OnPostgres(strings.Replace(c.database.URL(), c.database.Addr(), link.Addr(), 1))
	}
	first := start(t, yaml, throughLink())
	c.run = newRun(t, first, first.Replica(throughLink()), first.Replica(throughLink()))
	return c
}

func (c *cluster) awhile() { time.Sleep(time.Duration(c.dice.Int64N(int64(300 * time.Millisecond)))) }

// breakLinks does the steps to one, two or all links, with a while after each, and heals them.
func (c *cluster) breakLinks(name kind, steps ...func(*linktest.Link)) {
	chosen := c.dice.Perm(len(c.links))[:1+c.dice.IntN(len(c.links))]
	for _, step := range append(steps, (*linktest.Link).Heal) {
		for _, i := range chosen {
			step(c.links[i])
		}
		c.awhile()
	}
	c.count(name)
}

func (c *cluster) crashMidCommit() {
	if c.database.CrashMidCommit(5*time.Second) > 0 {
		c.count(midCommit)
	}
	c.database.Restart()
}

const midCommit kind = "faults: database stopped mid-commit"

// suffer is one round's faults. The clients work on for a while after the last.
func (c *cluster) suffer(round int) {
	for _, link := range c.links {
		link.SetDelay(linkDelay)
		defer link.SetDelay(0)
	}
	c.awhile()
	for _, fault := range c.dice.Perm(4) {
		switch fault {
		case 0:
			c.breakLinks("faults: links cut", (*linktest.Link).Cut)
		case 1:
			c.breakLinks("faults: links stalled", (*linktest.Link).Stall)
		case 2:
			c.breakLinks("faults: links stalled, then cut", (*linktest.Link).Stall, (*linktest.Link).Cut)
		case 3:
			c.crashMidCommit()
		}
		c.awhile()
	}
	switch {
	case round%20 == 19:
		link := c.links[c.dice.IntN(len(c.links))]
		link.Stall()
		time.Sleep(longSilence)
		link.Heal()
		c.count("faults: link silent past the timeout")
	case round%2 == 1:
		c.database.Crash()
		c.database.Restart()
		c.count("faults: database stopped at random")
	}
	c.awhile()
}

func TestAClusterLosesNothingAndAllowsNothingTwice(t *testing.T) {
	hooks := startReceiver(t)
	hooks.up.Store(true)
	c := startCluster(t, busyConfig+hooks.yaml(toldEvents))
	c.repeat(size(2, 100), func(round int) { c.underLoad(len(errands), func() { c.suffer(round) }) })
	c.conclude(t, hooks)
	if *full && c.tally[midCommit] == 0 {
		t.Error("the database was never stopped during a commit")
	}
}
