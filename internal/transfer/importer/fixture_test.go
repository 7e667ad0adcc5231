package importer_test

import (
	"bytes"
	"encoding/base32"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/text/loginid"
	"authflow/internal/transfer/importer"
	"authflow/store"
)

// What testdata/import/README.md says of the samples.
const (
	samplePassword = "café-window-42"
	sampleTOTP     = "ONQW24DMMUWXI33UOAWWWZLZFUYDAMBR"
	sampleHash     = "$2a$04$9zR3noJbjPdPn9CHxstWwu960PPF86orMPEOZeKdrNIFIws8wWyGe"
)

func sampleOptions() importer.Options {
	return importer.Options{Firebase: importer.FirebaseParams{
		SignerKey:     "OaXgSq/3RV2YUMYFNk9RTBEyTOZAFpYNI9XcV9P/2PSac5Roq4BJvxju+CDNsa1skBX4OFVrx/rUE4sj/fmGxw==",
		SaltSeparator: "Bw==", Rounds: 8, MemCost: 10,
	}}
}

func sample(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../../testdata/import", name))
	must(t, err)
	return string(text)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

// tenant is an empty tenant with every type of login ID, and Google as the provider "work".
type tenant struct {
	importer.Target
	t   testing.TB
	now time.Time
}

func newTenant(t testing.TB) *tenant {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "users.db")})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	loginIDs := loginid.DefaultSettings()
	loginIDs.Keys = []loginid.Key{{Type: loginid.Email}, {Type: loginid.Phone}, {Type: loginid.Username}}
	n := &tenant{t: t, now: time.Date(2026, 3, 14, 9, 0, 0, 0, time.UTC)}
	n.Target = importer.Target{
		Store: db.Tenant("default"), Keys: crypto.NewKeyring(n.now).Tenant("default"), LoginIDs: &loginIDs,
		ProviderAliases: map[string]string{"google": "work"}, Now: func() time.Time { return n.now },
		ScratchDir: t.TempDir(),
	}
	return n
}

// report is all that an import says.
type report struct {
	importer.Summary
	lines []string
	err   error
}

func (r report) counts() string {
	return fmt.Sprintf("%s: %d imported, %d completed, %d skipped, %d failed", r.Format, r.Imported, r.Completed, r.Skipped, r.Failed)
}

func (n *tenant) try(file string, options importer.Options) (r report) {
	options.BadRow = func(bad importer.Report) { r.lines = append(r.lines, fmt.Sprintf("%d: %s", bad.Line, bad.Message)) }
	r.Summary, r.err = importer.Import(n.t.Context(), strings.NewReader(file), n.Target, options)
	return r
}

func (n *tenant) load(file string) report {
	n.t.Helper()
	r := n.try(file, sampleOptions())
	must(n.t, r.err)
	return r
}

func (n *tenant) export(format importer.Format) string {
	n.t.Helper()
	var out bytes.Buffer
	must(n.t, importer.Export(n.t.Context(), &out, importer.Source{Store: n.Store, Keys: n.Keys, Now: n.Now}, format))
	return out.String()
}

func (n *tenant) user(email string) *store.User {
	n.t.Helper()
	u, err := n.Store.UserByIdentity(n.t.Context(), store.ByEmail, email)
	must(n.t, err)
	return u
}

// users describes every user, one to a line.
func (n *tenant) users() string {
	n.t.Helper()
	users, err := n.Store.Users(n.t.Context(), store.Query{})
	must(n.t, err)
	var lines []string
	for _, u := range users {
		lines = append(lines, n.describe(u))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// describe puts a user into words. A ! marks a verified address, and a ? one that must be proved;
// "password" and "totp" appear only if they are the samples' own.
func (n *tenant) describe(u *store.User) string {
	var words []string
	say := func(when bool, word string) {
		if when {
			words = append(words, word)
		}
	}
	for _, i := range u.Identities {
		say(i.Verified, i.Key+"!")
		say(!i.Verified && !i.MustVerify, i.Key)
		say(i.MustVerify, i.Key+"?")
	}
	name := strings.TrimSpace(u.Profile.Name + u.Profile.GivenName + " " + u.Profile.FamilyName)
	say(name != "", "<"+name+">")
	for _, a := range u.Authenticators {
		say(a.Hash != "" && n.isSamplePassword(a.Hash), "password")
		say(a.MustChange, "must-change")
		say(a.TOTP != nil && n.isSampleTOTP(a.TOTP), "totp")
		say(a.Target != "", "code:"+a.Target)
	}
	say(len(u.Groups) > 0, fmt.Sprint("groups", u.Groups))
	say(len(u.Profile.Custom) > 0, fmt.Sprint("custom", slices.Sorted(maps.Keys(u.Profile.Custom))))
	say(!u.CreatedAt.Equal(n.now), "since:"+u.CreatedAt.Format(time.DateOnly))
	say(u.Disabled, "disabled")
	return strings.Join(words, " ")
}

func (n *tenant) isSamplePassword(hash string) bool {
	ok, _, err := crypto.NewHasher(1, 1).Verify(n.t.Context(), crypto.DefaultHashSettings(), hash, samplePassword)
	must(n.t, err)
	return ok
}

func (n *tenant) isSampleTOTP(totp *store.TOTP) bool {
	key, err := n.Keys.Decrypt(crypto.TOTPSecret, totp.Secret)
	must(n.t, err)
	return base32.StdEncoding.EncodeToString(key) == sampleTOTP
}

func lines(each ...string) string { return strings.Join(each, "\n") }
