package listen

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// budgetPerConnection holds an ordinary request.
	budgetPerConnection = 12 << 10

	// unparsedWeight is the memory that a byte of headers takes at worst, when every few make an entry in a map.
	unparsedWeight = 16
	// fieldBytes is what one parsed header takes beside its text.
	fieldBytes = 112
	// heldBodyBytes is the most that a handler keeps of a body. Larger ones are streamed.
	heldBodyBytes = 64 << 10
	// bodyWeight allows for a buffer that grows by doubling.
	bodyWeight = 2
	// streamBytes is the goroutine and state of an HTTP/2 stream, of which a connection may have many.
	streamBytes = 16 << 10

	// ordinaryHeaderBytes and ordinaryFields are what proxies let through by default.
	ordinaryHeaderBytes = 8 << 10
	ordinaryFields      = 100

	complaintInterval = time.Minute
)

// budget is the memory that the headers and bodies in flight share. When it is used up, the connection
// that holds most is closed. So nobody waits, and large requests that stall cannot crowd out ordinary ones.
type budget struct {
	limit int64
	log   *slog.Logger

	mu   sync.Mutex
	used int64
	// leaving is what evicted connections hold until their goroutines end, which a starved machine delays.
	leaving    int64
	holders    map[*guest]struct{}
	complained time.Time
}

func newBudget(limit int64, log *slog.Logger) *budget {
	return &budget{limit: limit, log: log, holders: map[*guest]struct{}{}}
}

// claim is what requests with parsed headers hold, and how much more their bodies may.
type claim struct{ head, body int64 }

// tab is one connection's share. The budget's lock guards it.
type tab struct {
	// request is that of HTTP/1, and streams are the sum of HTTP/2's.
	request, streams claim
	// received counts bytes since the connection last had no request, and lines the line ends among them.
	received, lines int64
	// since is when the cost last rose from nothing.
	since  time.Time
	closed bool
	// leaving is the connection's part of the budget's, and released is set once the server has let go of it.
	leaving  int64
	released bool
}

func (t *tab) heads() int64 { return t.request.head + t.streams.head }

// bulky reports whether unusually large or many headers are arriving.
func (t *tab) bulky() bool {
	return !t.closed && t.heads() == 0 && (t.received > ordinaryHeaderBytes || t.lines > ordinaryFields)
}

func (t *tab) cost() int64 {
	switch {
	case t.closed:
		return 0
	case t.heads() == 0:
		return unparsedWeight * min(t.received, maxHeaderBytes)
	default:
		return t.heads() + bodyWeight*min(t.received, t.request.body+t.streams.body)
	}
}

// rest is for a connection that has fallen idle. An HTTP/1 request is held until then, since the
// server goes on reading a body that the handler has left.
func (t *tab) rest() { t.request, t.received, t.lines = claim{}, 0, 0 }

func claimOf(r *http.Request) claim {
	c := claim{head: int64(fieldBytes + len(r.Method) + len(r.Host) + 2*len(r.RequestURI)), body: heldBodyBytes}
	if r.ContentLength >= 0 {
		c.body = min(r.ContentLength, heldBodyBytes)
	}
	for name, values := range r.Header {
		for _, value := range values {
			c.head += int64(fieldBytes + len(name) + len(value))
		}
	}
	return c
}

// update changes a guest's tab, and then closes connections until the budget holds. It reports whether the guest stays.
func (b *budget) update(g *guest, change func(*tab)) (stays bool) {
	var evicted []*guest
	b.mu.Lock()
	b.apply(g, change)
	if g.tab.bulky() && b.used+b.leaving > b.limit && b.leaving > b.limit/4 {
		b.apply(g, b.evict)
		evicted = append(evicted, g)
	}
	for b.used > b.limitFor(&g.tab) {
		victim := b.victimFor(g)
		b.apply(victim, b.evict)
		evicted = append(evicted, victim)
	}
	stays = !g.tab.closed
	complain := len(evicted) > 0 && time.Since(b.complained) > complaintInterval
	if complain {
		b.complained = time.Now()
	}
	b.mu.Unlock()

	for _, g := range evicted {
		go func() { _ = g.Close() }() // Closing waits for its reader.
	}
	if complain {
		b.log.Warn("requests in flight have used up their memory, so the largest are cut off; http.max_connections raises it", "mib", b.limit>>20)
	}
	return stays
}

func (b *budget) evict(t *tab) {
	if !t.released {
		t.leaving = t.cost()
		b.leaving += t.leaving
	}
	t.closed = true
}

// release is for a connection that the server has closed or handed over.
func (b *budget) release(t *tab) {
	b.leaving -= t.leaving
	t.leaving, t.released = 0, true
}

func (b *budget) apply(g *guest, change func(*tab)) {
	before := g.tab.cost()
	change(&g.tab)
	after := g.tab.cost()
	b.used += after - before
	if after == 0 {
		delete(b.holders, g)
	} else if before == 0 {
		b.holders[g], g.tab.since = struct{}{}, time.Now()
	}
}

// limitFor keeps a quarter from large headers that are still arriving. What was let in can then be parsed,
// and ordinary requests come, without closing a holder whose place the next of a flood would take.
func (b *budget) limitFor(t *tab) int64 {
	if t.bulky() {
		return b.limit - b.limit/4
	}
	return b.limit
}

// victimFor returns the largest holder. But while that one is new, a guest with unusually large headers
// goes itself, or a flood would have the server parse them all only to drop each for the next.
func (b *budget) victimFor(asking *guest) *guest {
	var largest *guest
	var most int64
	for g := range b.holders {
		if cost := g.tab.cost(); cost > most {
			largest, most = g, cost
		}
	}
	if asking.tab.bulky() && time.Since(largest.tab.since) < grace {
		return asking
	}
	return largest
}

type guestKey struct{}

func withGuest(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, guestKey{}, guestOn(conn))
}

// charging replaces the estimate for a request's headers with their size, once they are parsed.
func (b *budget) charging(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g, _ := r.Context().Value(guestKey{}).(*guest)
		c := claimOf(r)
		hold := func(t *tab) { t.request = c }
		if r.ProtoMajor >= 2 {
			c.head += streamBytes
			hold = func(t *tab) { t.streams = claim{t.streams.head + c.head, t.streams.body + c.body} }
			defer b.update(g, func(t *tab) {
				if t.streams = (claim{t.streams.head - c.head, t.streams.body - c.body}); t.streams.head == 0 {
					t.received, t.lines = 0, 0
				}
			})
		}
		if !b.update(g, hold) {
			panic(http.ErrAbortHandler)
		}
		next.ServeHTTP(w, r)
	})
}
