package crypto

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/pbkdf2"
	"crypto/sha1" //nolint:gosec // only to verify imported PBKDF2 hashes
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"slices"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"
	"golang.org/x/crypto/scrypt"
)

// Caps on the time that one hash may demand. Each is a few seconds of one core.
const (
	maxArgon2Iterations = 10
	maxParallelism      = 16
	maxBcryptCost       = 15
	maxPBKDF2Rounds     = 10_000_000 // iterations times blocks of output
	maxScryptBlockSize  = 32
	maxScryptLogN       = 20
)

// passwordHash is a parsed hash of any supported kind.
type passwordHash interface {
	// bounds must all hold before any other method is called.
	bounds() []bound
	memoryKiB() int
	matches(password []byte) bool
	// String returns the stored form.
	String() string
}

// bound is a parameter with the range that it must lie in.
type bound struct {
	name             string
	value, low, high int
}

func (b bound) holds() bool { return b.low <= b.value && b.value <= b.high }

func checkBounds(bounds []bound) error {
	for _, b := range bounds {
		if !b.holds() {
			return fmt.Errorf("the hash's %s is %d, and must be between %d and %d", b.name, b.value, b.low, b.high)
		}
	}
	return nil
}

// salted is the part that most kinds share.
type salted struct{ salt, digest []byte }

func (s salted) boundsWith(costs ...bound) []bound {
	return append(costs, bound{"salt length", len(s.salt), 1, 256}, bound{"digest length", len(s.digest), 16, 256})
}

func (s salted) is(digest []byte) bool { return subtle.ConstantTimeCompare(s.digest, digest) == 1 }

func (s salted) encoded() string { return phcBase64(s.salt) + "$" + phcBase64(s.digest) }

func phcBase64(b []byte) string { return base64.RawStdEncoding.EncodeToString(b) }

const (
	argon2i  = "argon2i"
	argon2id = "argon2id"
)

type argon2Hash struct {
	salted
	variant                         string
	memory, iterations, parallelism int
}

func (h argon2Hash) bounds() []bound {
	return h.boundsWith(
		bound{"parallelism", h.parallelism, 1, maxParallelism},
		bound{"memory_kib", h.memory, 8 * max(h.parallelism, 1), memoryBudgetKiB},
		bound{"iterations", h.iterations, 1, maxArgon2Iterations})
}

func (h argon2Hash) memoryKiB() int { return h.memory }

func (h argon2Hash) matches(password []byte) bool { return h.is(h.compute(password)) }

func (h argon2Hash) compute(password []byte) []byte {
	derive := argon2.IDKey
	if h.variant == argon2i {
		derive = argon2.Key
	}
	return derive(password, h.salt, uint32(h.iterations), uint32(h.memory), uint8(h.parallelism), uint32(len(h.digest))) //nolint:gosec // The bounds have been checked.
}

func (h argon2Hash) String() string {
	return fmt.Sprintf("$%s$v=%d$m=%d,t=%d,p=%d$%s", h.variant, argon2.Version, h.memory, h.iterations, h.parallelism, h.encoded())
}

// These stand before a whole bcrypt hash that was made of a digest of the password.
const (
	djangoBcryptSHA256   = "bcrypt_sha256$"
	authgearBcryptSHA512 = "$bcrypt-sha512$"
)

type bcryptHash struct {
	text   string
	cost   int
	prefix string
}

func (h bcryptHash) bounds() []bound {
	return []bound{{"bcrypt cost", h.cost, bcrypt.MinCost, maxBcryptCost}}
}

func (h bcryptHash) memoryKiB() int { return 4 }

func (h bcryptHash) matches(password []byte) bool {
	switch h.prefix {
	case djangoBcryptSHA256:
		sum := sha256.Sum256(password)
		password = hex.AppendEncode(nil, sum[:])
	case authgearBcryptSHA512:
		sum := sha512.Sum512(password)
		password = sum[:]
	}
	// The products that made these hashes ignored all but the first 72 bytes.
	return bcrypt.CompareHashAndPassword([]byte(h.text), password[:min(len(password), 72)]) == nil
}

func (h bcryptHash) String() string { return h.prefix + h.text }

type pbkdf2Hash struct {
	salted
	function   string
	iterations int
}

// pbkdf2Function returns nil for an unknown name.
func pbkdf2Function(name string) func() hash.Hash {
	switch name {
	case "sha1":
		return sha1.New
	case "sha256":
		return sha256.New
	case "sha512":
		return sha512.New
	}
	return nil
}

func (h pbkdf2Hash) bounds() []bound {
	size := pbkdf2Function(h.function)().Size()
	blocks := max((len(h.digest)+size-1)/size, 1)
	return h.boundsWith(bound{"iterations", h.iterations, 1, maxPBKDF2Rounds / blocks})
}

func (h pbkdf2Hash) memoryKiB() int { return 1 }

func (h pbkdf2Hash) matches(password []byte) bool {
	digest, err := pbkdf2.Key(pbkdf2Function(h.function), string(password), h.salt, h.iterations, len(h.digest))
	return err == nil && h.is(digest)
}

func (h pbkdf2Hash) String() string {
	return fmt.Sprintf("$pbkdf2-%s$i=%d,l=%d$%s", h.function, h.iterations, len(h.digest), h.encoded())
}

type scryptHash struct {
	salted
	logN, blockSize, parallelism int
}

func (h scryptHash) bounds() []bound {
	return h.boundsWith(
		bound{"log2 of N", h.logN, 1, maxScryptLogN},
		bound{"block size", h.blockSize, 1, maxScryptBlockSize},
		bound{"parallelism", h.parallelism, 1, maxParallelism},
		bound{"memory_kib", h.memoryKiB(), 0, memoryBudgetKiB})
}

func (h scryptHash) memoryKiB() int { return h.blockSize << uint(h.logN) / 8 }

func (h scryptHash) matches(password []byte) bool {
	digest, err := scrypt.Key(password, h.salt, 1<<h.logN, h.blockSize, h.parallelism, len(h.digest))
	return err == nil && h.is(digest)
}

func (h scryptHash) String() string { return "$scrypt$" + h.costAndDigest() }

func (h scryptHash) costAndDigest() string {
	return fmt.Sprintf("ln=%d,r=%d,p=%d$%s", h.logN, h.blockSize, h.parallelism, h.encoded())
}

// firebaseHash is the project's signer key, encrypted under the scrypt of the password.
type firebaseHash struct {
	scryptHash
	separator, signerKey []byte
}

func (h firebaseHash) bounds() []bound {
	return append(h.scryptHash.bounds(),
		bound{"salt separator length", len(h.separator), 0, 256},
		bound{"signer key length", len(h.signerKey), len(h.digest), len(h.digest)})
}

func (h firebaseHash) matches(password []byte) bool {
	key, err := scrypt.Key(password, slices.Concat(h.salt, h.separator), 1<<h.logN, h.blockSize, h.parallelism, 32)
	if err != nil {
		return false
	}
	digest := make([]byte, len(h.signerKey))
	cipher.NewCTR(must(aes.NewCipher(key)), make([]byte, aes.BlockSize)).XORKeyStream(digest, h.signerKey) //nolint:gosec // Firebase defines its hash so.
	return h.is(digest)
}

func (h firebaseHash) String() string {
	return "$firescrypt$" + h.costAndDigest() + "$" + phcBase64(h.separator) + "$" + phcBase64(h.signerKey)
}
