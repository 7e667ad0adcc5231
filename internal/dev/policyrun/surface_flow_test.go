package policyrun_test

import (
	"encoding/json"
	"fmt"
	"strings"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

type object = servertest.J

// flowAPI is one flow of the flow API.
type flowAPI struct {
	*visitor
	// request is a native app's. Without one, the flow ends in a cookie.
	request *apptest.Request
	// then goes on from a recovery.
	then func(*visitor) *screen
}

func (f flowAPI) open(flowType, name string) *screen {
	body := object{"type": flowType, "name": name}
	if f.request != nil {
		body["url_query"] = f.request.Params.Encode()
	}
	return f.at(f.browser.CreateWith(body))
}

// openLinking signs up through an account of the visitor's own that gives the user's address, and chooses to link it.
func openLinking(v *visitor) *screen {
	v.ownAccount = "9000" + v.person.Subject
	away := v.browser.CreateNamed("signup", linkingFlow).Input(inputOf(answer{kind: naming, offer: offer{method: byProvider}}))
	back := v.idp.Approve(v.t, away.Data("oauth_authorization_url"), providertest.Person{Subject: v.ownAccount, Email: v.email, Verified: true})
	offered := away.Input(object{"query": back.Encode()})
	if offered.Data("type") != "account_linking_identification_data" {
		return nil
	}
	return flowAPI{visitor: v}.at(offered.Input(object{"index": 0}))
}

func (v *visitor) isLinked() bool {
	_, err := v.top.Store.UserByIdentity(v.t.Context(), store.ByProvider, store.ProviderKey(providerAlias, v.ownAccount))
	return err == nil
}

func (f flowAPI) at(state *servertest.State) *screen {
	f.sound(state.Response)
	if in := f.admitted(); in != nil {
		return in
	}
	var data struct {
		Type, Secret string
		Address      string `json:"oauth_authorization_url"`
		SentTo       string `json:"masked_display_name"`
		Options      []struct {
			Identification, Authentication way
			Channel                        string
			Request                        json.RawMessage `json:"request_options"`
		}
	}
	action := state.Action()
	if action == "" {
		return nil
	}
	f.must(json.Unmarshal([]byte(state.Field("result.action.data")), &data))
	switch {
	case action == "finished":
		return f.finish(state)
	case action == "prompt_create_passkey":
		return f.at(state.Input(object{"skip": true}))
	case action == "view_recovery_code":
		return f.at(state.Input(object{"confirm_recovery_code": true}))
	case data.Type == "oauth_data":
		return f.at(state.Input(object{"query": f.idp.Approve(f.t, data.Address, f.person).Encode()}))
	}
	s := &screen{
		newApp: data.Secret, asksCode: data.Type == "verify_oob_otp_data", asksPassword: action == "reset_password",
		answer: func(a answer) *screen { return f.at(state.Input(inputOf(a))) },
	}
	if action == "verify_account_recovery_code" {
		s.recoveryTo = kindOf(data.SentTo)
	}
	for i, option := range data.Options {
		if option.Request != nil {
			s.passkeyOptions = says(string(option.Request))
		}
		switch action {
		case "identify":
			s.identifications = append(s.identifications, option.Identification)
		case "authenticate":
			s.offers = append(s.offers, offer{option.Authentication, i})
		case "create_authenticator":
			s.enrols = append(s.enrols, option.Authentication)
		case "select_destination":
			s.destinations = append(s.destinations, map[string]way{"email": byEmail, "sms": byPhone}[option.Channel])
		}
	}
	return s
}

func (f flowAPI) finish(state *servertest.State) *screen {
	switch {
	case f.then != nil:
		f.recovered()
		return f.then(f.visitor)
	case f.request == nil:
		return nil
	}
	code := f.request.Callback(apptest.Finish(f.browser, state)).Get("code")
	if code == "" {
		return nil
	}
	return &screen{idToken: apptest.TokensIn(f.request.Redeem(code)).ID}
}

func kindOf(address string) way {
	if strings.Contains(address, "@") {
		return byEmail
	}
	return byPhone
}

// inputOf spells an answer for the flow API. The pages' fields have the same names.
func inputOf(a answer) object {
	field := map[way]string{
		byEmail: "login_id", byPhone: "login_id", byIDToken: "id_token", byPasskey: "assertion_response", passkeyProof: "assertion_response",
		passwordProof: "password", totp: "code", recoveryCodeProof: "recovery_code",
	}[a.method]
	var value any = a.text
	if field == "assertion_response" {
		value = json.RawMessage(a.text)
	}
	switch a.kind {
	case naming:
		if a.method == byProvider {
			return object{"identification": a.method, "alias": providerAlias, "redirect_uri": "https://ui.example.com/back"}
		}
		return object{"identification": a.method, field: value}
	case proving:
		return object{"authentication": a.method, field: value}
	case sending:
		return object{"authentication": a.method, "index": a.index}
	case enrolling:
		if a.method == totp {
			return object{"authentication": a.method}
		}
		return object{"authentication": a.method, "target": a.text}
	case choosing:
		return object{"index": a.index}
	case entering:
		return object{"code": a.text}
	case recovering:
		return object{"account_recovery_code": a.text}
	case resetting:
		return object{"new_password": a.text}
	}
	panic(fmt.Sprint("no input for ", a))
}
