package pages

import (
	"encoding/json"
	"fmt"

	"authflow/flow"
	"authflow/handlers/view"
)

// screen is a page being made of one state of a flow.
type screen struct {
	*driver
	view.Page
	result *flow.Result
	// state is the token in the forms' address. The first screen has none.
	state string
	// refused is a login ID that was just turned down here, and may suit the neighbouring page.
	refused string
}

func (d *driver) render(result *flow.Result, token string, f feedback) error {
	s := &screen{driver: d, result: result, state: token, refused: f.Typed["login_id"]}
	s.sayWho()
	switch data := result.Action.Data.(type) {
	case *flow.IdentificationData:
		s.identify(data)
	case *flow.AuthenticationData:
		s.authenticate(data)
	case *flow.CreateAuthenticatorData:
		s.enrol(data)
	case *flow.ChannelData:
		s.chooseChannel(data)
	case *flow.DestinationData:
		s.chooseDestination(data)
	case *flow.CodeData:
		s.awaitCode(data)
	case *flow.RecoveryCodeData:
		s.awaitRecoveryCode(data)
	case *flow.TOTPData:
		s.setUpTOTP(data)
	case *flow.RecoveryCodesData:
		s.showRecoveryCodes(data)
	case *flow.PasskeyData:
		s.offerPasskey(data)
	case *flow.NewPasswordData:
		s.changePassword(data)
	case *flow.ProfileData:
		s.fillInProfile(data)
	case *flow.ProviderData:
		return d.leaveForProvider(result.Token, data)
	default:
		return fmt.Errorf("no screen shows %T", data)
	}
	if s.sequel() != "" {
		s.Notice = s.Text("code.accepted")
	}
	s.guardForms()
	s.offerWayOut()
	return d.show(&s.Page, f)
}

// heading names the page and takes its title and lead from the texts under that name.
func (s *screen) heading(name, icon string, namesAndValues ...string) {
	s.Name, s.Icon = name, icon
	s.Title, s.Lead = s.Text(name+".title", namesAndValues...), s.Text(name+".lead", namesAndValues...)
}

// sayWho shows only what the visitor has typed or proved, never what the database adds to it.
func (s *screen) sayWho() {
	switch {
	case !s.needsSession() && s.result.LoginID != "":
		s.Subject = s.result.LoginID
		if len(s.result.Methods) == 0 { // Later, a change would throw a proof away.
			s.SubjectLink = s.changeLink()
		}
	case s.needsSession() && s.signedIn != nil && s.signedIn.User.ID == s.result.UserID:
		s.Subject = s.signedIn.User.Label()
	}
}

func (s *screen) changeLink() *view.Link {
	return &view.Link{Label: s.Text("page.change"), URL: s.at("", hintParam, s.result.LoginID)}
}

func (s *screen) offerWayOut() {
	link := view.Link{Label: s.Text("page.start_again"), URL: s.at("")}
	switch {
	case s.builtin == flow.NewRecoveryCodes:
		link = view.Link{Label: s.Text("recovery_codes.keep_old"), URL: s.accountLink()}
	case s.flowType == flow.Account && s.result.Action.Type == flow.ViewRecoveryCode:
		link = view.Link{Label: s.Text("recovery_codes.cancel"), URL: s.accountLink()}
	case s.flowType == flow.Account:
		link = s.wayBack()
	case s.flowType == flow.Reauth:
		link = view.Link{Label: s.Text("reauth.other"), URL: s.afreshLink()}
	case s.flowType == flow.Recovery:
		link = view.Link{Label: s.Text("login.back"), URL: s.link(loginPath)}
	case s.state == "" || s.SubjectLink != nil || s.result.Action.Type == flow.PromptCreatePasskey:
		return
	}
	s.Links = append(s.Links, link)
	if s.flowType == flow.Reauth && s.errand != nil {
		s.Links = append(s.Links, s.wayBack())
	}
}

// form returns a form that answers this state.
func (s *screen) form(buttons ...view.Button) *view.Form {
	return s.Form(s.at(s.state, useParam, s.query.Get(useParam)), buttons...)
}

// ask makes the page's main form, with a Continue button.
func (s *screen) ask(fields ...*view.Field) *view.Form {
	form := s.form(view.Button{Label: s.Text("page.continue"), Style: view.Primary}).Asking(fields...)
	s.Forms = append(s.Forms, form)
	return form
}

// offer adds choices below the main form. If there is none, the first of them becomes it.
func (s *screen) offer(forms ...*view.Form) {
	for _, form := range forms {
		if len(s.Forms) == 0 {
			form.Buttons[0].Style = view.Primary
			s.Forms = append(s.Forms, form)
		} else {
			s.Others = append(s.Others, form)
		}
	}
}

// switchTo is a choice that only shows another form of the same state.
func (s *screen) switchTo(use, label, icon string) *view.Form {
	return view.LinkButton(view.Button{Label: label, Icon: icon, URL: s.at(s.state, useParam, use)})
}

// passkeyForm has the script fill in a field. The challenge is in the token, so even the first screen sends one.
func passkeyForm[Options any](s *screen, script, field, label string, options *Options) *view.Form {
	encoded, _ := json.Marshal(options) // The flow API sends the same value.
	form := s.Form(s.at(s.result.Token), view.Button{Label: label, Icon: "passkey"}).With(field, "")
	form.Script, form.Argument, form.Failure = script, string(encoded), s.Text("error.passkey")
	return form
}
