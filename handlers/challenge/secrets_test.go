package challenge_test

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

func storage(keyHash string) J {
	return J{
		"account_root_key": J{"key_hash": keyHash, "encrypted_key": "SVqIxNjf"},
		"asym_keys":        J{"JTGeadip": J{"encrypted_secret_key": "1dC9viP0"}},
		"pubkey":           "6QvaldZM", "non_identified_pubkey": "MUah4EnF",
	}
}

func inFlow(path string, login *challengetest.Login) string {
	return path + "?" + url.Values{"login_challenge": {login.Challenge}, "identity_id": {login.IdentityID}}.Encode()
}

func TestSecretStorageAndBackup(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, J{"secret_storage": storage("first"), "backup_data": `{"old":true}`})
	v := s.begin()
	done := v.Identify(jo).Password(password)
	v.browser.With("Authorization", "Bearer "+v.Challenge).Get(inFlow("/auth/secret-storage", done)).ExpectStatus(http.StatusOK).
		ExpectField("account_id", id).
		ExpectField("secrets", `{"account_root_key":{"encrypted_key":"SVqIxNjf","key_hash":"first"},`+
			`"asym_keys":{"JTGeadip":{"encrypted_secret_key":"1dC9viP0"}},"box_key_shares":{}}`)
	v.browser.Get(inFlow("/auth/backup", done)).ExpectStatus(http.StatusOK).
		ExpectField("data", `{"old":true}`).ExpectField("version", "1").ExpectField("account_id", id)

	again := s.begin()
	reset := again.Reset(jo).MailedCode().
		Step("reset_password", J{"prehashed_password": challengetest.Prehash(password), "secret_storage": storage("second"), "backup_data": "{}"})
	again.browser.Get(inFlow("/auth/secret-storage", reset)).ExpectField("secrets.account_root_key.key_hash", "second")
	again.browser.Get(inFlow("/auth/backup", reset)).ExpectField("version", "2")
	v.browser.Get(inFlow("/auth/secret-storage", done)).ExpectStatus(http.StatusUnauthorized)

	browser, _ := s.frontEnd(jo)
	browser.Get("/crypto/secret-storage").ExpectField("account_root_key.key_hash", "second")
}

func TestWhoMayReadSecrets(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, J{"secret_storage": storage("jo")})
	s.account("sam@example.com", nil)
	v, sam, byCode := s.begin(), s.begin(), s.begin("acr_values", "1")
	done, samsLogin, coded := v.Identify(jo).Password(password), sam.Identify("sam@example.com").Password(password), byCode.Identify(jo).MailedCode()
	samsLogin.IdentityID = id
	for _, path := range []string{"/auth/secret-storage", "/auth/backup"} {
		refusal := s.Client(t).With("Authorization", "Bearer "+v.Challenge).Get(inFlow(path, done)).ExpectStatus(http.StatusUnauthorized)
		if !strings.Contains(refusal.Field("desc"), "send the cookie authnaccesstoken") {
			t.Errorf("the refusal names no cure: %s", refusal.Body)
		}
		s.Client(t).With("Authorization", "Bearer "+v.browser.Cookie("authnaccesstoken")).Get(inFlow(path, done)).ExpectField("account_id", id)
		sam.browser.Get(inFlow(path, done)).ExpectStatus(http.StatusForbidden).ExpectField("details.login_challenge", "conflict")
		sam.browser.Get(inFlow(path, samsLogin)).ExpectStatus(http.StatusForbidden).ExpectField("details.identity_id", "forbidden")
		byCode.browser.Get(inFlow(path, coded)).ExpectStatus(http.StatusForbidden).ExpectField("origin", "acr").ExpectField("details.required_acr", "2")
		v.browser.Get(path).ExpectStatus(http.StatusBadRequest)
	}

	s.enrolTOTP(id)
	v = s.begin()
	v.browser.Get(inFlow("/auth/secret-storage", v.Identify(jo).Password(password).Expect("totp"))).ExpectStatus(http.StatusForbidden)

	secret := s.enrolTOTP(s.SignUp(t, "kim@example.com").ID)
	v = s.begin()
	v.browser.Get(inFlow("/auth/backup", v.Identify("kim@example.com").MailedCode().TOTP(s.TOTP(secret)))).
		ExpectStatus(http.StatusConflict).ExpectField("details.account_id", "required")
}

func TestAThirdPartysTokenGetsOnlyItsScope(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, J{"secret_storage": storage("jo")})
	browser, _ := s.frontEnd(jo)
	request := apptest.New(t, s.Client(t), "partner", "a-long-secret-of-the-partner").Request("scope", "openid")
	challenge := challengetest.Open(browser, request).Location().Query().Get("consent_challenge")
	onward := browser.PostJSON("/auth/consent", J{"consent_challenge": challenge, "identity_id": id}).Field("redirect_to")

	partner := s.Client(t).With("Authorization", "Bearer "+request.Complete(browser.Get(onward)).Access)
	partner.Get("/auth/userinfo").ExpectField("sub", id).ExpectField("email", "")
	partner.Get("/crypto/secret-storage").ExpectStatus(http.StatusForbidden)
	partner.Send(http.MethodPost, "/auth/logout", "", "").ExpectStatus(http.StatusForbidden)
}

