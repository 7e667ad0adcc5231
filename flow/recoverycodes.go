package flow

import (
	"crypto/hmac"
	"slices"
	"strconv"

	"authflow/crypto"
	"authflow/store"
)

const (
	purposeNewRecoveryCodes crypto.Purpose = "new-recovery-codes"

	maxRecoveryCodes   = 50
	recoveryCodeLength = 10
)

// recoveryCodes derives a set from its seed, which is all that the token has to carry.
func (t *turn) recoveryCodes(seed string) []string {
	codes := make([]string, t.Settings.Authentication.RecoveryCode.Count)
	for i := range codes {
		secret := t.Keys.Derive(purposeNewRecoveryCodes, seed, strconv.Itoa(i))
		codes[i] = crypto.Crockford(secret[:])[:recoveryCodeLength]
	}
	return codes
}

func (t *turn) hashRecoveryCode(code string) []byte {
	hash := t.Keys.MAC(crypto.RecoveryCodeHash, t.user.ID, crypto.NormalizeCrockford(code))
	return hash[:]
}

func (t *turn) replaceRecoveryCodes(user *store.User, seed string) {
	user.Version++
	user.RecoveryCodes = nil
	for _, code := range t.recoveryCodes(seed) {
		user.RecoveryCodes = append(user.RecoveryCodes, t.hashRecoveryCode(code))
	}
}

func (t *turn) proveRecoveryCode(typed string) (*entry, error) {
	hash := t.hashRecoveryCode(typed)
	matches := func(held []byte) bool { return hmac.Equal(held, hash) }
	err := t.attempt(t.guessAt(store.RecoveryCode), func(store.Counter) (bool, error) {
		return slices.ContainsFunc(t.stored.RecoveryCodes, matches), nil
	})
	if err != nil {
		return nil, err
	}
	t.spends = append(t.spends, func(c *commit) error {
		if !slices.ContainsFunc(c.user.RecoveryCodes, matches) {
			return errWrong(store.RecoveryCode)
		}
		c.user.RecoveryCodes, c.changed = slices.DeleteFunc(c.user.RecoveryCodes, matches), true
		return nil
	})
	return &entry{Proved: store.RecoveryCode}, nil
}
