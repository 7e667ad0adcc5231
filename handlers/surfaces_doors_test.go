package handlers_test

import (
	"cmp"
	"net/http"
	"strings"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

type object = servertest.J

// verdict is what an answer amounts to. One that fits none of these is its own text.
type verdict string

const (
	secondFactorDue verdict = "a second factor is due"
	wrong           verdict = "wrong credentials"
	disabled        verdict = "the user is disabled"
	closed          verdict = "signup is closed"
	limited         verdict = "too many guesses"
	over            verdict = "the login has been ended"
)

func signedInAs(userID string) verdict { return verdict("signed in as " + userID) }

func signedInBy(tokens *apptest.Tokens) verdict { return signedInAs(apptest.Claim(tokens.ID, "sub")) }

// verdictOn returns the verdict of the one mark that an answer bears.
func verdictOn(response *servertest.Response, marks map[string]verdict) verdict {
	for mark, meaning := range marks {
		if strings.Contains(response.Body, mark) {
			return meaning
		}
	}
	return verdict(response.Body)
}

// visitor is one new browser or app, making one attempt to get in through a surface.
type visitor interface {
	password(address, password string) verdict
	askForCode(address string)
	code(code string) verdict
	totp(code string) verdict
	passkey(address string, key *servertest.Passkey) verdict
	// signUp tries what comes nearest to signing up, and to its end.
	signUp(address string) verdict
}

// enroller is a visitor whose surface can add a passkey. It signs in with an emailed code first.
type enroller interface{ addPasskey(m *member) }

type door struct {
	name string
	open func(world) visitor
	// prehashed says that its passwords are hashed by the client.
	prehashed, signsUp bool
}

var doors = []door{
	{name: "flow API", open: openFlowAPI, signsUp: true},
	{name: "pages", open: openPages, signsUp: true},
	{name: "challenge API", open: openChallengeAPI, signsUp: true, prehashed: true},
	{name: "token API", open: openTokenAPI},
	{name: "factors API", open: openFactorsAPI},
}

type flowVisitor struct {
	world
	client *servertest.Client
	state  *servertest.State
}

func openFlowAPI(w world) visitor { return &flowVisitor{world: w, client: w.Client(w.t)} }

func (v *flowVisitor) at(state *servertest.State) verdict {
	if v.state = state; state.Action() == "prompt_create_passkey" {
		return v.at(state.Input(object{"skip": true}))
	}
	if user := v.client.User(); user != nil {
		return signedInAs(user.ID)
	}
	if state.Action() == "authenticate" && state.Data("options.0.authentication") == "secondary_totp" {
		return secondFactorDue
	}
	return verdictOn(state.Response, map[string]verdict{
		`"InvalidCredentials"`: wrong, `"DisabledUser"`: disabled, `"AuthenticationFlowNoPublicSignup"`: closed,
		`"GuessesPerHour"`: limited, `"AuthenticationFlowNotFound"`: over,
	})
}

func (v *flowVisitor) password(address, password string) verdict {
	return v.at(v.client.Create("login").Identify(address).Password(password))
}

func (v *flowVisitor) askForCode(address string) {
	v.state = v.client.Create("login").Identify(address).Input(object{"authentication": "primary_oob_otp_email", "index": 1})
}

func (v *flowVisitor) code(code string) verdict { return v.at(v.state.Input(object{"code": code})) }

func (v *flowVisitor) totp(code string) verdict {
	return v.at(v.state.Input(object{"authentication": "secondary_totp", "code": code}))
}

func (v *flowVisitor) passkey(_ string, key *servertest.Passkey) verdict {
	state := v.client.Create("login")
	return v.at(state.Input(object{"identification": "passkey", "assertion_response": key.Assert(state.Data("options.1.request_options"))}))
}

func (v *flowVisitor) signUp(address string) verdict {
	state := v.client.Create("signup_login").Identify(address)
	if state.Action() == "verify" {
		state = state.CodeSentTo(address).NewPassword(servertest.Password)
	}
	return v.at(state)
}

func (v *flowVisitor) addPasskey(m *member) {
	v.askForCode(m.address)
	prompt := v.state.CodeSentTo(m.address).Expect("prompt_create_passkey")
	prompt.Input(object{"creation_response": m.passkey.Create(prompt.Data("creation_options"))}).Expect("finished")
}

type challengeVisitor struct {
	world
	request *apptest.Request
	login   *challengetest.Login
}

func openChallengeAPI(w world) visitor { return &challengeVisitor{world: w} }

func (v *challengeVisitor) identify(address, level string) *challengetest.Login {
	v.request = apptest.New(v.t, v.Client(v.t), "app", "").Request("acr_values", level)
	v.login = challengetest.Begin(v.t, v.Server, v.Client(v.t), v.request).Identify(address)
	return v.login
}

func (v *challengeVisitor) at(login *challengetest.Login) verdict {
	switch v.login = login; {
	case login.Next() == "redirect":
		return signedInBy(v.request.Complete(login.Finish()))
	case login.Next() == "totp":
		return secondFactorDue
	case login.Status == http.StatusTooManyRequests:
		return limited
	}
	return verdictOn(login.Response, map[string]verdict{
		`:"invalid"`: wrong, `"identity_id":"disabled"`: disabled, `"identifier_value":"forbidden"`: closed, `:"expired"`: over,
	})
}

func (v *challengeVisitor) password(address, password string) verdict {
	return v.at(v.identify(address, "2").Password(password))
}

func (v *challengeVisitor) askForCode(address string) {
	v.identify(address, "1").Expect("emailed_code")
}
func (v *challengeVisitor) code(code string) verdict { return v.at(v.login.Code(code)) }
func (v *challengeVisitor) totp(code string) verdict { return v.at(v.login.TOTP(code)) }

// passkey asks for a level that needs one, since this API takes a passkey after another factor.
func (v *challengeVisitor) passkey(address string, key *servertest.Passkey) verdict {
	login := v.identify(address, "3")
	if login.Next() == "emailed_code" {
		login = login.Code(v.Code(v.t, address))
	} else {
		login = login.Password(servertest.Password)
	}
	if login.Next() == "webauthn" {
		login = login.Passkey(key)
	}
	return v.at(login)
}

func (v *challengeVisitor) signUp(address string) verdict {
	login := v.identify(address, "2")
	if login.Next() == "emailed_code" {
		login = login.MailedCode().NewPassword(servertest.Password)
	}
	return v.at(login)
}

type tokenVisitor struct {
	world
	client *servertest.Client
	state  string
}

func openTokenAPI(w world) visitor { return &tokenVisitor{world: w, client: w.Client(w.t)} }

func (v *tokenVisitor) post(path string, body object) *servertest.Response {
	body["state_token"] = v.state
	response := v.client.PostJSON("/identity/authorize"+path, body)
	v.state = cmp.Or(response.Field("state_token"), v.state)
	return response
}

func (v *tokenVisitor) at(response *servertest.Response) verdict {
	if response.Field("access_token") != "" {
		return signedInBy(apptest.TokensIn(response))
	}
	return verdictOn(response, map[string]verdict{
		`"mfa_required"`: secondFactorDue, `"invalid_credentials"`: wrong, "user is disabled": disabled,
		"too many attempts": limited, `"invalid_state"`: over,
	})
}

func (v *tokenVisitor) password(address, password string) verdict {
	return v.at(v.post("/token", object{"grant_type": "password", "username": address, "password": password}))
}

func (v *tokenVisitor) askForCode(address string) {
	v.post("/factors/issue", object{"type": "otp", "username": address}).ExpectStatus(http.StatusOK)
}

func (v *tokenVisitor) code(code string) verdict {
	return v.at(v.post("/token", object{"grant_type": "otp", "code": code}))
}

func (v *tokenVisitor) totp(code string) verdict {
	return v.at(v.post("/token", object{"grant_type": "totp", "code": code}))
}

func (v *tokenVisitor) passkey(_ string, key *servertest.Passkey) verdict {
	options := v.post("/factors/issue", object{"type": "passkey"}).Field("options")
	return v.at(v.post("/token", object{"grant_type": "passkey", "credential": string(key.Assert(options))}))
}

func (v *tokenVisitor) signUp(address string) verdict {
	v.expect(v.password(address, servertest.Password), wrong)
	return v.at(v.post("/factors/issue", object{"type": "otp", "username": address}))
}

func (v *tokenVisitor) addPasskey(m *member) {
	v.askForCode(m.address)
	tokens := apptest.TokensIn(v.post("/token", object{"grant_type": "otp", "code": v.Code(v.t, m.address)}))
	v.client, v.state = v.client.With("Authorization", "Bearer "+tokens.Access), ""
	options := v.post("/factors/initialize", object{"factorType": "passkey"}).Field("options")
	v.post("/factors", object{"factorType": "passkey", "value": string(m.passkey.Create(options))}).ExpectStatus(http.StatusOK)
}

type factorsVisitor struct {
	world
	client  *servertest.Client
	request *apptest.Request
	uri     string
}

func openFactorsAPI(w world) visitor {
	request := apptest.New(w.t, w.Client(w.t), "app", "").Request()
	return &factorsVisitor{w, w.Client(w.t), request, request.Push("/authn/par").Field("request_uri")}
}

func (v *factorsVisitor) post(authType string, params ...string) *servertest.Response {
	const header = "server-csrf-token"
	response := v.client.PostForm("/authn/code", apptest.Params(append(params, "request_uri", v.uri, "authType", authType)...))
	if token := response.Header.Get(header); token != "" {
		v.client = v.client.With(header, token)
	}
	return response
}

func (v *factorsVisitor) at(response *servertest.Response) verdict {
	if code := response.Field("code"); code != "" {
		return signedInBy(apptest.TokensIn(v.request.Redeem(code)))
	}
	return verdictOn(response, map[string]verdict{
		`"step_up_required"`: secondFactorDue, "invalid credentials": wrong, "user is disabled": disabled,
		"too many attempts": limited, "begin again": over,
	})
}

func (v *factorsVisitor) password(address, password string) verdict {
	return v.at(v.post("AT_EMPPWD", "username", address, "password", password))
}

func (v *factorsVisitor) askForCode(address string) {
	v.post("AT_OOBEML", "username", address).ExpectStatus(http.StatusAccepted)
}

func (v *factorsVisitor) code(code string) verdict {
	return v.at(v.post("AT_OOBEML", "password", code))
}
func (v *factorsVisitor) totp(code string) verdict {
	return v.at(v.post("AT_EMPOTP", "password", code))
}

func (v *factorsVisitor) passkey(_ string, key *servertest.Passkey) verdict {
	return v.at(v.post("AT_FIDO", "credential", string(key.Assert(v.post("AT_FIDO").Field("options")))))
}

func (v *factorsVisitor) signUp(address string) verdict {
	v.expect(v.password(address, servertest.Password), wrong)
	return v.at(v.post("AT_OOBEML", "username", address))
}
