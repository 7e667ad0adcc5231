package flow

import (
	"crypto/hmac"
	"slices"
	"strconv"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/internal/text/typed"
	"authflow/store"
)

const (
	purposeNewRecoveryCodes crypto.Purpose = "new-recovery-codes"

	maxRecoveryCodes   = 50
	recoveryCodeLength = 10
)

// recoveryCodes derives a set from its seed, which is all that the token has to carry.
func recoveryCodes(t *turn, seed string) []string {
	codes := make([]string, t.Settings.Authentication.RecoveryCode.Count)
	for i := range codes {
		secret := t.Keys.Derive(purposeNewRecoveryCodes, seed, strconv.Itoa(i))
		codes[i] = crypto.Crockford(secret[:])[:recoveryCodeLength]
	}
	return codes
}

func hashRecoveryCode(t *turn, code string) []byte {
	hash := t.Keys.MAC(crypto.RecoveryCodeHash, t.user.ID, crypto.NormalizeCrockford(typed.Code(code)))
	return hash[:]
}

func replaceRecoveryCodes(t *turn, user *store.User, seed string) {
	user.RecoveryCodes = nil
	for _, code := range recoveryCodes(t, seed) {
		user.RecoveryCodes = append(user.RecoveryCodes, hashRecoveryCode(t, code))
	}
}

func proveRecoveryCode(t *turn, typed string) (*entry, error) {
	hash := hashRecoveryCode(t, typed)
	matches := func(held []byte) bool { return hmac.Equal(held, hash) }
	err := attempt(t, store.RecoveryCode, func() (bool, error) {
		return slices.ContainsFunc(t.stored.RecoveryCodes, matches), nil
	})
	if err != nil {
		return nil, err
	}
	t.spends = append(t.spends, func(c *commit) error {
		if !slices.ContainsFunc(c.user.RecoveryCodes, matches) {
			return guess.Wrong(store.RecoveryCode)
		}
		c.user.RecoveryCodes, c.changed = slices.DeleteFunc(c.user.RecoveryCodes, matches), true
		return nil
	})
	return &entry{Proved: store.RecoveryCode}, nil
}
