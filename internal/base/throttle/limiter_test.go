package throttle

import (
	"net/netip"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	start     = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	perMinute = Rate{Burst: 6, Period: time.Minute}
)

func drain(l *Limiter, key string, now time.Time) (taken int, retryAfter time.Duration) {
	for {
		wait, ok := l.Take(key, perMinute, now)
		if !ok {
			return taken, wait
		}
		taken++
	}
}

func TestTokensComeBackEvenly(t *testing.T) {
	l := New(64)
	for _, c := range []struct {
		after time.Duration
		taken int
		wait  time.Duration
	}{
		{0, 6, 10 * time.Second},
		{9 * time.Second, 0, time.Second},
		{25 * time.Second, 2, 5 * time.Second},
		{time.Hour, 6, 10 * time.Second},
		{-time.Hour, 0, 10 * time.Second},
	} {
		if taken, wait := drain(l, "a", start.Add(c.after)); taken != c.taken || wait != c.wait {
			t.Errorf("after %v: took %d, then wait %v; want %d, %v", c.after, taken, wait, c.taken, c.wait)
		}
	}
	if _, ok := l.Take("a", Rate{}, start); !ok {
		t.Error("the zero Rate refused")
	}
}

func TestRefundNeverRaisesTheBurst(t *testing.T) {
	l := New(64)
	drain(l, "a", start)
	for _, c := range []struct{ refunds, want int }{{1, 1}, {100, perMinute.Burst}} {
		for range c.refunds {
			l.Refund("a", perMinute)
		}
		if taken, _ := drain(l, "a", start); taken != c.want {
			t.Errorf("took %d after %d refunds", taken, c.refunds)
		}
	}
}

func TestAFloodOfNewKeysResetsNoBudget(t *testing.T) {
	l := New(1024)
	drain(l, "throttled", start)
	for range 4 {
		l.Take("busy", perMinute, start)
	}
	for i := range 1_000_000 {
		if _, ok := l.Take(strconv.Itoa(i), Rate{Burst: 2, Period: time.Hour}, start); !ok {
			t.Fatalf("new key %d was refused", i)
		}
	}
	for key, want := range map[string]int{"throttled": 0, "busy": 2} {
		if taken, _ := drain(l, key, start); taken != want {
			t.Errorf("%s has %d tokens, want %d", key, taken, want)
		}
	}
}

func TestTakeAllocatesNothing(t *testing.T) {
	l, i := New(64), 0
	if n := testing.AllocsPerRun(99, func() { i++; l.Take(strconv.Itoa(i%100), perMinute, start) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestRacersShareOneBurst(t *testing.T) {
	l := New(64)
	var total atomic.Int64
	var racers sync.WaitGroup
	for range 32 {
		racers.Go(func() {
			taken, _ := drain(l, "a", start)
			total.Add(int64(taken))
		})
	}
	racers.Wait()
	if total.Load() != int64(perMinute.Burst) {
		t.Errorf("%d passed", total.Load())
	}
}

func TestNetwork(t *testing.T) {
	for ip, want := range map[string]string{
		"203.0.113.7": "203.0.113.7", "::ffff:203.0.113.7": "203.0.113.7",
		"2001:db8:1:2:3:4:5:6": "2001:db8:1:2::/64", "fe80::1%eth0": "fe80::/64",
	} {
		if got := Network(netip.MustParseAddr(ip)); got != want {
			t.Errorf("Network(%s) = %s, want %s", ip, got, want)
		}
	}
}

func BenchmarkTake(b *testing.B) {
	l := New(1 << 16)
	for b.Loop() {
		l.Take("203.0.113.7", perMinute, start)
	}
}
