package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/text/loginid"
)

func (s *screen) identify(data *flow.IdentificationData) {
	if data.Type == flow.LinkingIdentification {
		s.linkAccount(data)
		return
	}
	var kinds []flow.Identification
	for _, option := range data.Options {
		if option.Identification.IsLoginID() {
			kinds = append(kinds, option.Identification)
		}
	}
	s.introduce()
	if len(kinds) > 0 {
		s.askLoginID(kinds)
	}
	for _, option := range data.Options {
		switch {
		case option.ProviderInfo != nil && s.canSendTo(option.Alias):
			s.Others = append(s.Others, s.providerForm(option.Alias).With("identification", string(flow.WithProvider)))
		case option.RequestOptions != nil:
			s.offerPasskeyLogin(option.RequestOptions)
		}
	}
	if s.query.Get(returnParam) != "" && s.returnAddress() == "" {
		s.Alert = s.Text("error.return_to")
	}
}

// introduce words the first screen of a flow, and links to its neighbours.
func (s *screen) introduce() {
	switch s.result.Type {
	case flow.Account:
		s.heading(strings.ReplaceAll(strings.TrimPrefix(s.path, accountPath+"/"), "/", "."), "")
		s.wordReplacement()
		s.Subject = ""
		return
	case flow.Recovery:
		s.heading("recovery", "password")
		return
	case flow.Signup:
		s.heading("signup", "")
		if s.state == "" {
			s.Links = []view.Link{{Before: s.Text("signup.have_account"), Label: s.Text("login.title"), URL: s.neighbour(loginPath)}}
		}
	case flow.SignupLogin:
		s.heading("signup_login", "")
	default:
		s.heading("login", "")
		if _, err := s.Tenant.Flows.NameFor(s.request, flow.Signup); err == nil && s.state == "" && !s.Tenant.Settings.Flow.Authentication.PublicSignupDisabled {
			s.Links = []view.Link{{Before: s.Text("login.no_account"), Label: s.Text("login.sign_up"), URL: s.neighbour(signupPath)}}
		}
	}
	if app := s.appName(); app != "" {
		s.Lead = s.Text("login.for_app", "app", app)
	}
	if s.result.LoginID != "" {
		s.heading("identify_more", "")
	}
}

func (s *screen) neighbour(path string) string {
	hint := s.refused
	if hint == "" || len(hint) > maxHintBytes {
		hint = s.query.Get(hintParam)
	}
	return s.link(path, hintParam, hint, promptParam, s.query.Get(promptParam))
}

// askLoginID has one field for whatever the visitor has. A new login ID gets a field of its own kind instead.
func (s *screen) askLoginID(kinds []flow.Identification) {
	var hint string
	if s.result.LoginID == "" {
		hint = cmp.Or(s.invitedAddress(), s.hint())
	}
	if s.result.Type != flow.Login && s.result.Type != flow.SignupLogin && !s.suits(kinds, hint) {
		hint = "" // Only a login finds every kind.
	}
	if s.result.Type == flow.Signup {
		chosen := flow.Identification(s.query.Get(useParam))
		if !slices.Contains(kinds, chosen) {
			chosen = likeliest(kinds, hint)
		} else if chosen != likeliest(kinds, hint) {
			hint = ""
		}
		for _, other := range kinds {
			if other != chosen {
				s.Others = append(s.Others, s.switchTo(string(other), s.Text("signup.use."+string(other)), string(other)))
			}
		}
		kinds = []flow.Identification{chosen}
	}
	field := s.addressField("login_id", kinds...)
	field.Value = hint
	if s.result.Type == flow.Login || s.result.Type == flow.SignupLogin {
		field.Autocomplete = "username"
	}
	form := s.ask(field)
	for _, kind := range kinds {
		form.Hidden.Add("identification", string(kind))
	}
}

// suits reports whether a login ID is of one of the kinds, or looks like an attempt at one.
func (s *screen) suits(kinds []flow.Identification, loginID string) bool {
	looks := likeliest([]flow.Identification{flow.WithEmail, flow.WithPhone, flow.WithUsername}, loginID)
	return slices.ContainsFunc(kinds, func(kind flow.Identification) bool {
		_, err := s.Tenant.Settings.Flow.Identity.LoginID.Parse(loginid.Type(kind), loginID)
		return err == nil || kind == looks
	})
}

func (s *screen) addressField(name string, kinds ...flow.Identification) *view.Field {
	var names []string
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(kinds))) {
		names = append(names, string(kind))
	}
	field := &view.Field{Name: name, Label: s.Text("field." + strings.Join(names, "_")), Autocomplete: "username", Verbatim: true}
	if slices.Contains(kinds, flow.WithEmail) {
		field.InputMode = "email"
	}
	switch {
	case len(names) > 1:
	case kinds[0] == flow.WithEmail:
		// Not type=email, with which browsers rewrite an international domain.
		field.Autocomplete = "email"
	case kinds[0] == flow.WithPhone:
		field.Type, field.Autocomplete, field.Hint = "tel", "tel", s.Text("field.phone.hint")
		field.Picker = s.countryPicker()
		if code := loginid.CallingCode(s.Tenant.Settings.Flow.UI.PhoneInput.Region()); code != 0 {
			field.Hint = s.Text("field.phone.hint.region", "code", strconv.Itoa(code))
		}
	}
	return field
}

func (s *screen) offerPasskeyLogin(options *flow.RequestOptions) {
	form := passkeyForm(s, "passkey-get", "assertion_response", s.Text("passkey.use"), options)
	s.Others = append(s.Others, form.With("identification", string(flow.WithPasskey)))
	for _, form := range s.Forms {
		form.Fields[0].Autocomplete = "username webauthn"
	}
}

// canSendTo leaves out a provider that lacks its secret, or that only a mobile app can use.
func (j *journey) canSendTo(alias string) bool {
	provider := j.Tenant.Providers.Get(alias)
	return provider != nil && provider.HasCredentials() && provider.WeChatAppType() != "mobile"
}

// providerLook also serves a provider that has since been taken out of the configuration.
func (j *journey) providerLook(alias string) (name, icon string) {
	provider := j.Tenant.Providers.Get(alias)
	switch {
	case provider == nil:
		return alias, "globe"
	case provider.Type() == "adfs" || strings.HasPrefix(provider.Type(), "azure"):
		return provider.Name(), "microsoft"
	}
	return provider.Name(), provider.Type()
}

func (s *screen) providerForm(alias string) *view.Form {
	name, icon := s.providerLook(alias)
	return s.form(view.Button{Label: s.Text("provider.continue", "provider", name), Icon: icon}).With("alias", alias)
}

// linkAccount asks the visitor to sign in to the account that already has the provider's address.
func (s *screen) linkAccount(data *flow.IdentificationData) {
	s.heading("linking", "username")
	for i, option := range data.Options {
		if option.ProviderInfo != nil {
			s.Others = append(s.Others, s.providerForm(option.Alias).With("index", strconv.Itoa(i)))
			continue
		}
		who := cmp.Or(option.MaskedDisplayName, s.Text("field."+string(option.Identification)))
		s.offer(s.form(view.Button{Label: s.Text("linking.as", "name", who)}).With("index", strconv.Itoa(i)))
	}
}
