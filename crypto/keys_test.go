package crypto

import (
	"math/big"
	"testing"
)

func TestDerivedValuesAreAllDistinct(t *testing.T) {
	ring := NewKeyring(start)
	a, b := ring.Tenant("a"), ring.Tenant("b")
	seen := map[[32]byte]bool{}
	for i, value := range [][32]byte{
		a.MAC(state), a.MAC(state, ""), a.MAC(state, "ab"), a.MAC(state, "a", "b"), a.MAC(state, "ab", ""),
		a.MAC("other", "ab"), b.MAC(state, "ab"), a.Derive(state, "ab"), b.Derive(state, "ab"), a.Derive("other", "ab"),
	} {
		if seen[value] {
			t.Errorf("value %d repeats", i)
		}
		seen[value] = true
	}
}

func TestDecryptRefusesWhatIsNotItsOwn(t *testing.T) {
	ring := NewKeyring(start)
	k := ring.Tenant("a")
	sealed := k.Encrypt(TOTPSecret, []byte("seed"))
	for _, other := range [][]byte{
		nil, sealed[:10], sealed[:len(sealed)-1], k.Encrypt(state, nil), ring.Tenant("b").Encrypt(TOTPSecret, nil),
	} {
		_, err := k.Decrypt(TOTPSecret, other)
		wantError(t, err, "damaged")
	}
}

func TestDigits(t *testing.T) {
	var secret [32]byte
	big.NewInt(9_004_217).FillBytes(secret[:])
	if got := Digits(secret, 6); got != "004217" || Equal(got, "4217") || !Equal(got, "004217") {
		t.Errorf("the code is %q", got)
	}
	secret = releasedKeys().MAC(state)
	if whole := new(big.Int).SetBytes(secret[:]).String(); Digits(secret, len(whole)) != whole {
		t.Errorf("digits of %s are wrong", whole)
	}
}

func TestCrockford(t *testing.T) {
	if got := NormalizeCrockford(" ab-Oo\u00a0iL\u2013z\u200b9\n"); got != "AB0011Z9" {
		t.Errorf("normalised to %q", got)
	}
	if got := Crockford([]byte("foobar")); got != "CSQPYRK1E8" {
		t.Errorf("encoded as %q", got)
	}
	for n := range 40 {
		if text := RandomText(n); len(text) != n || NormalizeCrockford(text) != text {
			t.Errorf("RandomText(%d) is %q", n, text)
		}
	}
}
