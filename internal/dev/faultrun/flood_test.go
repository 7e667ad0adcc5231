package faultrun_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const (
	realHashCost = "authenticator: {password: {argon2: {memory_kib: 19456, iterations: 2}}}\n"
	createBody   = `{"type":"login","name":"default"}`
)

// address is the nth client address. It only ever appears as the text of X-Forwarded-For.
func address(n int) string {
	return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}).String()
}

// whileCreatingFlows runs a flood, during which a newcomer must be given a flow ten times a second.
func (m machine) whileCreatingFlows(t *testing.T, s *servertest.Server, flood func()) {
	t.Helper()
	over := make(chan struct{})
	go func() {
		defer close(over)
		flood()
	}()
	defer func() { <-over }()
	var slowest time.Duration
	for flooding := true; flooding; {
		began := time.Now()
		s.Client(t).With("Connection", "close").Create("login").Expect("identify")
		slowest = max(slowest, time.Since(began))
		select {
		case <-over:
			flooding = false
		case <-time.After(100 * time.Millisecond):
		}
	}
	if *full {
		t.Logf("slowest new flow: %v", slowest.Round(time.Millisecond))
		if slowest > 5*time.Second {
			t.Error("a newcomer waited over 5s")
		}
	}
	expectBoundedMemory(t, s, m.peakMiB)
}

func TestAFloodOfPasswords(t *testing.T) { onEachMachine(t, floodWithPasswords) }

func floodWithPasswords(t *testing.T, m machine) {
	s := m.start(t, unverified+realHashCost)
	// Each user gets too few guesses to spend a budget, so that every attempt asks for a hash.
	const guessesEach = 20
	attempts := make([]*servertest.State, size(40, 1000))
	for i := range attempts {
		user := fmt.Sprintf("u%d@example.com", i/guessesEach)
		if i%guessesEach == 0 {
			s.Client(t).Create("signup").Identify(user).NewPassword(password).Expect("finished")
		}
		attempts[i] = s.Client(t).Create("login").Identify(user).Expect("authenticate")
	}
	outcomes := map[string]int{}
	m.whileCreatingFlows(t, s, func() {
		for _, answer := range servertest.Race(len(attempts), func(i int) *servertest.State { return attempts[i].Password("not the password") }) {
			if answer != nil { // An attempt with no answer has failed the test already.
				outcomes[answer.Reason()]++
			}
		}
	})
	t.Log(outcomes)
	if outcomes["InvalidCredentials"] == 0 || outcomes["InvalidCredentials"]+outcomes["ServiceUnavailable"] != len(attempts) {
		t.Errorf("want each attempt judged or turned away, got %v", outcomes)
	}
	attempts[0].Password(password).Expect("finished")
}

func dial(t *testing.T, s *servertest.Server, sent string) net.Conn {
	t.Helper()
	conn, err := (&net.Dialer{Timeout: time.Minute}).DialContext(t.Context(), "tcp", s.Addr)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(conn, sent)
	must(t, err)
	return conn
}

func createHead(s *servertest.Server) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n",
		servertest.FlowsPath, strings.TrimPrefix(s.URL, "http://"), len(createBody))
}

// The sockets take every place that http.max_connections allows.
func TestIdleAndSlowSocketsLockNoOneOut(t *testing.T) { onEachMachine(t, floodWithSlowSockets) }

func floodWithSlowSockets(t *testing.T, m machine) {
	for name, rest := range map[string]string{
		"silent": "", "idle after a request": "\r\n" + createBody, "slow headers": "X-Slow: ", "slow body": "\r\n{",
	} {
		t.Run(name, func(t *testing.T) {
			sockets, yaml := size(50, 10_000), unlimited
			if !*full {
				yaml += fmt.Sprintf("http: {max_connections: %d}", sockets)
			}
			s := m.start(t, yaml)
			sent := ""
			if rest != "" {
				sent = createHead(s) + rest
			}
			for range sockets {
				dial(t, s, sent)
			}
			m.whileCreatingFlows(t, s, func() { time.Sleep(time.Duration(size(0, 2)) * time.Second) })
		})
	}
}

// Each socket sends nearly all that one request may, and then nothing.
func TestSocketsStalledInLargeRequestsShareOneBudget(t *testing.T) {
	onEachMachine(t, floodWithLargeRequests)
}

