package crypto

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"authflow/internal/base/validate"
)

const composed, decomposed = "caf\u00e9-window-42", "cafe\u0301-window-42"

var cheap = HashSettings{MemoryKiB: 64, Iterations: 1, Parallelism: 1}

func wantVerdict(t *testing.T, s HashSettings, hash, password string, wantOK, wantOutdated bool) {
	t.Helper()
	ok, outdated, err := NewHasher(1, 0).Verify(t.Context(), s, hash, password)
	if ok != wantOK || outdated != wantOutdated || err != nil {
		t.Errorf("%q against %q: ok %v, outdated %v, error %v", password, hash, ok, outdated, err)
	}
}

func TestOwnHashes(t *testing.T) {
	h := NewHasher(1, 0)
	hash := must(h.Hash(t.Context(), DefaultHashSettings(), composed))
	if !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("the hash is %s", hash)
	}
	wantVerdict(t, cheap, hash, composed, true, true)
	for _, set := range []string{composed, decomposed} {
		hash := must(h.Hash(t.Context(), cheap, set))
		wantVerdict(t, cheap, hash, composed, true, false)
		wantVerdict(t, cheap, hash, decomposed, true, false)
		wantVerdict(t, cheap, hash, set+" ", false, false)
	}
	wantVerdict(t, cheap, "", "", false, false)
	_, _, err := h.Verify(t.Context(), cheap, "damaged", composed)
	wantError(t, err, "stored password")
}

func TestImportedHashOfUnnormalisedBytesMatchesAndIsReplaced(t *testing.T) {
	raw := cheap.blank()
	raw.digest = raw.compute([]byte(decomposed))
	wantVerdict(t, cheap, raw.String(), decomposed, true, true)
}

// occupy starts a job that lasts until release is closed, and reports whether it began to run.
func occupy(h *Hasher, memoryKiB uint32, release <-chan struct{}) bool {
	running := make(chan struct{}, 1)
	hash := HashSettings{memoryKiB, 1, 1}.blank()
	go func() { _ = h.run(context.Background(), hash, func() { running <- struct{}{}; <-release }) }()
	synctest.Wait()
	return len(running) == 1
}

func TestFullQueueRefusesAndACancelledWaitMakesRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, release := NewHasher(1, 1), make(chan struct{})
		occupy(h, 64, release)
		ctx, cancel := context.WithCancel(t.Context())
		waited := make(chan error)
		go func() { _, err := h.Hash(ctx, cheap, "x"); waited <- err }()
		synctest.Wait()
		if _, _, err := h.Verify(t.Context(), cheap, "", "x"); !errors.Is(err, ErrBusy) {
			t.Errorf("a full queue gave %v", err)
		}
		cancel()
		if err := <-waited; !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled wait gave %v", err)
		}
		close(release)
		must(h.Hash(t.Context(), cheap, "x"))
	})
}

func TestMemoryBudgetHoldsBackFreeWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, release := NewHasher(8, 0), make(chan struct{})
		defer close(release)
		got := [3]bool{occupy(h, 102400, release), occupy(h, 19456, release), occupy(h, 19456, release)}
		if got != [3]bool{true, true, false} {
			t.Errorf("running: %v", got)
		}
	})
}

func TestAHashOverASmallBudgetRunsAloneUnlessItWouldKill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, release := NewHasherWithin(HashLimits{Workers: 8, MemoryKiB: 20 << 10, LargestKiB: 80 << 10}), make(chan struct{})
		defer close(release)
		if got := [2]bool{occupy(h, 64<<10, release), occupy(h, 64, release)}; got != [2]bool{true, false} {
			t.Errorf("running: %v", got)
		}
		_, _, err := h.Verify(t.Context(), cheap, HashSettings{100 << 10, 1, 1}.blank().String(), "x")
		wantError(t, err, "needs 100 MiB, and the memory limit leaves 80")
	})
}

func TestHashSettingsCheck(t *testing.T) {
	var faults validate.Faults
	DefaultHashSettings().Check(&faults)
	noError(t, faults.Err())
	bad := HashSettings{MemoryKiB: 1 << 20}
	bad.Check(&faults)
	for _, key := range []string{"memory_kib", "iterations", "parallelism"} {
		wantError(t, faults.Err(), "authenticator.password.argon2."+key)
	}
	_, err := NewHasher(1, 0).Hash(t.Context(), bad, "x")
	wantError(t, err, "must be between")
}

func TestServerRelief(t *testing.T) {
	params, secret := ReliefParams{1024, 1, 1, "c2FsdHNhbHQ="}, []byte("client's result")
	noError(t, params.Check())
	stored := HashRelief(params, secret)
	if !strings.HasPrefix(stored, "$com.misakey.argon2-relief-v1$m=1024,t=1,p=1$c2FsdHNhbHQ=$") || stored == HashRelief(params, secret) {
		t.Errorf("stored as %s", stored)
	}
	if !VerifyRelief(stored, secret) || VerifyRelief(stored, nil) || VerifyRelief("", secret) {
		t.Error("only the right result may verify")
	}
	if must(ReliefParamsOf(stored)) != params || must(ParseForeignHash(stored)) != stored {
		t.Error("the stored form does not round-trip")
	}
	wantVerdict(t, cheap, stored, string(secret), false, false)
	wantError(t, ReliefParams{1024, 1, 1, "a$b"}.Check(), "salt")
	wantError(t, ReliefParams{0, 1, 1, "c2FsdA=="}.Check(), "memory")
}

func BenchmarkVerify(b *testing.B) {
	h := NewHasher(1, 0)
	for b.Loop() {
		_, _, err := h.Verify(b.Context(), DefaultHashSettings(), "", composed)
		noError(b, err)
	}
}
