package flow

import (
	"cmp"
	"encoding/base32"
	"slices"
	"strings"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/internal/text/typed"
	"authflow/store"
)

const (
	purposeNewTOTP crypto.Purpose = "new-totp"

	totpPeriod     = 30
	totpSecretSize = 20
)

func newTOTPSecret(t *turn) []byte {
	secret := t.Keys.Derive(purposeNewTOTP, t.token.Seed)
	return secret[:totpSecretSize]
}

func showTOTP(t *turn) (Data, error) {
	key, err := totp.Generate(totp.GenerateOpts{Issuer: withoutColons(t.Product), AccountName: withoutColons(t.subject().Label()), Secret: newTOTPSecret(t)})
	if err != nil {
		return nil, err
	}
	return &TOTPData{Typed{"create_totp_data"}, key.Secret(), key.URL()}, nil
}

// withoutColons keeps a label to the one colon at which authenticator apps split it.
func withoutColons(text string) string {
	return cmp.Or(strings.Join(strings.Fields(strings.ReplaceAll(text, ":", " ")), " "), "-")
}

// totpStep returns the time step after last whose code was typed, or 0. Clocks may be one step apart.
func totpStep(t *turn, secret []byte, last int64, given string) int64 {
	key, now := base32.StdEncoding.EncodeToString(secret), t.now.Unix()/totpPeriod
	for step := max(now-1, last+1); step <= now+1; step++ {
		options := hotp.ValidateOpts{Digits: otp.DigitsSix, Algorithm: otp.AlgorithmSHA1}
		if right, _ := hotp.ValidateCustom(typed.Code(given), uint64(step), key, options); right { //nolint:gosec // The clock is past 1970.
			return step
		}
	}
	return 0
}

// enrolTOTP needs no limit on guesses: whoever is here has been shown the secret.
func enrolTOTP(t *turn, given string) (*entry, error) {
	secret := newTOTPSecret(t)
	step := totpStep(t, secret, 0, given)
	if step == 0 {
		return nil, guess.Wrong(store.SecondaryTOTP)
	}
	app := &store.TOTP{Secret: t.Keys.Encrypt(crypto.TOTPSecret, secret), LastStep: step}
	return &entry{Enrolled: &store.Authenticator{Method: store.SecondaryTOTP, TOTP: app}}, nil
}

func proveTOTP(t *turn, given string) (*entry, error) {
	err := attempt(t, store.SecondaryTOTP, func() (bool, error) {
		for _, held := range t.stored.Authenticators {
			if held.TOTP == nil {
				continue
			}
			secret, err := t.Keys.Decrypt(crypto.TOTPSecret, held.TOTP.Secret)
			if err != nil {
				return false, err
			}
			if step := totpStep(t, secret, held.TOTP.LastStep, given); step != 0 {
				spendTOTPStep(t, held.TOTP.Secret, step)
				return true, nil
			}
		}
		return false, nil
	})
	return &entry{Proved: store.SecondaryTOTP}, err
}

func spendTOTPStep(t *turn, sealedSecret []byte, step int64) {
	t.spends = append(t.spends, func(c *commit) error {
		for _, held := range c.user.Authenticators {
			if held.TOTP != nil && slices.Equal(held.TOTP.Secret, sealedSecret) && held.TOTP.LastStep < step {
				held.TOTP.LastStep, c.changed = step, true
				return nil
			}
		}
		return guess.Wrong(store.SecondaryTOTP)
	})
}