func floodWithLargeRequests(t *testing.T, m machine) {
	const bulk = 60_000
	var manyFields strings.Builder
	for i := 0; manyFields.Len() < bulk; i++ {
		fmt.Fprintf(&manyFields, "%x:\r\n", i)
	}
	// These are under 8 KiB, and the next pass for ordinary in number too.
	someFields := manyFields.String()[:strings.LastIndex(manyFields.String()[:7800], "\n")+1]
	ordinaryFields := strings.Repeat("X-Bulk: "+strings.Repeat("x", 70)+"\r\n", 90)
	oneField := "X-Bulk: " + strings.Repeat("x", bulk) + "\r\n"
	body := "Content-Type: application/json\r\nContent-Length: 65000\r\n\r\n" + strings.Repeat(" ", bulk)
	for name, request := range map[string]struct{ path, rest string }{
		"in the body":                       {servertest.FlowsPath, oneField + body},
		"in the headers":                    {servertest.FlowsPath, oneField},
		"in the body after many fields":     {servertest.FlowsPath, manyFields.String() + body},
		"in the body after some fields":     {servertest.FlowsPath, someFields + body},
		"in the body after ordinary fields": {servertest.FlowsPath, ordinaryFields + body},
		"in many fields":                    {servertest.FlowsPath, manyFields.String()},
		"in a body that nobody reads":       {"/nowhere", manyFields.String() + body},
	} {
		t.Run(name, func(t *testing.T) {
			s := m.start(t, unlimited)
			sent := []byte("POST " + request.path + " HTTP/1.1\r\nHost: " + strings.TrimPrefix(s.URL, "http://") + "\r\n" + request.rest)
			m.whileCreatingFlows(t, s, func() {
				for range size(400, 4000) {
					_, _ = dial(t, s, "").Write(sent) // The server may have cut it off already.
				}
				time.Sleep(time.Duration(size(0, 2)) * time.Second)
			})
			s.Stderr.Await(t, "used up their memory")
		})
	}
}

// The floods share one heap, so their bounds must hold together.
func TestFloodsAtOnce(t *testing.T) { onEachMachine(t, floodWithEverything) }

func floodWithEverything(t *testing.T, m machine) {
	s := m.start(t, unlimited+unverified+realHashCost)
	// A browser's name has the server load its patterns, and a signup its dictionary.
	browser := func() *servertest.Client {
		return s.Client(t).With("User-Agent", "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0")
	}
	browser().Create("signup").Identify(jo).NewPassword(password).Expect("finished")
	host := "Host: " + strings.TrimPrefix(s.URL, "http://") + "\r\n"
	post := func(path string, length int, rest string) []byte {
		return fmt.Appendf(nil, "POST %s HTTP/1.1\r\n%sContent-Type: application/json\r\nContent-Length: %d\r\n%s", path, host, length, rest)
	}
	large := post(servertest.FlowsPath, 65_000, "X-Bulk: "+strings.Repeat("x", 60_000)+"\r\n\r\n"+strings.Repeat(" ", 60_000))
	m.whileCreatingFlows(t, s, func() {
		for i := range size(20, 2000) {
			signup := fmt.Sprintf(`{"type":"signup","name":"default","batch_input":[{"identification":"email","login_id":"u%d@example.com"},`+
				`{"authentication":"primary_password","new_password":%q}]}`, i, password)
			for _, sent := range [][]byte{post(servertest.FlowsPath, len(signup), "\r\n"+signup), large, []byte(createHead(s) + "\r\n{")} {
				_, _ = dial(t, s, "").Write(sent) // The server may have cut it off already.
			}
		}
		time.Sleep(time.Duration(size(0, 2)) * time.Second)
	})
	s.Stderr.Await(t, `(?s)user\.created.*user\.created`)

	// The queue for hashing may still be full.
	asked := browser().Create("login").Identify(jo)
	answer := asked.Password(password)
	for tries := 0; answer.Reason() == "ServiceUnavailable" && tries < 30; tries++ {
		time.Sleep(time.Second)
		answer = asked.Password(password)
	}
	answer.Expect("finished")
}

func TestATrickleOfHeadersIsCutOff(t *testing.T) {
	s := start(t, "")
	conn := dial(t, s, createHead(s)+"X-Slow: ")
	within(t, 12*time.Second, "cutting off", func() {
		for range 500 {
			if _, err := io.WriteString(conn, "x"); err != nil {
				return
			}
			time.Sleep(100 * time.Millisecond)
		}
		t.Error("the server is still listening")
	})
}

func TestAFloodOfAddresses(t *testing.T) { onEachMachine(t, floodWithAddresses) }

func floodWithAddresses(t *testing.T, m machine) {
	s := m.start(t, "")
	const connections = 16
	each := size(2000, 1_000_000) / connections
	m.whileCreatingFlows(t, s, func() {
		servertest.Race(connections, func(i int) *servertest.Response {
			c := s.Client(t)
			var last *servertest.Response
			for n := range each {
				last = c.From(address(i*each+n)).Send(http.MethodPost, servertest.FlowsPath, "application/json", createBody).ExpectStatus(http.StatusOK)
			}
			return last
		})
	})

	// The throttles are full by now, and must still hold a newcomer.
	fisher := s.Client(t).Create("login")
	for range 100 {
		if fisher.Identify(jo).Reason() == "RateLimited" {
			return
		}
	}
	t.Error("one address is no longer limited")
}
