package faultrun_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

// signer is a client's own key, by its seed.
type signer []byte

func newSigner() signer { return signer(rand.Text() + rand.Text())[:ed25519.SeedSize] }

func encoded(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

func asJSON(value any) string {
	data, _ := json.Marshal(value) // Tests give it nothing that JSON cannot hold.
	return string(data)
}

func (s signer) public() J {
	return J{"kty": "OKP", "crv": "Ed25519", "x": encoded(ed25519.NewKeyFromSeed(s)[ed25519.SeedSize:])}
}

// sign makes a JWT with a fresh jti. Unless size is zero, spaces in its JSON make it that long.
func (s signer) sign(header, claims J, size int) string {
	header, claims = maps.Clone(header), maps.Clone(claims)
	header["alg"], claims["jti"] = "EdDSA", rand.Text()
	head, body := asJSON(header), asJSON(claims)
	if size > 0 {
		room := func() int { return size - len(encoded([]byte(head))+".."+encoded(make([]byte, ed25519.SignatureSize))) }
		if room()%4 == 1 { // No text in base64 has such a length.
			head = padded(head, len(head)+1)
		}
		body = padded(body, room()*3/4)
	}
	signed := encoded([]byte(head)) + "." + encoded([]byte(body))
	return signed + "." + encoded(ed25519.Sign(ed25519.NewKeyFromSeed(s), []byte(signed)))
}

// proving returns the client with a DPoP proof for one call of the token endpoint.
func (s signer) proving(c *servertest.Client, at time.Time, size int) *servertest.Client {
	claims := J{"htm": http.MethodPost, "htu": c.Base + "/oauth2/token", "iat": at.Unix()}
	return c.With("DPoP", s.sign(J{"typ": "dpop+jwt", "jwk": s.public()}, claims, size))
}

// userInfo presents an access token that is bound to the key.
func (s signer) userInfo(c *servertest.Client, at time.Time, token string) *servertest.Response {
	hash := sha256.Sum256([]byte(token))
	claims := J{"htm": http.MethodGet, "htu": c.Base + "/oauth2/userinfo", "iat": at.Unix(), "ath": encoded(hash[:])}
	return c.With("Authorization", "DPoP "+token).With("DPoP", s.sign(J{"typ": "dpop+jwt", "jwk": s.public()}, claims, 0)).Get("/oauth2/userinfo")
}
