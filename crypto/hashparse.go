package crypto

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"golang.org/x/crypto/argon2"
)

const maxHashLength = 2048

var errUnknownHash = errors.New("the hash is not in a known format: bcrypt, Argon2, PBKDF2, scrypt or Firebase scrypt")

// parseHash reads any supported spelling, and refuses costs over the caps.
func parseHash(text string) (passwordHash, error) {
	if len(text) > maxHashLength {
		return nil, errUnknownHash
	}
	f := &hashFields{rest: strings.Split(text, "$")}
	hash := f.django()
	if err := f.finish(); err != nil {
		return nil, err
	}
	return hash, checkBounds(hash.bounds())
}

// django reads the name that Django puts before the first $, where other products put nothing.
func (f *hashFields) django() passwordHash {
	switch name := f.next(); name {
	case "", "argon2":
		return f.modular()
	case "bcrypt":
		return f.wrappedBcrypt("")
	case "bcrypt_sha256":
		return f.wrappedBcrypt(djangoBcryptSHA256)
	case "pbkdf2_sha1", "pbkdf2_sha256", "pbkdf2_sha512":
		iterations, salt := f.number(f.next(), "iteration count"), []byte(f.next())
		return pbkdf2Hash{salted{salt, f.bytes(f.next(), "digest")}, strings.TrimPrefix(name, "pbkdf2_"), iterations}
	case "scrypt":
		logN, salt := f.log2(f.number(f.next(), "N")), []byte(f.next())
		r, p := f.number(f.next(), "block size"), f.number(f.next(), "parallelism")
		return scryptHash{salted{salt, f.bytes(f.next(), "digest")}, logN, r, p}
	}
	f.err = errUnknownHash
	return nil
}

// modular reads the forms that start with $name$.
func (f *hashFields) modular() passwordHash {
	switch name := f.next(); name {
	case "2a", "2b", "2y":
		return f.bcrypt(name, "")
	case "bcrypt-sha512":
		return f.wrappedBcrypt(authgearBcryptSHA512)
	case argon2i, argon2id:
		return f.argon2(name)
	case "pbkdf2": // passlib's name for SHA-1
		return f.pbkdf2("sha1")
	case "pbkdf2-sha1", "pbkdf2-sha256", "pbkdf2-sha512":
		return f.pbkdf2(strings.TrimPrefix(name, "pbkdf2-"))
	case "scrypt":
		return f.scrypt(f.next(), "ln")
	case "firescrypt":
		return firebaseHash{f.scrypt(f.next(), "ln"), f.bytes(f.next(), "salt separator"), f.bytes(f.next(), "signer key")}
	case "fbscrypt":
		list := f.next()
		f.require(param(list, "v") == "1", "version")
		return firebaseHash{f.scrypt(list, "n"), f.bytes(param(list, "ss"), "salt separator"), f.bytes(param(list, "sk"), "signer key")}
	}
	f.err = errUnknownHash
	return nil
}

// wrappedBcrypt reads a whole bcrypt hash after another name.
func (f *hashFields) wrappedBcrypt(prefix string) bcryptHash {
	f.require(f.next() == "", "prefix")
	return f.bcrypt(f.next(), prefix)
}

func (f *hashFields) bcrypt(version, prefix string) bcryptHash {
	const alphabet = "./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
	cost, body := f.next(), f.next()
	f.require(version == "2a" || version == "2b" || version == "2y", "version")
	f.require(len(cost) == 2, "bcrypt cost")
	f.require(len(body) == 53 && strings.Trim(body, alphabet) == "", "digest")
	return bcryptHash{"$" + version + "$" + cost + "$" + body, f.number(cost, "bcrypt cost"), prefix}
}

func (f *hashFields) argon2(variant string) argon2Hash {
	f.require(param(f.next(), "v") == strconv.Itoa(argon2.Version), "version (only v=19 is supported)")
	list := f.next()
	return argon2Hash{f.salted(), variant, f.cost(list, "m"), f.cost(list, "t"), f.cost(list, "p")}
}

func (f *hashFields) pbkdf2(function string) pbkdf2Hash {
	iterations := f.next() // passlib writes a bare number
	if strings.Contains(iterations, "=") {
		iterations = param(iterations, "i")
	}
	return pbkdf2Hash{f.salted(), function, f.number(iterations, "iteration count")}
}

func (f *hashFields) scrypt(list, logName string) scryptHash {
	logN := f.cost(list, logName)
	if logN >= 1024 { // Kratos writes N itself under this name
		logN = f.log2(logN)
	}
	return scryptHash{f.salted(), logN, f.cost(list, "r"), f.cost(list, "p")}
}

// hashFields reads the $-separated fields of a hash in order, and remembers the first fault.
type hashFields struct {
	rest []string
	err  error
}

func (f *hashFields) require(ok bool, part string) {
	if !ok && f.err == nil {
		f.err = fmt.Errorf("the hash has a missing or malformed %s", part)
	}
}

func (f *hashFields) next() string {
	f.require(len(f.rest) > 0, "ending")
	if len(f.rest) == 0 {
		return ""
	}
	field := f.rest[0]
	f.rest = f.rest[1:]
	return field
}

func (f *hashFields) finish() error {
	f.require(len(f.rest) == 0, "ending")
	return f.err
}

func (f *hashFields) number(text, part string) int {
	n, err := strconv.ParseUint(text, 10, 31)
	f.require(err == nil, part)
	return int(n)
}

func (f *hashFields) cost(list, name string) int {
	return f.number(param(list, name), "parameter "+name)
}

func (f *hashFields) log2(n int) int {
	f.require(bits.OnesCount(uint(n)) == 1, "N")
	return bits.TrailingZeros(uint(n))
}

func (f *hashFields) salted() salted {
	return salted{f.bytes(f.next(), "salt"), f.bytes(f.next(), "digest")}
}

// bytes decodes base64, padded or not, in the standard, URL-safe or passlib alphabet.
func (f *hashFields) bytes(text, part string) []byte {
	standard := strings.Map(func(r rune) rune {
		switch r {
		case '-', '.':
			return '+'
		case '_':
			return '/'
		}
		return r
	}, strings.TrimRight(text, "="))
	b, err := base64.RawStdEncoding.DecodeString(standard)
	f.require(err == nil, part)
	return b
}

// param finds a value in a list such as m=19456,t=2,p=1.
func param(list, name string) string {
	for item := range strings.SplitSeq(list, ",") {
		if key, value, _ := strings.Cut(item, "="); key == name {
			return value
		}
	}
	return ""
}
