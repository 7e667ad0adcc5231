package recall_test

import (
	"context"
	"runtime/debug"
	"strconv"
	"testing"
	"time"

	"authflow/handlers/oidc/internal/recall"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/session"
	"authflow/internal/tenant"
)

func TestMemoryStaysWithinItsRoom(t *testing.T) {
	t.Parallel()
	const size, fits = 704, 50
	const room = fits * (recall.EntryBytes + size)
	site := servertest.Start(t, "session: {cache_for: 1h}").Tenant("default")
	var ended bool
	m := recall.New(func(_ context.Context, _ *tenant.Tenant, credential string) (recall.Answer[string], error) {
		// It has lapsed already, so that each use reads it again.
		answer := recall.Answer[string]{Value: credential, Subject: credential, Until: time.Unix(0, 0), Size: size}
		if credential == "huge" {
			answer.Size = room
		}
		if ended {
			return answer, session.ErrEnded
		}
		return answer, nil
	})
	m.SetRoom(room)
	use := func(credential string) {
		t.Helper()
		if value, _, err := m.Get(t.Context(), site, credential); !ended && (err != nil || value != credential) {
			t.Fatalf("%s stands for %q, with the error %v", credential, value, err)
		}
		if _, held, counted := m.Contents(); held != counted || held > room {
			t.Fatalf("after %s it holds %d bytes and counts %d, in a room of %d", credential, held, counted, room)
		}
	}
	flood := func(wantEntries int) {
		t.Helper()
		for i := range 20 * fits {
			use(strconv.Itoa(i))
			use(strconv.Itoa(i))
		}
		if entries, _, _ := m.Contents(); entries != wantEntries {
			t.Errorf("it has %d entries, want %d", entries, wantEntries)
		}
	}

	flood(fits)
	use("huge")
	flood(fits)
	ended = true
	flood(0)
}

// It is not parallel, as the limit is the process's.
func TestTheRoomFollowsTheProcessesLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	for limit, want := range map[int64]int{200 << 20: 12800 << 10, 8 << 30: 64 << 20} {
		debug.SetMemoryLimit(limit)
		if got := recall.New[string](nil).Room(); got != want {
			t.Errorf("under a limit of %d the room is %d, want %d", limit, got, want)
		}
	}
}
