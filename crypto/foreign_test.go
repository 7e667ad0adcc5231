package crypto

import (
	"encoding/base64"
	"strings"
	"testing"
)

// The example in the README of firebase/scrypt.
const (
	firebaseSalt   = "42xEC+ixf3L2lw=="
	firebaseKey    = "jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA=="
	firebaseDigest = "lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ=="
	firescrypt     = "$firescrypt$ln=14,r=8,p=1$" + firebaseSalt + "$" + firebaseDigest + "$Bw==$" + firebaseKey
)

const saltAndDigest = "$c2FsdHNhbHQ$AAAAAAAAAAAAAAAAAAAAAA"

var long = strings.Repeat("x", 100)

// foreignHashes come from the tests of Argon2's reference code and of Django, from Firebase,
// and from libxcrypt, OpenSSL and another bcrypt.
var foreignHashes = []struct{ password, hash string }{
	{"password", "$argon2i$v=19$m=256,t=2,p=1$c29tZXNhbHQ$iekCn0Y3spW+sCcFanM2xBT63UP2sghkUoHLIUpWRS8"},
	{"password", "argon2$argon2id$v=19$m=256,t=2,p=2$c29tZXNhbHQ$bQk8UB/VmZZF4Oo79iDXuL5/0ttZwg2f/5U52iv1cDc"},
	{"lètmein", "pbkdf2_sha256$600000$seasalt$OAXyhAQ/4ZDA9V5RMExt3C1OwQdUpLZ99vm1McFlLRA="},
	{"lètmein", "scrypt$16384$seasalt$8$5$ECMIUp+LMxMSK8xB/IVyba+KYGTI7FTnet025q/1f/vBAVnnP3hdYqJuRi+mJn6ji6ze3Fbb7JEFPKGpuEf5vw=="},
	{"user1password", firescrypt},
	{"user1password", "$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk=" + firebaseKey + "$" + firebaseSalt + "$" + firebaseDigest},
	{"walnut-Lantern-47", "$bcrypt-sha512$$2a$10$Qm7vT1xLr8ZkPw3sHd5nBeDxHXV9pwQ2k5HjSNYnPxChiYE6bjgVG"},
	{"secret", "$2b$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW"},
	{"secret", "$2y$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW"},
	{"secret", "bcrypt$$2a$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW"},
	{long, "$2b$04$abcdefghijklmnopqrstuubzadhGtS2zEF.gu0yd0opP6cVzb.e0i"},
	{long, "bcrypt_sha256$$2b$04$abcdefghijklmnopqrstuut2SshH6UbGkn9RXLOv/njlCqQS.IYXK"},
	{long, "$pbkdf2-sha256$i=100,l=64$++++c2FsdP//MDEyMzQ1Ng$tOHB/+oNnxjm3lsQJuOJMegP4M3FZuP+88HV+3xB5zNzdE9g6cVINetQWqqz9T49q/RBTFsw+fQmkmr5rT0Lag"},
	{"secret", "$pbkdf2-sha512$100$....c2FsdP//MDEyMzQ1Ng$vd2fiIWhf8e8sts5hqWWSnSSEJhnJKnsF0R8cvIiynDxWM5S8ZEQnr2EBlN95AERW/DOEgoaVRGQlvsbu7CS1w"},
	{"secret", "$pbkdf2$100$....c2FsdP//MDEyMzQ1Ng$5rInhUfgaXsl6mEaGFZyUWSy7hc"},
	{"secret", "pbkdf2_sha1$100$seasalt$Mr8rrrB6TsCHdxU2dGFHExKUKgU="},
	{"secret", "$scrypt$ln=10,r=8,p=1$++++c2FsdP//MDEyMzQ1Ng$95kgoVMhaX8a2zFDvT+HxgqkkGblgP/FoFoTMSmjYmg"},
	{"secret", "$scrypt$ln=1024,r=8,p=1$++++c2FsdP//MDEyMzQ1Ng==$95kgoVMhaX8a2zFDvT+HxgqkkGblgP/FoFoTMSmjYmg="},
}

func TestForeignHashesVerify(t *testing.T) {
	for _, c := range foreignHashes {
		stored := must(ParseForeignHash(" " + c.hash + "\r\n"))
		wantVerdict(t, cheap, stored, c.password, true, true)
		wantVerdict(t, cheap, stored, "!"+c.password, false, false)
	}
}

