package listen

import (
	"bytes"
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// grace is how long a connection is safe after it opens, begins a request or ends one.
	grace = time.Second
	// recheck is how often a full room whose guests are all safe is looked at again.
	recheck = 10 * time.Millisecond
)

// room is a listener with a bounded number of connections. When it is full, a newcomer takes the
// place of the one that has stood still longest, so that idle and slow clients lock no one out.
type room struct {
	net.Listener
	capacity int
	budget   *budget

	mu     sync.Mutex
	guests list.List // of *guest, the stalest first
}

type guest struct {
	net.Conn
	room  *room
	place *list.Element
	moved time.Time
	tab   tab
}

func (r *room) Accept() (net.Conn, error) {
	conn, err := r.Listener.Accept()
	if err != nil {
		return nil, err
	}
	newcomer := &guest{Conn: conn, room: r}
	for {
		stalest, safe := r.seat(newcomer)
		switch {
		case stalest == nil:
			return newcomer, nil
		case safe:
			time.Sleep(recheck)
		default:
			_ = stalest.Close() // Its place is free either way.
		}
	}
}

// seat gives the newcomer a place, or else returns the guest who is next to go.
func (r *room) seat(newcomer *guest) (stalest *guest, safe bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.guests.Len() < r.capacity {
		newcomer.place, newcomer.moved = r.guests.PushBack(newcomer), time.Now()
		return nil, false
	}
	stalest, _ = r.guests.Front().Value.(*guest)
	return stalest, time.Since(stalest.moved) < grace
}

func (g *guest) Read(p []byte) (int, error) {
	n, err := g.Conn.Read(p)
	lines := bytes.Count(p[:n], []byte{'\n'})
	if n > 0 && !g.room.budget.update(g, func(t *tab) { t.received, t.lines = t.received+int64(n), t.lines+int64(lines) }) {
		return 0, &net.OpError{Op: "read", Net: "tcp", Err: net.ErrClosed}
	}
	return n, err
}

func (g *guest) Close() error {
	g.room.budget.update(g, func(t *tab) { t.closed = true })
	g.room.mu.Lock()
	g.room.guests.Remove(g.place) // A second removal does nothing.
	g.room.mu.Unlock()
	return g.Conn.Close()
}

// noteProgress is the server's ConnState. Bytes alone are no progress, or a trickle would keep a place.
func noteProgress(conn net.Conn, state http.ConnState) {
	g := guestOn(conn)
	if state == http.StateIdle {
		g.room.budget.update(g, (*tab).rest)
	}
	if state == http.StateClosed || state == http.StateHijacked {
		g.room.budget.update(g, g.room.budget.release)
	}
	g.room.mu.Lock()
	defer g.room.mu.Unlock()
	g.moved = time.Now()
	g.room.guests.MoveToBack(g.place)
}

// guestOn is for a connection that a room has accepted.
func guestOn(conn net.Conn) *guest {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	g, _ := conn.(*guest)
	return g
}
