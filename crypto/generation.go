package crypto

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"sync"
)

// generation is one version of the key file with what has been derived from it. A change swaps
// the whole, so no derived key outlives its source.
type generation struct {
	file     keyFile
	codeRoot []byte
	roots    [][]byte // each master key mixed with the epoch, in the file's order

	// No part of these maps' keys comes from a request, so neither can be made to grow.
	sealers cache[sealerName, *sealer]
	signers cache[string, []*signer] // by issuer

	reopened reopened
}

func newGeneration(f keyFile) *generation {
	g := &generation{file: f, codeRoot: must(hkdf.Extract(sha256.New, f.DataKey, f.Epoch))}
	for _, m := range f.Masters {
		g.roots = append(g.roots, must(hkdf.Extract(sha256.New, m.Secret, f.Epoch)))
	}
	return g
}

// expand derives a key from root. Labels are length-prefixed, so no two lists give the same key.
func expand(root []byte, labels ...string) [32]byte {
	info := make([]byte, 0, 256)
	for _, label := range labels {
		info = append(binary.AppendUvarint(info, uint64(len(label))), label...)
	}
	return [32]byte(must(hkdf.Expand(sha256.New, root, string(info), 32)))
}

// must is for calls that fail only on arguments that this package fixes, such as a key's size.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// cache is a map for many readers. Its zero value is empty.
type cache[K comparable, V any] struct {
	mu      sync.RWMutex
	entries map[K]V
}

func (c *cache[K, V]) get(key K) V {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.entries[key]
}

// update stores and returns what next makes of the present value, which may be the zero value.
func (c *cache[K, V]) update(key K, next func(V) V) V {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[K]V{}
	}
	c.entries[key] = next(c.entries[key])
	return c.entries[key]
}
