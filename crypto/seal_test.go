package crypto

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwe"
)

func TestSealRoundTripsEveryLength(t *testing.T) {
	k := NewKeyring(start).Tenant("t")
	_, err := k.Seal(state, nil, start)
	wantError(t, err, "empty")
	for n := 1; n < 70; n++ {
		payload := Random(n)
		token := must(k.Seal(state, payload, start))
		if !bytes.Equal(must(k.Open(state, token, start)), payload) || token == must(k.Seal(state, payload, start)) {
			t.Fatalf("%d bytes: a wrong payload or a repeated nonce", n)
		}
	}
}

func TestSealJSON(t *testing.T) {
	type session struct{ User string }
	k := NewKeyring(start).Tenant("t")
	token := must(SealJSON(k, state, session{"jo"}, start))
	if got := must(OpenJSON[session](k, state, token, start)); got.User != "jo" {
		t.Errorf("opened %v", got)
	}
	if _, err := OpenJSON[[]int](k, state, token, start); !errors.Is(err, ErrInvalidToken) {
		t.Errorf("another shape gave %v", err)
	}
}

func TestTokenOpensOnlyForItsTenantPurposeAndKeys(t *testing.T) {
	ring := NewKeyring(start)
	token := must(ring.Tenant("a").Seal(state, sample, start))
	for name, other := range map[string]struct {
		keys    *Keys
		purpose Purpose
	}{
		"tenant":   {ring.Tenant("b"), state},
		"purpose":  {ring.Tenant("a"), "session"},
		"boundary": {ring.Tenant("as"), "tate"},
		"keyring":  {NewKeyring(start).Tenant("a"), state},
	} {
		for range 2 { // without a cached key, then with one
			if _, err := other.keys.Open(other.purpose, token, start); !errors.Is(err, ErrInvalidToken) {
				t.Errorf("another %s: %v", name, err)
			}
			must(other.keys.Seal(other.purpose, sample, start))
		}
	}
}

func TestTokenFromTheFutureIsRefused(t *testing.T) {
	a, b, _ := twoNodes(t)
	for ahead, want := range map[time.Duration]bool{-364 * day: true, time.Hour: true, 2 * time.Hour: false} {
		token := must(a.Tenant("t").Seal(state, sample, start.Add(ahead)))
		if opens(a.Tenant("t"), token, start) != want || opens(b.Tenant("t"), token, start) != want {
			t.Errorf("sealed %v ahead: want opening to be %v", ahead, want)
		}
	}
}

func TestTokenHasOneSpelling(t *testing.T) {
	k := NewKeyring(start).Tenant("t")
	token := must(k.Seal(state, []byte("payload"), start))
	variants := []string{"", token + "=", token + "==", token + "\n", " " + token, token + ".", strings.Replace(token, "..", ".AAAA.", 1)}
	for i := range token {
		variants = append(variants, token[:i], token[:i]+"\n"+token[i:])
		for _, c := range []byte{token[i] + 1, token[i] ^ 2, '+', '/', '='} {
			variants = append(variants, token[:i]+string(c)+token[i+1:])
		}
	}
	for _, variant := range variants {
		if opens(k, variant, start) {
			t.Errorf("opened %q", variant)
		}
	}
}

func TestOtherAlgorithmsAreRefusedEvenUnderTheRightKey(t *testing.T) {
	k := NewKeyring(start).Tenant("t")
	key := k.sealer(state, start).key
	header := must(jwe.ParseString(must(k.Seal(state, sample, start)))).ProtectedHeaders()
	direct := jwe.WithKey(jwa.DIRECT, key)
	for name, options := range map[string][]jwe.EncryptOption{
		"ours":     {direct},
		"zip":      {direct, jwe.WithCompress(jwa.Deflate)},
		"CBC":      {direct, jwe.WithContentEncryption(jwa.A128CBC_HS256)},
		"JSON":     {direct, jwe.WithJSON()},
		"key wrap": {jwe.WithKey(jwa.A256KW, key)},
	} {
		token := must(jwe.Encrypt([]byte("x"), append(options, jwe.WithProtectedHeaders(header))...))
		if got := opens(k, string(token), start); got != (name == "ours") {
			t.Errorf("%s opens: %v", name, got)
		}
	}
}

func TestTokenSizeLimit(t *testing.T) {
	k := NewKeyring(start).Tenant("t")
	room := len(sample) + (MaxTokenBytes-len(must(k.Seal(state, sample, start))))*3/4
	if !opens(k, must(k.Seal(state, make([]byte, room), start)), start) {
		t.Error("the longest token does not open")
	}
	if _, err := k.Seal(state, make([]byte, room+1), start); !errors.Is(err, ErrTokenTooLarge) {
		t.Errorf("one byte more gave %v", err)
	}
	if opens(k, string(must(jwe.Encrypt(make([]byte, room+1), k.sealer(state, start).encrypt...))), start) {
		t.Error("an oversize token opened")
	}
}

func TestForgedKeyIDsLeaveTheCacheAlone(t *testing.T) {
	ring := NewKeyring(start)
	k, g := ring.Tenant("t"), ring.current.Load()
	_, body, _ := strings.Cut(must(k.Seal(state, sample, start)), ".")
	cached := k.sealer(state, start)
	for hour := range 100 {
		header := fmt.Appendf(nil, "%s%s.%d%s", headerStart, g.file.Masters[0].ID, hour, headerEnd)
		if opens(k, base64URL.EncodeToString(header)+"."+body, start) {
			t.Fatal("a forged kid opened")
		}
	}
	if len(g.sealers.entries) != 1 || k.sealer(state, start) != cached {
		t.Error("the cache changed")
	}
}

func FuzzOpen(f *testing.F) {
	k := releasedKeys()
	for _, seed := range []string{releasedToken, releasedJWT, releasedToken + "=", "", "....", "e30.e30.", `{"protected":"e30"}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, token string) {
		if _, err := k.Open(state, token, start); (token == releasedToken) == errors.Is(err, ErrInvalidToken) {
			t.Errorf("Open gave %v", err)
		}
		if claims, err := k.VerifyJWT("JWT", token, start); err == nil && string(claims) != releasedClaims {
			t.Errorf("verified %q", claims)
		}
	})
}

func BenchmarkSeal(b *testing.B) {
	k, payload := releasedKeys(), Random(300)
	b.ReportAllocs()
	for b.Loop() {
		must(k.Seal(state, payload, start))
	}
}

func BenchmarkOpen(b *testing.B) {
	for name, age := range map[string]time.Duration{"this hour": 0, "earlier hour": day} {
		b.Run(name, func(b *testing.B) {
			k := releasedKeys()
			token := must(k.Seal(state, Random(300), start.Add(-age)))
			must(k.Seal(state, sample, start))
			b.ReportAllocs()
			for b.Loop() {
				must(k.Open(state, token, start))
			}
		})
	}
}
