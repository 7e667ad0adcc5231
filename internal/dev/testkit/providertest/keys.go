package providertest

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"math/big"
	"strings"
	"sync"
	"time"
)

const (
	appleKeyID       = "KEY1234567"
	appleTeamID      = "TEAM123456"
	appleMaxLifetime = 15777000
)

// sharedKey spares each test the cost of its own RSA key.
var sharedKey = sync.OnceValue(newRSAKey)

func newRSAKey() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) }

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

// signer signs ID tokens with RS256.
type signer struct {
	id  string
	key func() *rsa.PrivateKey
}

func (s signer) sign(claims Claims) string {
	header := Claims{"alg": "RS256", "kid": s.id, "typ": "JWT"}
	text := encode(must(json.Marshal(header))) + "." + encode(must(json.Marshal(claims)))
	digest := sha256.Sum256([]byte(text))
	return text + "." + encode(must(rsa.SignPKCS1v15(nil, s.key(), crypto.SHA256, digest[:])))
}

// publicKey has no alg, like Microsoft's.
func (s signer) publicKey() Claims {
	key := s.key().PublicKey
	return Claims{
		"kty": "RSA", "use": "sig", "kid": s.id,
		"n": encode(key.N.Bytes()), "e": encode(big.NewInt(int64(key.E)).Bytes()),
	}
}

// appleKey is the key that Apple gives a client to sign its secrets with.
type appleKey struct{ private *ecdsa.PrivateKey }

func newAppleKey() appleKey { return appleKey{must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))} }

func (k appleKey) pem() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(k.private))}))
}

// signed reports whether Apple would take this client secret.
func (k appleKey) signed(secret string, now time.Time) bool {
	parts := strings.Split(secret, ".")
	var header struct{ Alg, Kid string }
	var claims struct {
		Iss, Sub, Aud string
		Iat, Exp      int64
	}
	if len(parts) != 3 || !decodeJSON(parts[0], &header) || !decodeJSON(parts[1], &claims) {
		return false
	}
	return k.verify(parts[0]+"."+parts[1], parts[2]) && header.Alg == "ES256" && header.Kid == appleKeyID &&
		claims.Iss == appleTeamID && claims.Sub == ClientID && claims.Aud == "https://appleid.apple.com" &&
		claims.Iat > 0 && claims.Exp > now.Unix() && claims.Exp <= now.Unix()+appleMaxLifetime
}

func (k appleKey) verify(text, encodedSignature string) bool {
	signature, err := base64.RawURLEncoding.DecodeString(encodedSignature)
	if err != nil || len(signature) != 64 {
		return false
	}
	digest := sha256.Sum256([]byte(text))
	r, s := new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])
	return ecdsa.Verify(&k.private.PublicKey, digest[:], r, s)
}

func decodeJSON(part string, into any) bool {
	data, err := base64.RawURLEncoding.DecodeString(part)
	return err == nil && json.Unmarshal(data, into) == nil
}
