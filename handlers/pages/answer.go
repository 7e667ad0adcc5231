package pages

import (
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"authflow/flow"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/text/typed"
	"authflow/store"
)

// answerIn reads a form whose fields are named as in the flow API.
func (d *driver) answerIn(form url.Values) flow.Answer {
	answer := flow.Answer{
		Identification: flow.Identification(form.Get("identification")),
		LoginID:        d.dialled(form.Get("login_id"), form.Get(regionField)),
		Alias:          form.Get("alias"),

		Authentication:     store.Method(form.Get("authentication")),
		Channel:            notify.Channel(form.Get("channel")),
		Target:             d.dialled(form.Get("target"), form.Get(regionField)),
		Password:           form.Get("password"),
		NewPassword:        form.Get("new_password"),
		Code:               typed.Code(form.Get("code")),
		RecoveryCode:       typed.Code(form.Get("recovery_code")),
		RequestDeviceToken: form.Has("request_device_token"),

		AssertionResponse:   json.RawMessage(form.Get("assertion_response")),
		CreationResponse:    json.RawMessage(form.Get("creation_response")),
		AccountRecoveryCode: typed.Code(form.Get("account_recovery_code")),

		Resend:              form.Has("resend"),
		Check:               form.Has("check"),
		Skip:                form.Has("skip"),
		ConfirmRecoveryCode: form.Has("confirm_recovery_code"),
	}
	if index, err := strconv.Atoi(form.Get("index")); err == nil {
		answer.Index = &index
	}
	if form.Has("login_id") {
		answer.Identification = kindOf(form)
	}
	if answer.Alias != "" {
		answer.RedirectURI = d.URL(callbackPath + url.PathEscape(answer.Alias))
	}
	if form.Has("attributes") {
		answer.Attributes = attributesIn(form)
	}
	return answer
}

// kindOf says which sort of address a form holds. One field may stand for several, which the form lists.
func kindOf(form url.Values) flow.Identification {
	if form.Has("target") {
		return flow.Identification(flow.AddressType(store.Method(form.Get("authentication"))))
	}
	var offered []flow.Identification
	for _, kind := range form["identification"] {
		offered = append(offered, flow.Identification(kind))
	}
	return likeliest(offered, form.Get("login_id"))
}

// likeliest returns the offered kind that a login ID looks most like.
func likeliest(offered []flow.Identification, loginID string) flow.Identification {
	looks := []flow.Identification{flow.WithUsername, flow.WithEmail}
	switch text := typed.Code(loginID); {
	case text == "":
		looks = nil
	case strings.Contains(text, "@"):
		looks = []flow.Identification{flow.WithEmail}
	case strings.HasPrefix(strings.TrimPrefix(text, "("), "+"):
		looks = []flow.Identification{flow.WithPhone}
	case loginid.LooksLikePhone(text):
		looks = []flow.Identification{flow.WithPhone, flow.WithUsername}
	case !strings.ContainsFunc(text, unicode.IsLetter):
		looks = []flow.Identification{flow.WithUsername, flow.WithPhone}
	}
	for _, kind := range append(looks, offered...) {
		if slices.Contains(offered, kind) {
			return kind
		}
	}
	return ""
}

// onlyAnswer returns the answer to a state that offers no choice and needs nothing typed.
func onlyAnswer(data flow.Data) (answer flow.Answer, sends, ok bool) {
	var options []flow.AuthenticationOption
	switch data := data.(type) {
	case *flow.DestinationData:
		return flow.Answer{Index: new(0)}, true, len(data.Options) == 1
	case *flow.AuthenticationData:
		options, answer.Index = data.Options, new(0)
		if len(options) != 1 || flow.AddressType(options[0].Authentication) == "" {
			return answer, false, false
		}
	case *flow.CreateAuthenticatorData:
		options = data.Options
		if len(options) != 1 || isTypedToEnrol(options[0]) {
			return answer, false, false
		}
	default:
		return answer, false, false
	}
	answer.Authentication = options[0].Authentication
	return answer, len(options[0].Channels) > 0, len(options[0].Channels) <= 1
}
