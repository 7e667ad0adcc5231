package crypto

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwe"

	"authflow/internal/base/quickjson"
)

// A token's header is exactly headerStart + kid + headerEnd, where kid is "<master ID>.<hour>".
// Matching that text refuses every other algorithm, zip and any further field at a stroke.
const (
	headerStart = `{"alg":"dir","enc":"A256GCM","kid":"`
	headerEnd   = `"}`

	encodedNonceLength = 16
	encodedTagLength   = 22
)

// ErrTokenTooLarge is returned by Seal for a token that Open would refuse.
var ErrTokenTooLarge = errors.New("the token would be longer than 8 KiB")

// Seal encrypts payload as a compact JWE, under a key for this tenant, purpose and hour.
func (k *Keys) Seal(p Purpose, payload []byte, now time.Time) (string, error) {
	if len(payload) == 0 { // jwx would make the token, then fail to open it
		return "", fmt.Errorf("seal %s token: the payload is empty", p)
	}
	s := k.sealer(p, now)
	// The static key spares jwx drawing a random one that direct encryption then ignores.
	token, err := jwe.EncryptStatic(payload, s.key, s.encrypt...)
	if err != nil {
		return "", fmt.Errorf("seal %s token: %w", p, err)
	}
	if len(token) > MaxTokenBytes {
		return "", ErrTokenTooLarge
	}
	return string(token), nil
}

// Open returns the payload of a token that Seal made for this tenant and purpose, or
// ErrInvalidToken. Expiry is the caller's job.
func (k *Keys) Open(p Purpose, token string, now time.Time) ([]byte, error) {
	var parts [5]string // header, encrypted key, nonce, ciphertext, tag
	if len(token) > MaxTokenBytes || !splitCompact(token, parts[:]) ||
		parts[1] != "" || len(parts[2]) != encodedNonceLength || len(parts[4]) != encodedTagLength {
		return nil, ErrInvalidToken
	}
	key, ok := k.openingKey(p, parts[0], now)
	if !ok {
		return nil, ErrInvalidToken
	}
	payload, err := jwe.Decrypt([]byte(token), key)
	if err != nil {
		return nil, ErrInvalidToken
	}
	return payload, nil
}

// SealJSON seals the JSON form of v.
func SealJSON[T any](k *Keys, p Purpose, v T, now time.Time) (string, error) {
	payload, err := json.Marshal(v)
	if err != nil {
		return "", fmt.Errorf("seal %s token: %w", p, err)
	}
	return k.Seal(p, payload, now)
}

// OpenJSON reverses SealJSON. A payload that does not fit T is an invalid token too.
func OpenJSON[T any](k *Keys, p Purpose, token string, now time.Time) (T, error) {
	var v T
	payload, err := k.Open(p, token, now)
	if err != nil || quickjson.Unmarshal(payload, &v) != nil {
		return *new(T), ErrInvalidToken
	}
	return v, nil
}

// keyID is a parsed kid.
type keyID struct {
	master int // index in the key file
	hour   int64
}

func hourOf(t time.Time) int64 { return t.Unix() / 3600 }

type sealerName struct {
	issuer  string
	purpose Purpose
}

// sealer is the key that a tenant last sealed with for a purpose, ready for jwx. Only Seal
// stores one. Any other key costs Open one HKDF, so a forged kid has no cache to disturb.
type sealer struct {
	id      keyID
	key     []byte
	header  string
	encrypt []jwe.EncryptOption
	decrypt jwe.DecryptOption
}

func (k *Keys) sealer(p Purpose, now time.Time) *sealer {
	g := k.ring.current.Load()
	name, id := sealerName{k.issuer, p}, keyID{g.file.inForce(now), hourOf(now)}
	if s := g.sealers.get(name); s != nil && s.id == id {
		return s
	}
	key := k.hourKey(g, p, id)
	header := base64URL.AppendEncode(nil,
		fmt.Appendf(nil, "%s%s.%d%s", headerStart, g.file.Masters[id.master].ID, id.hour, headerEnd))
	withKey := jwe.WithKey(jwa.DIRECT, key)
	s := &sealer{id: id, key: key, header: string(header), decrypt: withKey, encrypt: []jwe.EncryptOption{
		withKey,
		jwe.WithContentEncryption(jwa.A256GCM),
		jwe.WithProtectedHeaders(&fixedHeader{Headers: jwe.NewHeaders(), encoded: slices.Clip(header)}),
	}}
	return g.sealers.update(name, func(*sealer) *sealer { return s })
}

func (k *Keys) openingKey(p Purpose, header string, now time.Time) (jwe.DecryptOption, bool) {
	g := k.ring.current.Load()
	latest := hourOf(now) + 1 // another node's clock may be ahead
	if s := g.sealers.get(sealerName{k.issuer, p}); s != nil && s.header == header {
		return s.decrypt, s.id.hour <= latest
	}
	id, ok := g.parseHeader(header)
	if !ok || id.hour > latest {
		return nil, false
	}
	return jwe.WithKey(jwa.DIRECT, k.hourKey(g, p, id)), true
}

func (k *Keys) hourKey(g *generation, p Purpose, id keyID) []byte {
	key := k.expand(g.roots[id.master], "seal", p, strconv.FormatInt(id.hour, 10))
	return key[:]
}

func (g *generation) parseHeader(encoded string) (keyID, bool) {
	header, decodeErr := base64URL.DecodeString(encoded)
	rest, starts := strings.CutPrefix(string(header), headerStart)
	kid, ends := strings.CutSuffix(rest, headerEnd)
	masterID, hourText, _ := strings.Cut(kid, ".")
	hour, hourErr := strconv.ParseInt(hourText, 10, 64)
	i := slices.IndexFunc(g.file.Masters, func(m master) bool { return m.ID == masterID })
	return keyID{i, hour}, decodeErr == nil && starts && ends && hourErr == nil && i >= 0
}

// fixedHeader is a protected header that is complete and encoded already. With its own kind, jwx
// copies the header four times and encodes it twice for each token, which is most of a seal's cost.
type fixedHeader struct {
	jwe.Headers
	encoded []byte
}

func (h *fixedHeader) Set(string, any) error                      { return nil }
func (h *fixedHeader) Encode() ([]byte, error)                    { return h.encoded, nil }
func (h *fixedHeader) Clone(context.Context) (jwe.Headers, error) { return h, nil }
func (h *fixedHeader) Merge(context.Context, jwe.Headers) (jwe.Headers, error) {
	return h, nil
}
