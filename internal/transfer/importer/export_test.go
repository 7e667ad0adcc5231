package importer_test

import (
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"authflow/internal/transfer/importer"
	"authflow/store"
)

// fullTenant has a user with everything that a user can have.
func fullTenant(t *testing.T) *tenant {
	t.Helper()
	n := newTenant(t)
	n.load(sample(t, "authgear-import.json"))
	zoe := n.user("zoe@example.com")
	zoe.Identities = append(zoe.Identities, store.Identity{
		Type: store.ByProvider, Key: "work:1084", Provider: "work", ProviderType: "google", Value: "z@example.org", EmailKey: "z@example.org", Verified: true,
	})
	zoe.Authenticators = append(zoe.Authenticators, store.Authenticator{
		ID: "key", Method: store.PrimaryPasskey, Name: "Laptop", Passkey: &store.Passkey{CredentialID: []byte{1}, PublicKey: []byte{2}, SignCount: 7},
	})
	zoe.Groups = append(zoe.Groups, "Sales, EMEA")
	zoe.RecoveryCodes = [][]byte{{3}}
	zoe.PasswordHistory = []store.PastPassword{{Hash: sampleHash, ReplacedAt: n.now}}
	zoe.Consents = []store.Consent{{ClientID: "app", Scopes: []string{"openid"}, GrantedAt: n.now}}
	must(t, n.Store.Write(t.Context(), func(tx *store.Tx) error {
		must(t, tx.SaveUser(t.Context(), zoe))
		return tx.PutRecord(t.Context(), store.Record{UserID: zoe.ID, Name: "vault", Data: []byte{0, 255}, Version: 3, ExpiresAt: n.now.Add(time.Hour)})
	}))
	return n
}

func TestAnExportComesBackWhole(t *testing.T) {
	t.Parallel()
	from := fullTenant(t)
	for _, format := range []importer.Format{importer.JSON, importer.CSV, importer.XLSX} {
		to := newTenant(t)
		to.Keys, to.now = from.Keys, from.now.Add(time.Minute)
		r := to.load(from.export(format))
		same(t, "counts", r.counts(), "authflow: 2 imported, 0 completed, 0 skipped, 0 failed")
		same(t, "reports", lines(r.lines...), "")
		same(t, "users", to.export(importer.JSON), from.export(importer.JSON))
	}
}

func TestUnderOtherKeysOnlyRecoveryCodesAreLost(t *testing.T) {
	t.Parallel()
	from, to := fullTenant(t), newTenant(t)
	r := to.load(from.export(importer.JSON))
	same(t, "users", to.users(), from.users())
	same(t, "recovery codes", len(to.user("zoe@example.com").RecoveryCodes), 0)
	wantReports(t, r, "2: recovery codes work only")
}

func TestCellsEditedInAnExportApply(t *testing.T) {
	t.Parallel()
	from, to := newTenant(t), newTenant(t)
	from.load(lines("Email,Name,Password Hash", "jo@example.com,Jo,"+sampleHash))
	to.load(strings.NewReplacer(`,"Jo",`, `,"Joanna",`, `"false","{`, `"TRUE","{`).Replace(from.export(importer.CSV)))
	same(t, "users", to.users(), "jo@example.com <Joanna> password disabled")
}

func TestNoCellOfAnExportIsAFormulaAndEachComesBack(t *testing.T) {
	t.Parallel()
	from, to := newTenant(t), newTenant(t)
	from.load(lines("Email,Phone", "=1+1@example.com,+85240000000"))
	id := from.user("=1+1@example.com").ID
	rapid.Check(t, func(rt *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune("=+-@＝'\";,\t\r\n |a1\\")), 0, 8, -1).Draw(rt, "text")
		_, err := from.Store.UpdateUser(t.Context(), id, func(u *store.User) error {
			custom, err := json.Marshal(text)
			u.Profile = store.Profile{Name: text, Nickname: text, Custom: map[string]json.RawMessage{"note": custom}}
			u.Groups = []string{text}
			return err
		})
		must(t, err)
		export := from.export(importer.CSV)
		for _, separator := range ",;\t" {
			table := csv.NewReader(strings.NewReader(strings.TrimPrefix(export, "\ufeff")))
			table.Comma, table.LazyQuotes, table.FieldsPerRecord = separator, true, -1
			rows, err := table.ReadAll()
			must(t, err)
			for _, cell := range rows[1] {
				if cell = strings.TrimSpace(cell); strings.IndexAny(cell, "=+-@＝") == 0 {
					rt.Fatalf("split at %q, a cell is %q", separator, cell)
				}
			}
		}
		for _, file := range []string{export, from.export(importer.XLSX)} {
			to.load(file)
			if back := to.user("=1+1@example.com"); back.Profile.Name != text || back.Groups[0] != text {
				rt.Fatalf("came back as %q in %q", back.Profile.Name, back.Groups)
			}
			must(t, to.Store.Write(t.Context(), func(tx *store.Tx) error { return tx.DeleteUser(t.Context(), id) }))
		}
	})
}
