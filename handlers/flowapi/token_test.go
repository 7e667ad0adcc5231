package flowapi_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/descope/virtualwebauthn"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const prefix = "authflowstate_"

func TestAFlowOutlivesItsProcess(t *testing.T) {
	first := start(t, "", servertest.AsProcess())
	c := first.Client(t)
	verifying := c.Create("signup").Identify(jo).Expect("verify")
	second := first.Replica()
	first.Kill()

	verifying.Via(second).CodeSentTo(jo).NewPassword(password).Expect("finished")
	c.Via(second).LogIn(jo).Expect("finished")
}

func TestCreatingAndIdentifyingWriteNothing(t *testing.T) {
	s := start(t, unverified+unlimited, servertest.OnSQLite())
	s.SignUp(t, jo)
	database := func() (content []byte) {
		for _, name := range []string{"authflow.db", "authflow.db-wal"} {
			file, err := os.ReadFile(filepath.Join(s.DataDir, name))
			if err != nil {
				t.Fatal(err)
			}
			content = append(content, file...)
		}
		return content
	}
	before, c := database(), s.Client(t)

	for i := range 5000 {
		c.Create("login", servertest.LoginID(jo)).ExpectStatus(200)
		c.Create("signup", servertest.LoginID(fmt.Sprintf("new%d@example.com", i))).ExpectStatus(200)
	}
	c.Create("login").Identify(jo).Retrieve().Expect("authenticate")
	if !bytes.Equal(before, database()) {
		t.Error("the database has changed")
	}
}

func TestOnlyALiveTokenOfOursOpens(t *testing.T) {
	s := start(t, unverified)
	c := s.Client(t)
	c.SignUp(jo)
	live := c.Create("login")
	parts := strings.Split(strings.TrimPrefix(live.Token, prefix), ".")
	header, _ := base64.RawURLEncoding.DecodeString(parts[0])
	expectContains(t, string(header), `"alg":"dir","enc":"A256GCM"`)
	withHeader := func(from, to string) string {
		edited := base64.RawURLEncoding.EncodeToString(bytes.Replace(header, []byte(from), []byte(to), 1))
		return prefix + edited + "." + strings.Join(parts[1:], ".")
	}
	flipped, middle := []byte(live.Token), len(live.Token)-40
	flipped[middle] = map[bool]byte{true: 'B', false: 'A'}[flipped[middle] == 'A']

	for name, token := range map[string]string{
		"made up":           prefix + "5R6NM7HGGKV64538R0QEGY9RQBDM4PZD",
		"without a prefix":  strings.TrimPrefix(live.Token, prefix),
		"truncated":         live.Token[:len(live.Token)-5],
		"altered":           string(flipped),
		"oversized":         live.Token + strings.Repeat("A", 8<<10),
		"another algorithm": withHeader("dir", "A256KW"),
		"compressed":        withHeader("{", `{"zip":"DEF",`),
		"a session cookie":  prefix + c.Cookie("session"),
		"another server's":  servertest.Start(t, unverified).Client(t).Create("login").Token,
	} {
		t.Log(name)
		c.Resume(token).Retrieve().Refused("AuthenticationFlowNotFound")
		c.Resume(token).Identify(jo).Refused("AuthenticationFlowNotFound")
	}

	s.Clock.Advance(20*time.Minute - time.Second)
	late := live.Identify(jo).Expect("authenticate")
	s.Clock.Advance(time.Second)
	late.Password(password).Refused("AuthenticationFlowNotFound")
}

func TestAChangedDefinitionEndsOnlyItsOwnFlows(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	signup, login := s.Client(t).Create("signup").Identify(sam), s.Client(t).Create("login").Identify(jo)
	s.Reload("")

	signup.NewPassword(password).Refused("AuthenticationFlowNotFound")
	login.Password(password).Expect("finished")
}

func TestAChangeOfCredentialsEndsHalfFinishedLogins(t *testing.T) {
	s := start(t, unverified+withTOTP)
	user := s.SignUp(t, jo)
	halfway := s.Client(t).LogIn(jo).Expect("authenticate")
	change(t, s, jo, func(u *store.User) { u.Version++ })

	halfway.Input(J{"authentication": "recovery_code", "recovery_code": user.RecoveryCodes[0]}).Refused("AuthenticationFlowNotFound")
}

func TestLoginTokensStaySmall(t *testing.T) {
	s := start(t, unverified+withPasskeys+withTOTP)
	user := s.SignUp(t, jo)
	identified := s.Client(t).Create("login").Identify(jo)
	halfway := identified.Password(password)
	last := halfway.Input(J{"authentication": "recovery_code", "recovery_code": user.RecoveryCodes[0]}).Expect("prompt_create_passkey")
	for _, state := range []*servertest.State{identified, halfway, last} {
		if len(state.Token) >= 1024 {
			t.Errorf("the token at %s has %d characters", state.Action(), len(state.Token))
		}
	}
}

func TestTheLongestPathFitsIn4096Characters(t *testing.T) {
	t.Parallel()
	provider := providertest.Start(t, "google")
	s := servertest.Start(t, unlimited+everyLoginID+providers(provider.YAML("google"))+`
authentication_flow:
  signup_flows:
  - name: everything
    steps:
    - {type: identify, one_of: [{identification: oauth}]}
    - {type: identify, name: email, one_of: [{identification: email}]}
    - {type: verify, target_step: email}
    - {type: identify, name: phone, one_of: [{identification: phone}]}
    - {type: verify, target_step: phone}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
    - {type: create_authenticator, one_of: [{authentication: secondary_totp}]}
    - {type: create_authenticator, one_of: [{authentication: secondary_password}]}
    - {type: view_recovery_code}
    - {type: prompt_create_passkey}
    - {type: fill_in_user_profile, user_profile: [{pointer: /nickname, required: true}]}
    - {type: identify, one_of: [{identification: username}]}`)
	c, email := s.Client(t), strings.Repeat("a", 40)+"@subdomain.example.com"
	passkey := c.NewPasskey()
	passkey.Credential = virtualwebauthn.NewCredential(virtualwebauthn.KeyTypeRSA)

	state := viaProvider(t, c.CreateNamed("signup", "everything"), provider, "google", ada).
		Identify(email).CodeSentTo(email).
		Identify(phone).Input(J{"channel": "sms"}).CodeSentTo(phone).
		NewPassword(password).Input(J{"authentication": "secondary_totp"})
	state = state.Input(J{"code": s.TOTP(state.Data("secret"))}).
		Input(J{"authentication": "secondary_password", "new_password": password}).
		Input(J{"confirm_recovery_code": true})
	state = state.Input(J{"creation_response": passkey.Create(state.Data("creation_options"))}).
		Input(J{"attributes": []J{{"pointer": "/nickname", "value": "Ada"}}}).Expect("identify")

	t.Logf("the token has %d characters", len(state.Token))
	if len(state.Token) >= 4096 {
		t.Errorf("the token has %d characters", len(state.Token))
	}
	state.Identify("ada").Expect("finished")
	if user := c.User(); len(user.Identities) != 4 || len(user.Authenticators) != 4 {
		t.Errorf("stored %+v", user)
	}
}
