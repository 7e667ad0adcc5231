package importer

import (
	"encoding/json"
	"errors"
	"fmt"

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
		d.run.hasFirebaseFactors = d.run.hasFirebaseFactors || len(f.Factors) > 0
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
			d.link(outsideAccount{provider: account.Provider, subject: account.Subject, email: account.Email})
		}
	}
	if d.err == nil && f.ID != "" && f.Hash == "" && len(d.user.Identities) == 0 {
		d.notAUser = true
		d.run.note("anonymous users, who have no address, phone number or linked account, were skipped")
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
