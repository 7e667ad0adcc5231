package crypto

import (
	"crypto"
	"crypto/elliptic"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"filippo.io/keygen"
	"github.com/lestrrat-go/jwx/v2/jwk"
)

// MaxJWTLifetime is the longest that a JWT may live: a replaced key is published no longer.
const MaxJWTLifetime = 24 * time.Hour

// publishingMargin covers nodes that were late to see a rotation, and slow clocks.
const publishingMargin = time.Hour

// SignJWT signs claims, a JSON object, with the key in force at its iat, or else the newest key.
func (k *Keys) SignJWT(alg Algorithm, typ string, claims []byte) (string, error) {
	var times struct {
		IssuedAt *float64 `json:"iat"`
	}
	if err := json.Unmarshal(claims, &times); err != nil {
		return "", fmt.Errorf("sign JWT: %w", err)
	}
	g := k.ring.current.Load()
	master := len(g.file.Masters) - 1
	if times.IssuedAt != nil {
		master = g.file.inForce(time.Unix(int64(*times.IssuedAt), 0))
	}
	for _, s := range k.signers(g) {
		if s.master == master && s.algorithm == alg {
			return s.sign(typ, claims)
		}
	}
	return "", fmt.Errorf("sign JWT: algorithm %q is not RS256 or ES256", alg)
}

// VerifyJWT returns the claims of a JWT of this tenant and type, or ErrInvalidToken. The claims,
// expiry included, are the caller's job. A key that has left the JWKS still verifies for as
// long as a session lasts, since an old ID token may come back as id_token_hint.
func (k *Keys) VerifyJWT(typ, token string, now time.Time) (claims []byte, err error) {
	u, err := parseJWS(token, MaxTokenBytes)
	if err != nil || u.header.Type != typ {
		return nil, ErrInvalidToken
	}
	for _, s := range k.signersSince(now.Add(-masterRetention)) {
		if s.id != u.header.KeyID || s.algorithm != u.header.Algorithm {
			continue
		}
		if key, err := s.key(); err == nil && u.signedBy(key.Public()) {
			return u.claims, nil
		}
	}
	return nil, ErrInvalidToken
}

// JWKS returns the public keys that a live JWT may name, and those that are about to sign.
func (k *Keys) JWKS(now time.Time) ([]byte, error) {
	var set struct {
		Keys []jwk.Key `json:"keys"`
	}
	for _, s := range k.signersSince(now.Add(-MaxJWTLifetime - publishingMargin)) {
		public, err := s.publicJWK()
		if err != nil {
			return nil, fmt.Errorf("publish signing key: %w", err)
		}
		set.Keys = append(set.Keys, public)
	}
	return json.Marshal(set)
}

// signer is a tenant's key for one master key and algorithm. Its ID is cheap, and the key itself
// is made on first use, by c2sp.org/det-keygen, which gives every node the same one.
type signer struct {
	id        string
	master    int
	algorithm Algorithm
	key       func() (crypto.Signer, error)
}

// signers returns all of the tenant's signers, oldest first.
func (k *Keys) signers(g *generation) []*signer {
	if all := g.signers.get(k.issuer); all != nil {
		return all
	}
	return g.signers.update(k.issuer, func(all []*signer) []*signer {
		if all != nil {
			return all
		}
		for master := range g.roots {
			all = append(all, k.newSigner(g, master, RS256), k.newSigner(g, master, ES256))
		}
		return all
	})
}

// signersSince leaves out the signers that had been replaced by the given time.
func (k *Keys) signersSince(at time.Time) []*signer {
	g := k.ring.current.Load()
	all, oldest := k.signers(g), g.file.inForce(at)
	for all[0].master < oldest {
		all = all[1:]
	}
	return all
}

func (k *Keys) newSigner(g *generation, master int, alg Algorithm) *signer {
	id := k.expand(g.roots[master], "signing key id", Purpose(alg))
	seed := k.expand(g.roots[master], "signing key", Purpose(alg))
	return &signer{
		id:        base64URL.EncodeToString(id[:12]),
		master:    master,
		algorithm: alg,
		key: sync.OnceValues(func() (crypto.Signer, error) {
			if alg == RS256 {
				return keygen.RSA(2048, seed[:])
			}
			return keygen.ECDSA(elliptic.P256(), seed[:])
		}),
	}
}

func (s *signer) sign(typ string, claims []byte) (string, error) {
	key, err := s.key()
	if err != nil {
		return "", fmt.Errorf("derive signing key: %w", err)
	}
	return signCompact(jwsHeader{Algorithm: s.algorithm, KeyID: s.id, Type: typ}, claims, key)
}

func (s *signer) publicJWK() (jwk.Key, error) {
	key, err := s.key()
	if err != nil {
		return nil, err
	}
	public, err := jwk.FromRaw(key.Public())
	if err != nil {
		return nil, err
	}
	return public, errors.Join(
		public.Set(jwk.KeyIDKey, s.id),
		public.Set(jwk.AlgorithmKey, string(s.algorithm)),
		public.Set(jwk.KeyUsageKey, jwk.ForSignature),
	)
}
