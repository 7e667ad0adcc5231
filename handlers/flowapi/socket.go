package flowapi

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"authflow/handlers"
	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
)

const (
	maxSockets        = 2048
	maxSocketsPerIP   = 64
	maxSocketsPerFlow = 4

	// pingInterval is shorter than the minute after which proxies tend to drop a silent connection.
	pingInterval = 45 * time.Second
	writeTimeout = 10 * time.Second

	// refresh has the spellings of both API documents.
	refresh = `{"kind":"refresh","type":"refresh"}`
)

// sockets counts the open WebSockets of the process.
type sockets struct {
	mu   sync.Mutex
	open map[string]int
}

func newSockets() *sockets { return &sockets{open: map[string]int{}} }

type quota struct {
	key   string
	limit int
}

func (s *sockets) admit(quotas ...quota) (release func(), admitted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, q := range quotas {
		if s.open[q.key] >= q.limit {
			return nil, false
		}
	}
	for _, q := range quotas {
		s.open[q.key]++
	}
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, q := range quotas {
			if s.open[q.key]--; s.open[q.key] == 0 {
				delete(s.open, q.key)
			}
		}
	}, true
}

// serve tells a client when its flow's link is approved, and closes when the flow is over.
func (s *sockets) serve(c *handlers.Context) error {
	flowID, flows := cmp.Or(c.QueryParam("flow_id"), c.QueryParam("channel")), c.Tenant.Flows
	if err := flows.CheckFlow(c.Ctx(), c.Caller(), flowID); err != nil {
		return err
	}
	if !strings.EqualFold(c.Request().Header.Get("Upgrade"), "websocket") {
		return fault.New(fault.BadRequest, "this path is a WebSocket")
	}
	quotas := []quota{{"", maxSockets}, {flowID, maxSocketsPerFlow}}
	if !c.Tenant.Settings.Flow.RateLimits.Disabled {
		quotas = append(quotas, quota{"ip " + throttle.Network(c.IP), maxSocketsPerIP})
	}
	release, admitted := s.admit(quotas...)
	if !admitted {
		return fault.New(fault.TooManyRequests, "too many sockets are open; retrieve the state instead").After(pingInterval)
	}
	defer release()

	// Any origin may listen: the flow's ID is the only credential, and no cookie is read.
	socket, err := websocket.Accept(c.Response(), c.Request(), &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return nil //nolint:nilerr // Accept has answered.
	}
	ctx := socket.CloseRead(c.Ctx())
	go keepAlive(ctx, socket)
	err = flows.WatchApprovals(ctx, flowID, func() error {
		ctx, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		return socket.Write(ctx, websocket.MessageText, []byte(refresh))
	})
	status, reason := websocket.StatusNormalClosure, "the flow is over"
	if err != nil {
		status, reason = websocket.StatusTryAgainLater, "connect again"
	}
	_ = socket.Close(status, reason) // The peer may be gone, and nobody is left to tell.
	return nil
}

func keepAlive(ctx context.Context, socket *websocket.Conn) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pingInterval):
		}
		ping, cancel := context.WithTimeout(ctx, writeTimeout)
		err := socket.Ping(ping)
		cancel()
		if err != nil {
			_ = socket.CloseNow() // It ends the watch; its error adds nothing.
			return
		}
	}
}
