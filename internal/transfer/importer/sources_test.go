package importer_test

import (
	"cmp"
	"strings"
	"testing"

	"authflow/internal/transfer/importer"
)

func TestAMicrosoftAccountGetsTheKeyOfItsSignInOrAWarning(t *testing.T) {
	t.Parallel()
	const oid, tid, lost = "11111111-2222-3333-4444-555555555555", "aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee", "will not be found"
	authgear := func(profile string) string {
		return `{"sub":"` + sampleID + `","identities":[{"oauth":{"provider_alias":"ms","provider_type":"azureadv2",` +
			`"provider_subject_id":"` + oid + `","user_profile":{` + profile + `}}}]}`
	}
	supabase := func(data string) string {
		return `{"raw_app_meta_data":null,"identities":[{"provider":"azure","provider_id":"pairwise","identity_data":{` + data + `}}]}`
	}
	firebase := func(id string) string {
		return `{"localId":"` + sampleID + `","providerUserInfo":[{"providerId":"microsoft.com","rawId":"` + id + `"}]}`
	}
	for manyTenants, examples := range map[bool][]example{
		true: {
			{authgear(`"tid":"` + tid + `"`), "ms:" + tid + "/" + oid, ""},
			{authgear(""), "ms:" + oid, lost},
			{supabase(`"custom_claims":{"oid":"` + oid + `","tid":"` + tid + `"}`), "ms:" + tid + "/" + oid, ""},
			{supabase(`"iss":"https://login.microsoftonline.com/` + tid + `/v2.0","custom_claims":{"oid":"` + oid + `"}`), "ms:" + tid + "/" + oid, ""},
			{firebase("0123456789abcdef"), "ms:9188040d-6c67-4c5b-b112-36a304b66dad/00000000-0000-0000-0123-456789abcdef", ""},
			{firebase(oid), "microsoft:" + oid, lost},
		},
		false: {
			{authgear(`"tid":"` + tid + `"`), "ms:" + oid, ""},
			{supabase(`"custom_claims":{"oid":"` + oid + `"}`), "ms:" + oid, ""},
			{supabase(""), "azure:pairwise", lost},
			{firebase(oid), "ms:" + oid, ""},
			{`{"user_id":"waad|pairwise","oid":"` + oid + `","identities":[{"provider":"waad","user_id":"pairwise"}]}`, "ms:" + oid + " custom[imported_id]", ""},
		},
	} {
		for _, e := range examples {
			n := newTenant(t)
			n.ProviderAliases["azureadv2"], n.EntraAliases = "ms", map[string]bool{"ms": manyTenants}
			e.check(t, n, importer.Options{})
		}
	}
	checkAll(t, []example{{authgear(""), "ms:" + oid, "configure the azureadv2 provider"}})
}

func TestKeycloaksOlderCredentialsAreImported(t *testing.T) {
	t.Parallel()
	checkAll(t, []example{{`{"email":"jo@example.com","enabled":true,"credentials":[{"type":"password","temporary":true,
		"hashedSaltedValue":"NDCGozsBomS3W1LEJM2leePP9OmYAbsJ45swj6h+SGyKdSzbtzu9PKhYnyxP4o5IxwvjzWqAnGgTxgkzdLubYw==",
		"salt":"c2FtcGxlLXNhbHQtMDAwMQ==","hashIterations":27500,"algorithm":"pbkdf2-sha256","digits":0,"period":0},
		{"type":"totp","hashedSaltedValue":"sample-totp-key-0001","hashIterations":0,"algorithm":"HmacSHA1","digits":6,"period":30}]}`,
		"jo@example.com password must-change totp", ""}})
}

func TestAKeycloakCredentialsTypeIsReadInAnyCase(t *testing.T) {
	t.Parallel()
	checkAll(t, []example{{`{"email":"jo@example.com","enabled":true,"credentials":[{"type":"TOTP ","hashedSaltedValue":"sample-totp-key-0001"}]}`, "jo@example.com totp", ""}})
}

func firebaseRow(cells map[int]string) string {
	row := make([]string, 37)
	for position, cell := range cells {
		row[position] = cell
	}
	row[0], row[2] = sampleID, cmp.Or(row[2], "false")
	return strings.Join(row, ",")
}

func TestFirebasesFilesAreReadAsItsToolWritesThem(t *testing.T) {
	t.Parallel()
	checkAll(t, []example{
		{`{"users":[{"localId":"` + sampleID + `","email":"jo@example.com"}]}`, "jo@example.com", "before version 15.22.4"},
		{`{"users":[{"localId":"a","createdAt":"1706691600000"}]}`, "", "anonymous users"},
		{firebaseRow(map[int]string{23: "1706691600000"}), "", "anonymous users"},
		{firebaseRow(map[int]string{28: "001234.abc.0987", 29: "jo@example.com"}), "apple:001234.abc.0987", ""},
		{firebaseRow(map[int]string{32: "0123456789abcdef"}), "microsoft:0123456789abcdef", "azureadv2"},
		{firebaseRow(map[int]string{1: "jo@example.com", 5: "Doe, Jo", 26: "true"}), "", "slipped"},
	})
	if notes := lines(newTenant(t).load(sample(t, "firebase.json")).Notes...); strings.Contains(notes, "mfaInfo") {
		t.Errorf("a file with second factors got: %s", notes)
	}
	for _, photo := range []string{"https://example.com/w_9,h_9/a.png", "https://example.com/a?crop=0,0,10,10", "https://example.com/a?x=1,2"} {
		for _, google := range []map[int]string{{}, {7: "1084", 8: "jo@example.com", 10: photo}} {
			n, want := newTenant(t), "jo@example.com since:2024-01-31 disabled"
			if len(google) > 0 {
				want = strings.Replace(want, " ", " work:1084 ", 1)
			}
			google[1], google[6], google[23], google[26] = "jo@example.com", photo, "1706691600000", "true"
			example{firebaseRow(google), want, ""}.check(t, n, importer.Options{})
			same(t, "picture", n.user("jo@example.com").Profile.Picture, photo)
		}
	}
}
