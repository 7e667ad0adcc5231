package crypto

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/lestrrat-go/jwx/v2/jwk"
)

func issuedAt(t time.Time) []byte { return fmt.Appendf(nil, `{"iat":%d}`, t.Unix()) }

func TestAnotherLibraryVerifiesOurJWTs(t *testing.T) {
	k := releasedKeys()
	jwks := must(k.JWKS(start))
	if strings.Contains(string(jwks), `"d"`) {
		t.Fatal("the JWKS holds a private key")
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(jwks) }))
	defer server.Close()
	for _, alg := range []Algorithm{RS256, ES256} {
		token := must(k.SignJWT(alg, "JWT", issuedAt(start)))
		theirs := must(oidc.NewRemoteKeySet(t.Context(), server.URL).VerifySignature(t.Context(), token))
		if ours := must(k.VerifyJWT("JWT", token, start)); string(ours) != string(theirs) || string(ours) != string(issuedAt(start)) {
			t.Errorf("%s: claims are %s and %s", alg, ours, theirs)
		}
	}
}

func TestVerifyJWTRefusals(t *testing.T) {
	ring := NewKeyring(start)
	k := ring.Tenant("a")
	token := must(k.SignJWT(ES256, "JWT", []byte("{}")))
	own := k.signers(ring.current.Load())[1]
	under := func(h jwsHeader, key any) string { return must(signCompact(h, []byte("{}"), key)) }
	for name, bad := range map[string]string{
		"other type":   must(k.SignJWT(ES256, "at+jwt", []byte("{}"))),
		"other tenant": must(ring.Tenant("b").SignJWT(ES256, "JWT", []byte("{}"))),
		"other claims": strings.Replace(token, ".e30.", ".W10.", 1),
		"padded":       token + "==",
		"no signature": token[:strings.LastIndex(token, ".")+1],
		"none":         base64URL.EncodeToString(must(json.Marshal(jwsHeader{"none", own.id, "JWT", nil, nil}))) + ".e30.",
		"HMAC":         under(jwsHeader{"HS256", own.id, "JWT", nil, nil}, must(x509.MarshalPKIXPublicKey(must(own.key()).Public()))),
		"crit":         under(jwsHeader{ES256, own.id, "JWT", []string{"b64"}, nil}, must(own.key())),
	} {
		if _, err := k.VerifyJWT("JWT", bad, start); !errors.Is(err, ErrInvalidToken) {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, err := k.SignJWT("HS256", "JWT", []byte("{}"))
	wantError(t, err, "HS256")
}

func TestSigningKeyIsPublishedBeforeItSignsAndUntilItsTokensExpire(t *testing.T) {
	ring := NewKeyring(start)
	k, due := ring.Tenant("t"), start.Add(time.Minute)
	noError(t, ring.Rotate(start, time.Minute))
	old, fresh := must(k.SignJWT(ES256, "JWT", issuedAt(start))), must(k.SignJWT(ES256, "JWT", issuedAt(due)))
	for now, oldErr := range map[time.Time]error{start: nil, due.Add(MaxJWTLifetime): nil, due.Add(2 * day): ErrUnknownKey} {
		published := must(ParseKeySet(must(k.JWKS(now))))
		must(published.Verify(fresh))
		if _, err := published.Verify(old); !errors.Is(err, oldErr) {
			t.Errorf("at %v the old key gives %v", now, err)
		}
	}
	must(k.VerifyJWT("JWT", old, due.Add(364*day)))
	_, err := k.VerifyJWT("JWT", old, due.Add(366*day))
	wantError(t, err, "invalid token")
}

func jwkOf(key crypto.Signer, fields string) string {
	return "{" + fields + string(must(json.Marshal(must(jwk.FromRaw(key.Public())))))[1:]
}

func TestProviderKeySet(t *testing.T) {
	r, weak := must(rsa.GenerateKey(rand.Reader, 2048)), must(rsa.GenerateKey(rand.Reader, 1024))
	ec, ed := must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)), ed25519.NewKeyFromSeed(Random(32))
	set := must(ParseKeySet([]byte(`{"keys":[` + strings.Join([]string{
		`{"kty":"future"}`, `{"kty":"oct","kid":"oct","k":"c2VjcmV0"}`,
		jwkOf(r, `"kid":"any",`), jwkOf(r, `"kid":"rs","alg":"RS256",`), jwkOf(r, `"kid":"enc","use":"enc",`),
		jwkOf(weak, `"kid":"weak",`), jwkOf(ec, `"kid":"ec",`), jwkOf(ed, `"kid":"ed",`),
	}, ",") + "]}")))
	for _, c := range []struct {
		alg  Algorithm
		kid  string
		key  any
		want error
	}{
		{RS256, "rs", r, nil}, {"PS256", "any", r, nil}, {"ES384", "ec", ec, nil}, {"EdDSA", "ed", ed, nil}, {"ES384", "", ec, nil},
		{"PS256", "rs", r, ErrInvalidToken}, {RS256, "rs", weak, ErrInvalidToken}, {"HS256", "any", r.N.Bytes(), ErrInvalidToken},
		{RS256, "new", r, ErrUnknownKey}, {RS256, "enc", r, ErrUnknownKey}, {RS256, "weak", weak, ErrUnknownKey},
		{"HS256", "oct", []byte("secret"), ErrUnknownKey}, {RS256, "", weak, ErrUnknownKey},
	} {
		token := must(signCompact(jwsHeader{Algorithm: c.alg, KeyID: c.kid}, []byte("{}"), c.key))
		if _, err := set.Verify(token); !errors.Is(err, c.want) {
			t.Errorf("%s under %q: %v, want %v", c.alg, c.kid, err, c.want)
		}
	}
	_, err := ParseKeySet([]byte(`{"keys":[]}`))
	wantError(t, err, "no usable")
}

func TestSignWithPEM(t *testing.T) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	set := must(ParseKeySet([]byte(`{"keys":[` + jwkOf(key, `"kid":"K1",`) + `]}`)))
	p8 := string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
	sec1 := string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: must(x509.MarshalECPrivateKey(key))}))
	for _, text := range []string{p8, sec1, "\uFEFF" + strings.ReplaceAll(p8, "\n", "\r\n  "), strings.ReplaceAll(p8, "\n", `\n`)} {
		if claims := must(set.Verify(must(SignWithPEM([]byte(text), "K1", []byte("{}"))))); string(claims) != "{}" {
			t.Errorf("claims are %s", claims)
		}
	}
	_, err := SignWithPEM([]byte(p8[:80]), "K1", nil)
	wantError(t, err, "P-256")
}

func BenchmarkFirstJWKS(b *testing.B) {
	for b.Loop() {
		must(NewKeyring(start).Tenant("t").JWKS(start))
	}
}
