package pages

import (
	"slices"
	"strconv"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/store"
)

// authenticate shows the form of one method, and the others as buttons.
func (s *screen) authenticate(data *flow.AuthenticationData) {
	held := slices.DeleteFunc(slices.Clone(data.Options), func(option flow.AuthenticationOption) bool { return option.Lacking })
	var chosen store.Method
	if len(held) > 0 {
		chosen = s.chosen(held)
	}
	s.heading("choose", "shield")
	if isTypedToProve(chosen) {
		s.askProof(chosen, data.DeviceTokenEnabled)
	}
	for i, option := range data.Options {
		switch method := option.Authentication; {
		case option.Lacking, method == chosen && isTypedToProve(method):
		case isTypedToProve(method):
			s.offer(s.switchTo(string(method), s.Text("use."+string(method)), methodIcon(method)))
		case option.RequestOptions != nil:
			form := passkeyForm(s, "passkey-get", "assertion_response", s.Text("passkey.use"), option.RequestOptions)
			s.offer(form.With("authentication", string(method)))
		default:
			for _, form := range s.sendForms(option.Channels, option.Form, option.MaskedDisplayName) {
				s.offer(form.With("authentication", string(method)).With("index", strconv.Itoa(i)))
			}
		}
	}
	if len(held) < len(data.Options) {
		s.doWithoutPassword(data.Providers)
	}
	if s.result.Type == flow.Reauth {
		s.Title = s.Text("reauth.title")
	}
}

// doWithoutPassword adds the ways in that lie outside this step, for a user who has no password.
func (s *screen) doWithoutPassword(providers []string) {
	for _, alias := range providers {
		if s.canSendTo(alias) && s.SubjectLink != nil && s.query.Get(flowParam) == "" && s.offersProviders(s.flowType) {
			form := s.providerForm(alias).With("identification", string(flow.WithProvider))
			form.Action = s.at("")
			s.offer(form)
		}
	}
	stranded := len(s.Forms) == 0
	if stranded {
		s.heading("no_password", "password")
	}
	if s.canRecover() {
		s.offer(view.LinkButton(view.Button{Label: s.Text("no_password.set"), Icon: "password", URL: s.link(recoveryPath, hintParam, s.Subject)}))
	}
	if stranded {
		s.Links = append(s.Links, view.Link{Label: s.Text("reauth.other"), URL: s.at("")})
	}
}

func (s *screen) canRecover() bool {
	channels, _ := s.Tenant.Flows.RecoveryOffer()
	return len(channels) > 0
}

// chosen returns the method that the address names, or else the first. Recovery codes are a last resort.
func (s *screen) chosen(options []flow.AuthenticationOption) store.Method {
	var methods []store.Method
	for _, option := range options {
		methods = append(methods, option.Authentication)
	}
	if asked := store.Method(s.query.Get(useParam)); slices.Contains(methods, asked) {
		return asked
	}
	if i := slices.IndexFunc(methods, func(method store.Method) bool { return method != store.RecoveryCode }); i >= 0 {
		return methods[i]
	}
	return store.RecoveryCode
}

func isTypedToProve(method store.Method) bool {
	return slices.Contains([]store.Method{store.PrimaryPassword, store.SecondaryPassword, store.SecondaryTOTP, store.RecoveryCode}, method)
}

func methodIcon(method store.Method) string {
	switch method {
	case store.PrimaryPasskey:
		return "passkey"
	case store.SecondaryTOTP:
		return "shield"
	case store.RecoveryCode:
		return "list"
	}
	if kind := flow.Identification(flow.AddressType(method)); kind != "" {
		return string(kind)
	}
	return "password"
}

func (s *screen) askProof(method store.Method, offersDeviceToken bool) {
	s.heading("prove."+string(method), methodIcon(method))
	var form *view.Form
	switch method {
	case store.SecondaryTOTP:
		form = s.ask(s.codeField("code"))
	case store.RecoveryCode:
		form = s.ask(&view.Field{Name: "recovery_code", Label: s.Text("field.recovery_code"), Autocomplete: "off", Style: "code", Verbatim: true})
	case store.SecondaryPassword:
		form = s.ask(&view.Field{Name: "password", Type: "password", Label: s.Text("field.second_password"), Autocomplete: "off", Verbatim: true})
	default:
		field := &view.Field{Name: "password", Type: "password", Label: s.Text("field.password"), Autocomplete: "current-password", Verbatim: true}
		if s.canRecover() {
			field.Link = &view.Link{Label: s.Text("login.forgot"), URL: s.link(recoveryPath, hintParam, s.Subject)}
		}
		form = s.ask(field)
		form.Username, s.Icon = s.Subject, ""
	}
	form.With("authentication", string(method))
	if offersDeviceToken && method != store.PrimaryPassword {
		s.offerTrust(form)
	}
}

// offerTrust puts its box first, since a code sends itself with its last digit.
func (s *screen) offerTrust(form *view.Form) {
	days := strconv.Itoa(s.Tenant.Settings.Flow.Authentication.DeviceToken.ExpireInDays)
	box := &view.Field{Name: "request_device_token", Type: "checkbox", Label: s.Text("field.trust_device", "days", days)}
	form.Fields = slices.Insert(form.Fields, 0, box)
}
