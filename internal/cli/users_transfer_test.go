package cli_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestManyBadRowsAreGroupedAndListedOnRequest(t *testing.T) {
	t.Parallel()
	s, list := servertest.Prepare(t, ""), filepath.Join(t.TempDir(), "errors.txt")
	file := "Email,Disabled\n" + strings.Repeat("nobody,\n", 5000) + "jo@example.com,perhaps\n"
	command := s.RunWithInput(file, "users", "import", "-")
	wantFailure(t, command, "line 11: ", "line 5002: disabled", "and 4990 more like line 2: ", "--errors FILE")
	if len(command.Stderr) > 2000 {
		t.Errorf("printed %d bytes", len(command.Stderr))
	}
	wantFailure(t, s.RunWithInput(file, "users", "import", "-", "--errors", list), "5001 of 5001 rows failed")
	if all, err := os.ReadFile(list); err != nil || strings.Count(string(all), "\n") != 5001 {
		t.Errorf("listed %d bytes: %v", len(all), err)
	}
	wantFailure(t, s.RunWithInput("Email\njo@example.com\n", "users", "import", "-", "--errors", list), "--force")
	if users := listUsers(t, s); len(users) > 0 {
		t.Errorf("imported %v, with nowhere to list errors", users)
	}
}

func TestTheListOfErrorsNeverReplacesTheFileToImport(t *testing.T) {
	t.Parallel()
	const users = "Email\njo@example.com\nnobody\n"
	s, dir := servertest.Prepare(t, ""), t.TempDir()
	file, link := filepath.Join(dir, "users.csv"), filepath.Join(dir, "link.csv")
	if err := errors.Join(os.WriteFile(file, []byte(users), 0o600), os.Symlink(file, link)); err != nil {
		t.Fatal(err)
	}
	for _, input := range []string{file, link} {
		wantFailure(t, s.Run("users", "import", input, "--errors", file, "--force"), "is the file to import")
	}
	if kept, err := os.ReadFile(file); err != nil || string(kept) != users {
		t.Errorf("the file holds %q: %v", kept, err)
	}
}

func TestALoginIDStoredAsItWasTypedIsGivenToNoOtherUser(t *testing.T) {
	t.Parallel()
	const curly, trunk = "jo.o’neil@example.com", "+4407400123999"
	s := servertest.Prepare(t, "")
	s.RunWithInput(`{"authflow":1,"identities":[{"type":"email","value":"`+curly+`"},{"type":"phone","value":"`+trunk+`"}]}`, "users", "import", "-")
	wantFailure(t, s.Run("users", "create", "--email", curly), "another user has this email")
	s.MustRun(t, "users", "create", "--email", "al@example.com")
	wantFailure(t, s.Run("users", "update", "al@example.com", "--phone", trunk), "another user has this phone")
	s.MustRun(t, "users", "update", curly, "--email", curly, "--name", "Jo")
}

func TestImportOptionsReachTheFile(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	s.RunWithInput("Email,Name,Phone,Created\njo@example.com,\xa3ukasz,4155552671,03/04/2024\n",
		"users", "import", "-", "--encoding", "windows-1250", "--region", "US", "--date-order", "mdy")
	wantText(t, s.MustRun(t, "users", "export"), "Łukasz", "+14155552671", "2024-03-04")
}

func TestAnExportIsRefusedUnderTheNameOfAnotherKindOfWorkbook(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	wantFailure(t, s.Run("users", "export", filepath.Join(t.TempDir(), "users.ods")), ".ods", ".xlsx")
}

func TestAMicrosoftLinkFollowsTheTenantOfTheConfiguredProvider(t *testing.T) {
	t.Parallel()
	const oid, tid = "11111111-2222-3333-4444-555555555555", "aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee"
	for tenant, key := range map[string]string{"common": `"ms:` + tid + "/" + oid, tid: `"ms:` + oid} {
		s := servertest.Prepare(t, "identity: {oauth: {providers: [{type: azureadv2, alias: ms, client_id: a, client_secret: b, tenant: "+tenant+"}]}}")
		s.RunWithInput(`{"raw_app_meta_data":null,"identities":[{"provider":"azure","provider_id":"pairwise",`+
			`"identity_data":{"custom_claims":{"oid":"`+oid+`","tid":"`+tid+`"}}}]}`, "users", "import", "-")
		wantText(t, s.MustRun(t, "users", "export"), key)
	}
}

func TestAnUnconfirmedAddressIsProvedBeforeItsFirstLogin(t *testing.T) {
	t.Parallel()
	const email, password = "jo@example.com", "café-window-42"
	s := servertest.Start(t, "verification: {claims: {email: {required: false}}}")
	s.RunWithInput("email,encrypted_password,email_confirmed_at\n"+email+",$2a$04$9zR3noJbjPdPn9CHxstWwu960PPF86orMPEOZeKdrNIFIws8wWyGe,\n",
		"users", "import", "-")
	s.Client(t).Create("login").Identify(email).Password(password).Expect("verify").CodeSentTo(email).Expect("finished")
	s.Client(t).Create("login").Identify(email).Password(password).Expect("finished")
}
