package importer

import (
	"encoding/hex"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/text/loginid"
	"authflow/store"
)

const (
	exportVersion                = 1
	exportPurpose crypto.Purpose = "export"
)

// exportedUser is a line of our own export: the stored user, with TOTP secrets decrypted.
type exportedUser struct {
	Authflow int `json:"authflow"`
	store.User
	// Version hides the credential version, which an import sets anew.
	Version int64            `json:"version,omitempty"`
	Records []exportedRecord `json:"opaque_records,omitempty"`
	// Keys tells whether the reader has the keys under which the recovery codes were hashed.
	Keys string `json:"keys,omitempty"`
}

type exportedRecord struct {
	Name      string    `json:"name"`
	Data      []byte    `json:"data"`
	Version   int64     `json:"version,omitempty"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

func fingerprint(keys *crypto.Keys) string {
	mac := keys.MAC(exportPurpose)
	return hex.EncodeToString(mac[:8])
}

func (d *draft) fromAuthflow(data []byte) {
	var e exportedUser
	if !d.decode(data, &e) {
		return
	}
	if e.Authflow != exportVersion {
		d.failf("the row is not in version %d of authflow's export format", exportVersion)
		return
	}
	d.user, d.hasID, d.restored = e.User, e.ID != "", true
	for i := range d.user.Identities {
		d.restoreIdentity(&d.user.Identities[i])
	}
	for i := range d.user.Authenticators {
		d.restoreAuthenticator(&d.user.Authenticators[i])
	}
	for i, past := range d.user.PasswordHistory {
		d.user.PasswordHistory[i].Hash = d.storedHash(past.Hash)
	}
	for _, r := range e.Records {
		d.records = append(d.records, store.Record{Name: r.Name, Data: r.Data, Version: r.Version, ExpiresAt: r.ExpiresAt})
	}
	if len(d.user.RecoveryCodes) > 0 && e.Keys != fingerprint(d.run.Keys) {
		d.user.RecoveryCodes = nil
		d.warn("recovery codes work only in the installation and tenant that made them; the user needs new ones")
	}
}

// restoreIdentity makes the keys anew, as this tenant may have other rules for case and dots.
func (d *draft) restoreIdentity(identity *store.Identity) {
	if identity.Type != store.ByProvider {
		id, _ := d.parse(identity.Type, identity.Value)
		// What was stored as it was typed stays so: it is what was verified, and the mended spelling may be another user's.
		if identity.Key = id.Literal; id.Literal == "" {
			identity.Key, identity.Value = id.Key, id.Value
		}
	} else if id, err := d.run.LoginIDs.Parse(loginid.Email, identity.Value); err == nil && identity.EmailKey != "" {
		identity.EmailKey = id.Key
	}
}

func (d *draft) restoreAuthenticator(a *store.Authenticator) {
	switch {
	case a.Method == store.SecondaryTOTP && a.TOTP != nil && len(a.TOTP.Secret) >= minTOTPKeyBytes:
		a.TOTP.Secret = d.run.Keys.Encrypt(crypto.TOTPSecret, a.TOTP.Secret)
	case slices.Contains([]store.Method{store.PrimaryPassword, store.SecondaryPassword, store.PrehashedPassword}, a.Method):
		a.Hash = d.storedHash(a.Hash)
	case a.Method == store.PrimaryPasskey && a.Passkey != nil && len(a.Passkey.CredentialID) > 0:
	case (a.Method == store.SecondaryEmailCode || a.Method == store.SecondarySMSCode) && a.Target != "":
	case a.Method == store.PrimaryEmailCode || a.Method == store.PrimarySMSCode:
	default:
		d.failf("an authenticator is incomplete, or of an unknown method")
	}
}