func TestMigratingABackup(t *testing.T) {
	s := start(t, "")
	s.account(jo, J{"backup_data": "{}"})
	v := s.begin()
	target := inFlow("/auth/secret-storage", v.Identify(jo).Password(password))
	v.browser.Get(target).ExpectStatus(http.StatusConflict).ExpectField("details.account_root_key", "required")
	v.browser.PostJSON("/auth/crypto/migration/v2", J{}).ExpectStatus(http.StatusBadRequest)
	v.browser.PostJSON("/auth/crypto/migration/v2", storage("first")).ExpectStatus(http.StatusNoContent)
	v.browser.PostJSON("/auth/crypto/migration/v2", storage("second")).ExpectStatus(http.StatusConflict)
	v.browser.Get(target).ExpectField("secrets.account_root_key.key_hash", "first")
}

func TestOversizeSecretsSetNoPassword(t *testing.T) {
	s := start(t, "")
	creating, large := s.begin("acr_values", "2").Identify(jo).MailedCode(), strings.Repeat("a", 49<<10)
	for field, value := range (J{"secret_storage": storage(large), "backup_data": large}) {
		creating.Step("account_creation", J{"prehashed_password": challengetest.Prehash(password), field: value}).
			ExpectStatus(http.StatusRequestEntityTooLarge).ExpectField("code", "request_entity_too_large")
	}
	creating.NewPassword(password).Expect("redirect")
}

func TestRootKeyShares(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, nil)
	s.account("sam@example.com", nil)
	share := J{"share": "o0hYlc2RurzJTiXldnnOMw", "other_share_hash": "axoGoSxJDiVWru3Sm-vdYQ"}
	const path = "/crypto/root-key-shares/axoGoSxJDiVWru3Sm-vdYQ"

	v := s.begin()
	named := v.Identify(jo)
	s.Client(t).With("Authorization", "Bearer "+v.Challenge).PostJSON("/auth/root-key-shares", share).ExpectStatus(http.StatusUnauthorized)
	named.Password(password)
	s.Client(t).With("Authorization", "Bearer "+v.browser.Cookie("authnaccesstoken")).PostJSON("/auth/root-key-shares", share).
		ExpectStatus(http.StatusCreated).ExpectField("account_id", id).
		ExpectField("share", "o0hYlc2RurzJTiXldnnOMw").ExpectField("other_share_hash", "axoGoSxJDiVWru3Sm-vdYQ")
	v.browser.PostJSON("/auth/account-root-key-shares", J{"share": "a+b/cw==", "other_share_hash": "second"}).ExpectStatus(http.StatusCreated)
	for field, value := range map[string]string{"share": strings.Repeat("a", 1025), "other_share_hash": "a/b"} {
		bad := J{"share": "a", "other_share_hash": "a"}
		bad[field] = value
		v.browser.PostJSON("/auth/root-key-shares", bad).ExpectStatus(http.StatusBadRequest).ExpectField("details."+field, "malformed")
	}

	// Another account can neither read the share nor overwrite it.
	sam, token := s.frontEnd("sam@example.com")
	sam.Get(path).ExpectStatus(http.StatusNotFound)
	share["share"] = "c2Ft"
	sam.PostJSON("/crypto/root-key-shares", share).ExpectStatus(http.StatusForbidden).ExpectField("details.csrf_token", "invalid")
	sam.With("X-CSRF-Token", token).PostJSON("/crypto/root-key-shares", share).ExpectStatus(http.StatusCreated)

	browser, _ := s.frontEnd(jo)
	browser.Get(path).ExpectStatus(http.StatusOK).ExpectField("account_id", id).ExpectField("share", "o0hYlc2RurzJTiXldnnOMw")
	s.Clock.Advance(24 * time.Hour)
	browser, _ = s.frontEnd(jo)
	browser.Get(path).ExpectStatus(http.StatusNotFound)
}

func TestTheOldestShareMakesRoom(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	v := s.begin()
	v.Identify(jo).Password(password)
	read := func(n int) *servertest.Response { return v.browser.Get("/auth/root-key-shares/" + strconv.Itoa(n)) }
	for n := range 33 {
		s.Clock.Advance(time.Second)
		v.browser.PostJSON("/auth/root-key-shares", J{"share": "a", "other_share_hash": strconv.Itoa(n)}).ExpectStatus(http.StatusCreated)
	}
	read(0).ExpectStatus(http.StatusNotFound)
	read(1).ExpectStatus(http.StatusOK)
}

func TestAnotherLoginInTheBrowserLeavesTheFrontEndItsOwnSecrets(t *testing.T) {
	s := start(t, "")
	const sam = "sam@example.com"
	id, samsID := s.account(jo, J{"secret_storage": storage("jo")}), s.account(sam, J{"secret_storage": storage("sam")})
	browser, token := s.frontEnd(jo)
	share := J{"share": "a", "other_share_hash": "a"}

	s.beginIn(browser, "prompt", "login").Identify(sam).Password(password).Expect("redirect")
	browser.Get("/auth/userinfo").ExpectField("sub", id)
	browser.Get("/crypto/secret-storage").ExpectField("account_root_key.key_hash", "jo")
	browser.With("X-CSRF-Token", token).PostJSON("/crypto/root-key-shares", share).ExpectField("account_id", id)
	browser.PostJSON("/auth/root-key-shares", share).ExpectField("account_id", samsID)

	s.beginIn(browser, "prompt", "login").Reset(sam).MailedCode().Expect("reset_password")
	browser.Get("/crypto/secret-storage").ExpectField("account_root_key.key_hash", "jo")
}

func TestAResetMayComeInTheWrapperThatTheProseNames(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	v := s.begin()
	done := v.Reset(jo).MailedCode().
		Step("reset_password", J{"password_reset": J{"prehashed_password": challengetest.Prehash("new"), "backup_data": "{}"}}).Expect("redirect")
	v.browser.Get(inFlow("/auth/backup", done)).ExpectField("data", "{}")
	s.begin().Identify(jo).Password("new").Expect("redirect")
}
