package crypto

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"testing"
)

// Installations hold values like these. Never regenerate them to make a change pass.
const (
	releasedToken  = "eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIiwia2lkIjoiVEVTVEtFWTEuNDkyMzI0In0..yZ-KKn66VVICs49J.8j4r7xHwpQ.b1AslzaDTObuKwyBrXxaqw"
	releasedJWT    = "eyJhbGciOiJFUzI1NiIsImtpZCI6ImZMeGF4TnNvSTZReUU0cEkiLCJ0eXAiOiJKV1QifQ.eyJzdWIiOiJqbyJ9.U3MDVnfVUD51qIXkqtc4xM0L3LsJ0i4AizIg_Q1qtCMwsS6FKY9aSdSIQnEy0n0JPupNZaGH8ThbaMT6dJzYlw"
	releasedClaims = `{"sub":"jo"}`
	releasedSecret = "1f3ecc9a47ec84091314fbef4181b9caad4596ee7946df7eb10b89242c6719446f94111ecc3b60be533b41ec"
)

func releasedKeys() *Keys { return must(LoadKeyring("testdata/keys-v1.json")).Tenant("acme") }

func TestReleasedFormatsStillOpen(t *testing.T) {
	k := releasedKeys()
	for want, got := range map[string][]byte{
		"payload":      must(k.Open(state, releasedToken, start)),
		releasedClaims: must(k.VerifyJWT("JWT", releasedJWT, start)),
		"seed":         must(k.Decrypt(TOTPSecret, must(hex.DecodeString(releasedSecret)))),
	} {
		if string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestDerivationsNeverChange(t *testing.T) {
	k := releasedKeys()
	if got := k.ring.Fingerprint(); got != "207b1edb4e7ef6f86d4677ac30f7c4fb" {
		t.Errorf("the fingerprint is %s", got)
	}
	for want, got := range map[string][32]byte{
		"6baa4b4285262b36f15e01a08e0ff7fe2eb28c59713254683e951fe6d84ed014": k.MAC(RecoveryCodeHash, "user", "CODE"),
		"d52d148d74dc1b54f5c466bf51f8a034fb951888c26d2cda071c7dfa8f83e8c8": k.Derive(state, "part"),
		"b6693a8ae10f23cdac4fef8657bd2443793ff21b7c2285ac9d9a9f18bea265aa": sha256.Sum256(must(k.JWKS(start))),
	} {
		if fmt.Sprintf("%x", got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}