func TestHashesFromParts(t *testing.T) {
	decode := func(s string) []byte { return must(base64.StdEncoding.DecodeString(s)) }
	salt, digest := []byte("saltsalt"), make([]byte, 16)
	firebase := FirebaseParams{SignerKey: decode(firebaseKey), SaltSeparator: []byte{7}, Rounds: 8, MemCost: 14}
	for got, want := range map[string]string{
		must(PBKDF2Hash("sha512", 210000, salt, digest)):                           "$pbkdf2-sha512$i=210000,l=16" + saltAndDigest,
		must(Argon2Hash("id", 102400, 2, 8, salt, digest)):                         "$argon2id$v=19$m=102400,t=2,p=8" + saltAndDigest,
		must(FirebaseHash(firebase, decode(firebaseSalt), decode(firebaseDigest))): must(ParseForeignHash(firescrypt)),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	_, err := PBKDF2Hash("md5", 1, salt, digest)
	wantError(t, err, "sha256")
	_, err = Argon2Hash("d", 64, 1, 1, salt, digest)
	wantError(t, err, "variant")
	_, err = FirebaseHash(firebase, salt, digest)
	wantError(t, err, "signer key")
}

// refusedHashes maps a hash to what its error must name.
var refusedHashes = map[string]string{
	"":        "known format",
	"hunter2": "known format",
	"md5$salt$0123456789abcdef0123456789abcdef":           "known format",
	"$argon2d$v=19$m=64,t=1,p=1" + saltAndDigest:          "known format",
	"$2b$16$" + long[:53]:                                 "bcrypt cost",
	"$2b$10$" + long[:52]:                                 "digest",
	"$argon2id$v=16$m=64,t=1,p=1" + saltAndDigest:         "version",
	"$argon2id$v=19$m=131073,t=1,p=1" + saltAndDigest:     "memory",
	"$argon2id$v=19$m=64,t=11,p=1" + saltAndDigest:        "iterations",
	"$argon2id$v=19$m=64,t=1,p=0" + saltAndDigest:         "parallelism",
	"$argon2id$v=19$m=4294967360,t=1,p=1" + saltAndDigest: "parameter m",
	"$argon2id$v=19$m=64,t=1,p=1$c2FsdHNhbHQ$":            "digest length",
	"$pbkdf2-sha256$i=10000001" + saltAndDigest:           "iterations",
	"$pbkdf2-sha256$i=1" + saltAndDigest + "$more":        "ending",
	"$scrypt$ln=18,r=8,p=1" + saltAndDigest:               "memory",
	"$scrypt$ln=64,r=8,p=1" + saltAndDigest:               "log2 of N",
	"scrypt$1000$salt$8$1$AAAAAAAAAAAAAAAAAAAAAA":         "malformed N",
	reliefPrefix + "m=1,t=1,p=1$c2FsdA==" + saltAndDigest: "digest",
}

func TestBadHashesAreRefusedWithTheCause(t *testing.T) {
	for hash, cause := range refusedHashes {
		_, err := ParseForeignHash(hash)
		wantError(t, err, cause)
		if err != nil && hash != "" && strings.Contains(err.Error(), hash) {
			t.Errorf("the error quotes %q", hash)
		}
	}
}

func FuzzParseForeignHash(f *testing.F) {
	for _, c := range foreignHashes {
		f.Add(c.hash)
	}
	for hash := range refusedHashes {
		f.Add(hash)
	}
	f.Fuzz(func(t *testing.T, text string) {
		stored, err := ParseForeignHash(text)
		if err != nil {
			return
		}
		if again, err := ParseForeignHash(stored); again != stored {
			t.Fatalf("%q reads back as %q: %v", stored, again, err)
		}
		if hash, err := parseHash(stored); err == nil && isQuick(hash) && hash.matches([]byte("no such password")) {
			t.Errorf("%q matches a wrong password", stored)
		}
	})
}

func isQuick(hash passwordHash) bool {
	switch h := hash.(type) {
	case bcryptHash:
		return h.cost <= 4
	case pbkdf2Hash:
		return h.iterations <= 1000
	}
	return hash.memoryKiB() <= 1024
}
