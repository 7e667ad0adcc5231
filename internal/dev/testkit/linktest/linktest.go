// Package linktest is a network link on loopback that can be made slow, silent or broken.
package linktest

import (
	"errors"
	"net"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Link passes TCP connections on to one address.
type Link struct {
	listener net.Listener
	target   string
	delay    atomic.Int64
	trips    atomic.Int64

	mu    sync.Mutex
	conns map[net.Conn]struct{}
	cut   bool
	// flowing is closed unless the link is stalled.
	flowing chan struct{}
}

// Open starts a link to a host and port.
func Open(target string) (*Link, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0") //nolint:noctx // It lives until Close.
	if err != nil {
		return nil, err
	}
	l := &Link{listener: listener, target: target, conns: map[net.Conn]struct{}{}, flowing: make(chan struct{})}
	close(l.flowing)
	go l.accept()
	return l, nil
}

// Before starts a link to the server in a URL, and returns the URL that leads through it.
func Before(address string) (*Link, string, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, "", err
	}
	l, err := Open(u.Host)
	if err != nil {
		return nil, "", err
	}
	u.Host = l.Addr()
	return l, u.String(), nil
}

// Addr is the host and port to use in place of the target's.
func (l *Link) Addr() string { return l.listener.Addr().String() }

// SetDelay holds back every answer for the time of a round trip.
func (l *Link) SetDelay(roundTrip time.Duration) { l.delay.Store(int64(roundTrip)) }

// Trips counts how often an answer has followed a request, on all connections together.
func (l *Link) Trips() int64 { return l.trips.Load() }

// Cut closes every connection, and each new one until Heal.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut = true
	for conn := range l.conns {
		_ = conn.Close()
	}
}

// Stall holds all bytes until Heal, and tells neither end.
func (l *Link) Stall() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.isFlowing() {
		l.flowing = make(chan struct{})
	}
}

// Heal ends a cut or a stall.
func (l *Link) Heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut = false
	if !l.isFlowing() {
		close(l.flowing)
	}
}

// Close ends the link and its connections.
func (l *Link) Close() error {
	err := l.listener.Close()
	l.Cut()
	l.Heal()
	return err
}

func (l *Link) isFlowing() bool {
	select {
	case <-l.flowing:
		return true
	default:
		return false
	}
}

func (l *Link) accept() {
	for {
		near, err := l.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			go l.connect(near)
		}
	}
}

func (l *Link) connect(near net.Conn) {
	defer near.Close()
	if !l.track(near) {
		return
	}
	defer l.forget(near)
	far, err := net.Dial("tcp", l.target) //nolint:noctx // Loopback answers at once.
	if err != nil {
		return
	}
	defer far.Close()
	var asked atomic.Bool
	var both sync.WaitGroup
	both.Go(func() { l.carry(near, far, func() time.Duration { asked.Store(true); return 0 }) })
	l.carry(far, near, func() time.Duration {
		if asked.Swap(false) {
			l.trips.Add(1)
		}
		return time.Duration(l.delay.Load())
	})
	both.Wait()
}

// carry moves bytes one way. It reads on while they wait, so that delays do not add up.
func (l *Link) carry(from, to net.Conn, onRead func() (delay time.Duration)) {
	type packet struct {
		data []byte
		due  time.Time
	}
	packets := make(chan packet, 256)
	go func() {
		defer close(packets)
		buffer := make([]byte, 32<<10)
		for {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			packets <- packet{slices.Clone(buffer[:n]), time.Now().Add(onRead())}
		}
	}()
	for p := range packets {
		time.Sleep(time.Until(p.due))
		l.awaitFlow()
		if _, err := to.Write(p.data); err != nil {
			_ = from.Close()
		}
	}
	l.awaitFlow()
	_ = to.Close()
}

func (l *Link) awaitFlow() {
	l.mu.Lock()
	flowing := l.flowing
	l.mu.Unlock()
	<-flowing
}

func (l *Link) track(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.cut {
		l.conns[conn] = struct{}{}
	}
	return !l.cut
}

func (l *Link) forget(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.conns, conn)
}
