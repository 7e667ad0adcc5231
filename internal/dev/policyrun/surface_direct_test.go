package policyrun_test

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// directAPI is the token API or the factors API, in which a request names a factor and the first also names the user.
type directAPI interface {
	// call proves a factor or, with no secret, issues it. State is what the last answer gave to go on with.
	call(state, username string, a answer) reply
}

type reply struct {
	state, idToken         string
	passkeyOptions, newApp string
	issued, enrols         bool
	due                    []offer
}

func openDirectAPI(api directAPI) *screen {
	begin := func(username string, offers ...offer) *screen { return directScreen(api, username, reply{due: offers}) }
	s := begin("")
	s.identifications = []way{byEmail, byPhone, byPasskey}
	s.answer = func(a answer) *screen {
		if a.method == byPasskey {
			return begin("").answer(answer{proving, offer{method: passkeyProof}, a.text})
		}
		return begin(a.text, offer{passwordProof, anyIndex}, offer{emailCode, anyIndex}, offer{smsCode, anyIndex})
	}
	return s
}

const anyIndex = -1

func directScreen(api directAPI, username string, at reply) *screen {
	s := &screen{idToken: at.idToken, offers: at.due, newApp: at.newApp}
	if at.enrols {
		s.offers = nil
		for _, o := range at.due {
			s.enrols = append(s.enrols, o.method)
		}
	}
	state := at.state
	s.passkeyOptions = func() string {
		issued := api.call(state, "", answer{kind: sending, offer: offer{passkeyProof, anyIndex}})
		return issued.passkeyOptions
	}
	s.answer = func(a answer) *screen {
		if a.kind == proving && a.text == "" {
			return nil
		}
		next := api.call(state, username, a)
		if !next.issued {
			if next.idToken == "" && next.due == nil {
				return nil
			}
			return directScreen(api, "", next)
		}
		waiting := directScreen(api, "", reply{state: next.state, newApp: next.newApp})
		enter := waiting.answer
		waiting.asksCode, waiting.answer = true, func(code answer) *screen {
			return enter(answer{map[bool]answerKind{true: entering, false: proving}[a.kind == enrolling], offer{a.method, anyIndex}, code.text})
		}
		return waiting
	}
	return s
}

// methodNamed returns the first method that an API calls by a name. It calls a first and a second factor alike.
func methodNamed(names map[way]string, name string) way {
	all := slices.Concat(secondFactors, firstFactors, []way{recoveryCodeProof})
	return all[slices.IndexFunc(all, func(w way) bool { return names[w] == name })]
}

type tokenAPI struct{ *visitor }

var grantTypes = map[way]string{
	passwordProof: "password", passkeyProof: "passkey", totp: "totp", recoveryCodeProof: "recovery_code",
	emailCode: "otp", smsCode: "otp", secondEmailCode: "otp", secondSMSCode: "otp",
}

func (t tokenAPI) call(state, username string, a answer) reply {
	factor, path := grantTypes[a.method], "/token"
	body := object{"state_token": state, "username": username, "scope": "openid"}
	if a.method.isSent() {
		body["channel"] = map[secrets]string{mailbox: "email", phone: "sms"}[a.method.needs()]
	}
	switch a.kind {
	case sending:
		path, body["type"] = "/factors/issue", factor
		if a.index != anyIndex {
			body["index"] = a.index
		}
	case enrolling:
		path, body["factorType"], body["target"] = "/factors/initialize", factor, a.text
	case entering:
		path, body["factorType"], body["value"] = "/factors", factor, a.text
	default:
		body["grant_type"] = factor
		body[cmp.Or(map[way]string{passwordProof: "password", passkeyProof: "credential"}[a.method], "code")] = a.text
	}
	var got struct {
		Error, Options string
		State          string `json:"state_token"`
		IDToken        string `json:"id_token"`
		Factors        []struct {
			Type     string
			Index    int
			Channels []string
		}
	}
	t.sound(t.browser.PostJSON("/identity/authorize"+path, body)).Decode(&got)
	r := reply{
		state: got.State, idToken: got.IDToken, issued: got.Options != "", enrols: got.Error == "mfa_enrollment_required",
		passkeyOptions: got.Options, newApp: (&servertest.Response{Body: got.Options}).Field("secret"),
	}
	for _, f := range got.Factors {
		method := methodNamed(grantTypes, f.Type)
		if slices.Contains(f.Channels, "sms") {
			method = secondSMSCode
		}
		r.due = append(r.due, offer{method, f.Index})
	}
	return r
}

type factorsAPI struct {
	*visitor
	request *apptest.Request
	uri     string
}

var authTypes = map[way]string{
	passwordProof: "AT_EMPPWD", passkeyProof: "AT_FIDO", totp: "AT_EMPOTP", recoveryCodeProof: "AT_RECOVERY",
	emailCode: "AT_OOBEML", smsCode: "AT_OOBSMS", secondEmailCode: "AT_OOBEML", secondSMSCode: "AT_OOBSMS",
}

func newFactorsAPI(v *visitor) factorsAPI {
	request := v.request(webApp)
	return factorsAPI{v, request, request.Push("/authn/par").Field("request_uri")}
}

func (f factorsAPI) call(state, username string, a answer) reply {
	const header = "server-csrf-token"
	field := "password"
	if a.kind == enrolling {
		field = "target"
	}
	params := apptest.Params("request_uri", f.uri, "authType", authTypes[a.method], "username", username, field, a.text)
	if a.kind == sending && a.index != anyIndex {
		params.Set("index", fmt.Sprint(a.index))
	}
	response := f.sound(f.browser.With(header, state).PostForm("/authn/code", params))
	var got struct {
		Error, Code, Options, Secret string
		SecondFactors                []struct {
			Code  string
			Index int
		}
	}
	response.Decode(&got)
	r := reply{
		state: response.Header.Get(header), issued: response.Status == http.StatusAccepted, enrols: got.Error == "enrollment_required",
		passkeyOptions: got.Options, newApp: got.Secret,
	}
	if got.Code != "" {
		r.idToken = apptest.TokensIn(f.request.Redeem(got.Code)).ID
	}
	for _, factor := range got.SecondFactors {
		r.due = append(r.due, offer{methodNamed(authTypes, factor.Code), factor.Index})
	}
	return r
}
