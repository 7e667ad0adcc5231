// Package bots checks a visitor's answer to a test for people: Turnstile, reCAPTCHA v2, or ALTCHA's proof of work.
//
// It only says whether an answer is right. That one serves once is up to the caller.
package bots

import (
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	altcha "github.com/altcha-org/altcha-lib-go/v2"

	"authflow/crypto"
	"authflow/internal/outbound/guarded"
	"authflow/internal/wire/shape"
)

const (
	// Lifetime is how long an answer can be right. The other providers' last less.
	Lifetime = 20 * time.Minute

	verifyTimeout = 10 * time.Second

	purposeWork crypto.Purpose = "proof-of-work"
	// A visitor derives about one and a half times minTries keys of workCost rounds each.
	workCost = 1000
	minTries = 2000
)

// ErrRefused means that the answer is wrong. Any other error means that it could not be checked.
var ErrRefused = errors.New("the answer to the bot check is wrong, has expired or has been used")

// Checker checks the answers of one tenant.
type Checker struct {
	*Provider
	Keys *crypto.Keys
}

// Verify returns a name for a right answer, which is the same for all its spellings.
func (c Checker) Verify(ctx context.Context, response string, from netip.Addr, now time.Time) (name string, err error) {
	if c.Type == ALTCHA {
		return c.verifyWork(response, now)
	}
	address := cmp.Or(c.VerifyURL, map[Type]string{
		Turnstile: "https://challenges.cloudflare.com/turnstile/v0/siteverify", ReCAPTCHA: "https://www.google.com/recaptcha/api/siteverify",
	}[c.Type])
	form := url.Values{"secret": {string(c.SecretKey)}, "response": {response}, "remoteip": {from.String()}}
	answer, err := guarded.Client{Timeout: verifyTimeout, PublicOnly: c.PublicOnly}.
		Post(ctx, address, http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, []byte(form.Encode()))
	if err != nil {
		return "", err
	}
	var verdict struct {
		Success bool     `json:"success"`
		Codes   []string `json:"error-codes"`
	}
	switch err := json.Unmarshal(answer.Body, &verdict); {
	case err == nil && verdict.Success:
		return response, nil
	case err != nil || len(verdict.Codes) == 0 || slices.Contains(verdict.Codes, "internal-error"):
		return "", fmt.Errorf("%s gave no verdict: status %d, error codes %.200q", c.Type, answer.Status, verdict.Codes)
	}
	return "", fmt.Errorf("%w: %.200q", ErrRefused, verdict.Codes)
}

// Challenge returns a new puzzle for ALTCHA's widget. It is signed, so nothing is stored.
func (c Checker) Challenge(now time.Time) (altcha.Challenge, error) {
	tries := minTries + int(new(big.Int).SetBytes(crypto.Random(4)).Int64()%minTries)
	return altcha.CreateChallenge(altcha.CreateChallengeOptions{
		Algorithm: "PBKDF2/SHA-256", DeriveKey: altcha.DeriveKeyPBKDF2(), Cost: workCost, Counter: &tries, ExpiresAt: new(now.Add(Lifetime)),
		HMACSignatureSecret: c.secret("challenge"), HMACKeySignatureSecret: c.secret("key"),
	})
}

func (c Checker) secret(use string) string {
	secret := c.Keys.Derive(purposeWork, use)
	return hex.EncodeToString(secret[:])
}

// verifyWork costs two MACs, since the challenge carries a signature of the key that solves it.
func (c Checker) verifyWork(response string, now time.Time) (name string, err error) {
	var text shape.Base64
	var payload altcha.Payload
	if text.UnmarshalText([]byte(response)) != nil || json.Unmarshal(text, &payload) != nil || now.Unix() >= payload.Challenge.Parameters.ExpiresAt {
		return "", ErrRefused
	}
	result, err := altcha.VerifySolution(altcha.VerifySolutionOptions{
		Challenge: payload.Challenge, Solution: payload.Solution, DeriveKey: altcha.DeriveKeyPBKDF2(),
		HMACSignatureSecret: c.secret("challenge"), HMACKeySignatureSecret: c.secret("key"),
	})
	if err != nil || !result.Verified {
		return "", ErrRefused
	}
	return payload.Challenge.Parameters.Nonce, nil
}
