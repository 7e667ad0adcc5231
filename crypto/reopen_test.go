package crypto

import (
	"errors"
	"testing"
	"time"
)

func TestReopenRemembersForOneTenantPurposeAndKey(t *testing.T) {
	t.Parallel()
	now := time.Now()
	ring := NewKeyring(now)
	keys := ring.Tenant("a")
	token := must(keys.Seal("cookie", []byte("payload"), now))
	refused := func(what string, keys *Keys, p Purpose, token string) {
		t.Helper()
		if _, err := keys.Reopen(p, token, now); !errors.Is(err, ErrInvalidToken) {
			t.Errorf("%s gave %v", what, err)
		}
	}

	for range 2 {
		if payload, err := keys.Reopen("cookie", token, now); string(payload) != "payload" {
			t.Fatalf("got %q, %v", payload, err)
		}
	}
	refused("another tenant", ring.Tenant("b"), "cookie", token)
	refused("another purpose", keys, "code", token)
	refused("an altered token", keys, "cookie", token+"A")
	if err := ring.Revoke(now); err != nil {
		t.Fatal(err)
	}
	refused("revoked keys", keys, "cookie", token)
}
