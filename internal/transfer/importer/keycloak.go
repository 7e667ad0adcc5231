package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"

	"authflow/crypto"
	"authflow/store"
)

type keycloakUser struct {
	ID              string                     `json:"id"`
	Username        string                     `json:"username"`
	Email           string                     `json:"email"`
	EmailVerified   flag                       `json:"emailVerified"`
	Enabled         *flag                      `json:"enabled"`
	FirstName       string                     `json:"firstName"`
	LastName        string                     `json:"lastName"`
	CreatedAt       text                       `json:"createdTimestamp"`
	Attributes      map[string]json.RawMessage `json:"attributes"`
	Groups          []string                   `json:"groups"`
	Roles           json.RawMessage            `json:"realmRoles"`
	RequiredActions []string                   `json:"requiredActions"`
	Credentials     []keycloakCredential       `json:"credentials"`
	HasTOTP         flag                       `json:"totp"`
	ServiceOf       string                     `json:"serviceAccountClientId"`
	Accounts        []struct {
		Provider string `json:"identityProvider"`
		Subject  string `json:"userId"`
	} `json:"federatedIdentities"`
}

type keycloakCredential struct {
	Type  string `json:"type"`
	Label string `json:"userLabel"`
	// Secret and Data hold JSON.
	Secret text `json:"secretData"`
	Data   text `json:"credentialData"`

	// Before version 8 these stood in place of both.
	OldValue                       string `json:"hashedSaltedValue"`
	Salt, Algorithm                string
	HashIterations, Digits, Period int
	Temporary                      flag
}

// keycloakSecret is a credential's Secret and Data together.
type keycloakSecret struct {
	Value, Salt, Algorithm  string
	HashIterations          int
	AdditionalParameters    map[string][]string
	SubType, SecretEncoding string
	Digits, Period          int
}

func (d *draft) fromKeycloak(data []byte) {
	var realm struct{ Realm string }
	if json.Unmarshal(data, &realm) == nil && realm.Realm != "" {
		d.failf("this is a realm without users, or one of several; export a single realm with --users realm_file")
		return
	}
	var k keycloakUser
	if !d.decode(data, &k) {
		return
	}
	d.notAUser = k.ServiceOf != ""
	d.user.Profile = store.Profile{GivenName: k.FirstName, FamilyName: k.LastName}
	d.customAttributes(k.Attributes)
	d.custom("roles", k.Roles)
	d.identify("keycloak", k.ID)
	d.createdAt(string(k.CreatedAt))
	d.disableIf(k.Enabled == nil || !bool(*k.Enabled))
	if k.Enabled == nil {
		d.warn(`the row lacks "enabled": true, without which Keycloak keeps a user out, so the user is disabled`)
	}
	d.loginID(store.ByEmail, k.Email, bool(k.EmailVerified))
	d.username(k.Username)
	for _, account := range k.Accounts {
		d.link(outsideAccount{provider: account.Provider, subject: account.Subject})
	}
	for _, path := range k.Groups {
		d.groups(strings.TrimPrefix(path, "/"))
	}
	for _, credential := range k.Credentials {
		d.keycloakCredential(credential, slices.Contains(k.RequiredActions, "UPDATE_PASSWORD"))
	}
	if slices.Contains(k.RequiredActions, "VERIFY_EMAIL") {
		d.run.requireProof(&d.user, store.ByEmail)
	}
	if !d.user.HasSecondFactor() && slices.ContainsFunc(k.RequiredActions, func(action string) bool { return action == "CONFIGURE_TOTP" || action == "webauthn-register" }) {
		d.warn("the user had to enrol a second factor, and is asked to only if secondary_authentication_mode is required")
	}
	if bool(k.HasTOTP) && !d.user.HasSecondFactor() {
		d.loseFactor(factorWithoutSecret)
	}
}

func (d *draft) keycloakCredential(c keycloakCredential, mustChange bool) {
	var s keycloakSecret
	readable := json.Unmarshal([]byte(c.Secret), &s) == nil && json.Unmarshal([]byte(c.Data), &s) == nil
	if !readable && c.OldValue != "" {
		s, readable = keycloakSecret{Value: c.OldValue, Salt: c.Salt, Algorithm: c.Algorithm, HashIterations: c.HashIterations, Digits: c.Digits, Period: c.Period}, true
	}
	switch c.Type = plainName(c.Type); {
	case c.Type == "passwordhistory":
	case c.Type == "webauthnpasswordless":
		d.warn(passkeysLost)
	case c.Type == "password" && readable:
		d.password(store.PrimaryPassword, d.usable(d.keycloakHash(&s)), mustChange || bool(c.Temporary))
	case c.Type == "password":
		d.failf("the password has no hash; export the realm with kc.sh export, as the admin console and API leave hashes out")
	case c.Type != "otp" && c.Type != "totp":
		d.loseFactor(factorOfOtherKind)
	case !readable:
		d.loseFactor(factorWithoutSecret)
	case cmp.Or(s.SubType, "totp") != "totp" || cmp.Or(s.Algorithm, "HmacSHA1") != "HmacSHA1" || cmp.Or(s.Digits, 6) != 6 || cmp.Or(s.Period, 30) != 30:
		d.loseFactor("only TOTP with SHA-1, 6 digits and 30 seconds is supported")
	case strings.EqualFold(s.SecretEncoding, "BASE32"):
		d.base32TOTP(s.Value, c.Label)
	default:
		d.totp([]byte(s.Value), c.Label)
	}
}

func (d *draft) keycloakHash(s *keycloakSecret) (string, error) {
	salt, digest := d.saltAndDigest(s.Salt, s.Value)
	parameter := func(name string) string { return strings.Join(s.AdditionalParameters[name], "") }
	switch s.Algorithm {
	case "pbkdf2", "": // The oldest versions had no other.
		return crypto.PBKDF2Hash("sha1", s.HashIterations, salt, digest)
	case "pbkdf2-sha256", "pbkdf2-sha512":
		return crypto.PBKDF2Hash(strings.TrimPrefix(s.Algorithm, "pbkdf2-"), s.HashIterations, salt, digest)
	case "argon2":
		memory, memoryErr := strconv.Atoi(parameter("memory"))
		lanes, lanesErr := strconv.Atoi(parameter("parallelism"))
		if memoryErr != nil || lanesErr != nil || parameter("version") != "1.3" {
			return "", errors.New("an Argon2 hash needs its memory and parallelism, and version 1.3")
		}
		return crypto.Argon2Hash(parameter("type"), memory, s.HashIterations, lanes, salt, digest)
	default:
		return "", errors.New("it is neither PBKDF2 nor Argon2")
	}
}
