package importer

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"authflow/crypto"
	"authflow/store"
)

// FirebaseParams are a project's password hash parameters, which its console shows and its export leaves out.
type FirebaseParams struct {
	// SignerKey and SaltSeparator are in base64.
	SignerKey, SaltSeparator string
	Rounds, MemCost          int
}

// ErrFirebaseParams stops an import at the first hash that needs them.
var ErrFirebaseParams = errors.New("password hashes from Firebase need --firebase-signer-key, --firebase-salt-separator, " +
	"--firebase-rounds and --firebase-mem-cost, from the console's Authentication > Users > Password hash parameters")

// decode returns nil if there are no parameters, and refuses those under which every row would fail.
func (p FirebaseParams) decode() (*crypto.FirebaseParams, error) {
	if p.SignerKey == "" {
		return nil, nil
	}
	if p.SaltSeparator == "" || p.Rounds == 0 || p.MemCost == 0 {
		return nil, ErrFirebaseParams
	}
	key, keyErr := decodeBase64(p.SignerKey)
	separator, separatorErr := decodeBase64(p.SaltSeparator)
	if keyErr != nil || separatorErr != nil {
		return nil, errors.New("the Firebase signer key or salt separator is not base64")
	}
	decoded := crypto.FirebaseParams{SignerKey: key, SaltSeparator: separator, Rounds: p.Rounds, MemCost: p.MemCost}
	// A hash is as long as the signer key, so that can stand in for one.
	if _, err := crypto.FirebaseHash(decoded, make([]byte, 16), key); err != nil {
		return nil, fmt.Errorf("the Firebase hash parameters cannot be used: %w", err)
	}
	return &decoded, nil
}

type firebaseUser struct {
	ID            string            `json:"localId"`
	Email         string            `json:"email"`
	EmailVerified flag              `json:"emailVerified"`
	Hash          string            `json:"passwordHash"`
	Salt          string            `json:"salt"`
	Name          string            `json:"displayName"`
	Photo         string            `json:"photoUrl"`
	Phone         string            `json:"phoneNumber"`
	Disabled      flag              `json:"disabled"`
	CreatedAt     text              `json:"createdAt"`
	Claims        text              `json:"customAttributes"`
	Accounts      []firebaseAccount `json:"providerUserInfo"`
	Factors       []struct {
		Phone string `json:"phoneInfo"`
	} `json:"mfaInfo"`
}

type firebaseAccount struct {
	Provider string `json:"providerId"`
	Subject  string `json:"rawId"`
	Email    string `json:"email"`
}

func (d *draft) fromFirebaseJSON(data []byte) {
	var f firebaseUser
	if d.decode(data, &f) {
		d.fromFirebase(&f)
	}
}

func (d *draft) fromFirebase(f *firebaseUser) {
	d.user.Profile = store.Profile{Name: f.Name, Picture: f.Photo}
	d.custom("custom_claims", json.RawMessage(f.Claims))
	d.createdAt(string(f.CreatedAt))
	d.disableIf(bool(f.Disabled))
	d.loginID(store.ByEmail, f.Email, bool(f.EmailVerified))
	// Firebase records a number only once it has received a code.
	d.loginID(store.ByPhone, f.Phone, true)
	d.identify("firebase", f.ID)
	for _, account := range f.Accounts {
		if !isOwnConnection(account.Provider) {
			d.link(account.Provider, account.Subject, account.Email)
		}
	}
	for _, factor := range f.Factors {
		if d.codeFactor(store.ByPhone, factor.Phone); factor.Phone == "" {
			d.loseFactor(factorWithoutSecret)
		}
	}
	if f.Hash != "" {
		d.firebasePassword(f.Hash, f.Salt)
	}
}

func (d *draft) firebasePassword(encodedHash, encodedSalt string) {
	salt, digest := d.saltAndDigest(encodedSalt, encodedHash)
	switch {
	case string(digest) == "REDACTED":
		d.failf("the password hash is redacted; export with an account that may read hashes")
	case d.run.firebase == nil:
		d.failf("%w", ErrFirebaseParams)
	default:
		d.password(store.PrimaryPassword, d.usable(crypto.FirebaseHash(*d.run.firebase, salt, digest)), false)
	}
}

// The positions in Firebase's CSV, which has no header. Each provider has four: ID, email, name and photo.
const (
	firebaseID = iota
	firebaseEmail
	firebaseVerified
	firebaseHash
	firebaseSalt
	firebaseName
	firebasePhoto
	firebaseProviders

	firebaseCreatedAt = 23
	firebasePhone     = 25
	firebaseDisabled  = 26
	firebaseClaims    = 27
	firebaseWidth     = 28
)

func isFirebaseRow(cells []string) bool {
	if len(cells) <= firebaseSalt || cells[firebaseID] == "" || cells[firebaseVerified] == "" {
		return false
	}
	_, isFlag := parseFlag(cells[firebaseVerified])
	return isFlag && (cells[firebaseEmail] == "" || strings.Contains(cells[firebaseEmail], "@"))
}

func (d *draft) fromFirebaseCSV(cells []string) {
	if len(cells) > firebaseWidth && !isBlank(cells[firebaseWidth:]) {
		d.warn("cells after the custom claims were not imported; the JSON export has every linked account")
	}
	cells = append(cells, make([]string, max(0, firebaseWidth-len(cells)))...)
	verified, verifiedOK := parseFlag(cells[firebaseVerified])
	disabled, disabledOK := parseFlag(cells[firebaseDisabled])
	if !verifiedOK || !disabledOK {
		d.failf("cell %d or %d is neither true nor false", firebaseVerified+1, firebaseDisabled+1)
	}
	f := firebaseUser{
		ID: cells[firebaseID], Email: cells[firebaseEmail], EmailVerified: flag(verified), Hash: cells[firebaseHash],
		Salt: cells[firebaseSalt], Name: cells[firebaseName], Photo: cells[firebasePhoto], Phone: cells[firebasePhone],
		Disabled: flag(disabled), CreatedAt: text(cells[firebaseCreatedAt]), Claims: text(cells[firebaseClaims]),
	}
	for i, provider := range []string{"google", "facebook", "twitter", "github"} {
		account := cells[firebaseProviders+4*i:]
		if strings.Trim(account[0], "0123456789") != "" {
			d.failf("a spreadsheet has changed the ID of the %s account; import the file as Firebase wrote it", provider)
		}
		if account[0] != "" {
			f.Accounts = append(f.Accounts, firebaseAccount{Provider: provider, Subject: account[0], Email: account[1]})
		}
	}
	d.run.note("Firebase's CSV does not say who has a second factor, so none was imported")
	d.fromFirebase(&f)
}
