package crypto

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strings"
)

const reliefPrefix = "$com.misakey.argon2-relief-v1$"

// ReliefParams tell a client how to run Argon2 itself ("server relief"). The server keeps them
// beside an HMAC of the client's result, and never sees the password.
type ReliefParams struct {
	Memory, Iterations, Parallelism int
	SaltBase64                      string
}

// Check returns what is wrong with parameters from a client. It sets no minimum cost.
func (p ReliefParams) Check() error {
	salt, err := base64.StdEncoding.DecodeString(p.SaltBase64)
	if err != nil || strings.ContainsAny(p.SaltBase64, "\r\n") {
		return errors.New("the hash's salt is not padded standard base64")
	}
	return checkBounds([]bound{
		{"memory", p.Memory, 1, math.MaxInt32},
		{"iterations", p.Iterations, 1, math.MaxInt32},
		{"parallelism", p.Parallelism, 1, math.MaxInt32},
		{"salt length", len(salt), 1, 256},
	})
}

// HashRelief returns the form to store of a client's Argon2 result. The parameters must have
// passed Check.
func HashRelief(p ReliefParams, clientHash []byte) string {
	salt := Random(saltSize)
	return fmt.Sprintf("%sm=%d,t=%d,p=%d$%s$%s", reliefPrefix, p.Memory, p.Iterations, p.Parallelism,
		p.SaltBase64, salted{salt, reliefDigest(salt, clientHash)}.encoded())
}

// VerifyRelief reports whether stored was made from clientHash.
func VerifyRelief(stored string, clientHash []byte) bool {
	h, err := parseRelief(stored)
	return err == nil && h.is(reliefDigest(h.salt, clientHash))
}

// ReliefParamsOf returns the parameters that a client needs to compute its hash again.
func ReliefParamsOf(stored string) (ReliefParams, error) {
	h, err := parseRelief(stored)
	return h.params, err
}

// IsRelief reports whether a stored hash is of the server-relief kind.
func IsRelief(stored string) bool { return strings.HasPrefix(stored, reliefPrefix) }

type reliefHash struct {
	salted
	params ReliefParams
}

func parseRelief(stored string) (reliefHash, error) {
	rest, ok := strings.CutPrefix(stored, reliefPrefix)
	if !ok || len(stored) > maxHashLength {
		return reliefHash{}, errors.New("the hash is not of the Argon2 server-relief kind")
	}
	f := &hashFields{rest: strings.Split(rest, "$")}
	list := f.next()
	params := ReliefParams{f.cost(list, "m"), f.cost(list, "t"), f.cost(list, "p"), f.next()}
	h := reliefHash{f.salted(), params}
	f.require(len(h.digest) == sha256.Size, "digest")
	if err := f.finish(); err != nil {
		return reliefHash{}, err
	}
	return h, params.Check()
}

func reliefDigest(salt, clientHash []byte) []byte {
	mac := hmac.New(sha256.New, salt)
	mac.Write(clientHash)
	return mac.Sum(nil)
}
