package crypto

import (
	"crypto/sha256"
	"encoding/binary"
	"sync/atomic"
	"time"
)

const (
	reopenSlots           = 16384
	maxReopenPayloadBytes = 512
)

// reopened holds the payloads of recent tokens. A newcomer takes the slot that its digest names.
type reopened [reopenSlots]atomic.Pointer[openedToken]

type openedToken struct {
	name    sealerName
	digest  [sha256.Size]byte
	payload []byte
}

// Reopen is Open for a token that comes again and again, such as a cookie. It remembers what it has
// opened, in bounded memory and only until the keys change. The caller must not alter the payload.
func (k *Keys) Reopen(p Purpose, token string, now time.Time) ([]byte, error) {
	if len(token) > MaxTokenBytes {
		return nil, ErrInvalidToken
	}
	name, digest := sealerName{k.issuer, p}, sha256.Sum256([]byte(token))
	slot := &k.ring.current.Load().reopened[binary.BigEndian.Uint32(digest[:])%reopenSlots]
	if known := slot.Load(); known != nil && known.digest == digest && known.name == name {
		return known.payload, nil
	}
	payload, err := k.Open(p, token, now)
	if err == nil && len(payload) <= maxReopenPayloadBytes {
		slot.Store(&openedToken{name, digest, payload})
	}
	return payload, err
}
