package pages

import (
	"fmt"
	"html/template"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/boombuler/barcode/qr"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/text/password"
	"authflow/store"
)

// enrol shows the form of one method that can be set up, and the others as buttons.
func (s *screen) enrol(data *flow.CreateAuthenticatorData) {
	chosen := s.chosen(data.Options)
	s.heading("enrol.primary", "shield")
	if chosen.IsSecondFactor() {
		s.heading("enrol.secondary", "shield")
	}
	for _, option := range data.Options {
		if option.Authentication == chosen && isTypedToEnrol(option) {
			s.askToEnrol(option)
		}
	}
	for _, option := range data.Options {
		method := string(option.Authentication)
		label, icon := s.Text("use."+method), methodIcon(option.Authentication)
		switch {
		case !isTypedToEnrol(option):
			for _, form := range s.perChannel(option.Channels, view.Button{Label: label, Icon: icon}) {
				s.offer(form.With("authentication", method))
			}
		case option.Authentication != chosen:
			s.offer(s.switchTo(method, label, icon))
		}
	}
}

func isTypedToEnrol(option flow.AuthenticationOption) bool {
	return option.PasswordPolicy != nil || (flow.AddressType(option.Authentication) != "" && option.Target == nil)
}

func (s *screen) askToEnrol(option flow.AuthenticationOption) {
	method := option.Authentication
	var form *view.Form
	switch kind := flow.Identification(flow.AddressType(method)); {
	case kind != "":
		s.heading("enrol."+string(kind), string(kind))
		form = s.ask(s.addressField("target", kind))
		if len(option.Channels) > 1 {
			form.Buttons = s.channelButtons(option.Channels)
			form.Buttons[0].Style = view.Primary
		}
	case method == store.SecondaryPassword:
		s.heading("enrol.second_password", "password")
		form = s.ask(s.newPasswordField("field.second_password", option.PasswordPolicy))
	case s.result.Type == flow.Account:
		form = s.askNewPassword(option.PasswordPolicy)
	default:
		s.heading("enrol.password", "")
		form = s.ask(s.newPasswordField("field.password", option.PasswordPolicy))
		form.Username = s.Subject
	}
	form.With("authentication", string(method))
}

func (s *screen) changePassword(data *flow.NewPasswordData) {
	s.askNewPassword(&data.PasswordPolicy)
	s.Lead = s.TextOr("new_password."+data.ForceChangeReason, s.Lead)
}

func (s *screen) askNewPassword(policy *password.Description) *view.Form {
	s.heading("new_password", "password")
	form := s.ask(s.newPasswordField("field.new_password", policy))
	form.Username = s.Subject
	return form
}

func (s *screen) newPasswordField(label string, policy *password.Description) *view.Field {
	field := &view.Field{Name: "new_password", Type: "password", Label: s.Text(label), Autocomplete: "new-password", Verbatim: true}
	rule := func(applies bool, name, argument string) {
		if applies {
			label := s.Text("rule."+name, "value", strings.ReplaceAll(argument, "\n", ", "))
			field.Rules = append(field.Rules, view.Rule{Name: name, Label: label, Argument: argument})
		}
	}
	rule(true, password.TooShort, strconv.Itoa(policy.MinimumLength))
	rule(policy.UppercaseRequired, password.UppercaseRequired, "")
	rule(policy.LowercaseRequired, password.LowercaseRequired, "")
	rule(policy.AlphabetRequired, password.AlphabetRequired, "")
	rule(policy.DigitRequired, password.DigitRequired, "")
	rule(policy.SymbolRequired, password.SymbolRequired, "")
	rule(len(policy.ExcludedKeywords) > 0, password.ContainingExcludedKeywords, strings.Join(policy.ExcludedKeywords, "\n"))
	rule(policy.MinimumZxcvbnScore != nil, password.BelowGuessableLevel, "")
	rule(policy.History.Enabled && s.result.Type != flow.Signup, password.Reused, "")
	return field
}

// totpSetup is the data of totp.html.
type totpSetup struct {
	// Size and Path draw the QR code in SVG.
	Size   int
	Path   string
	Secret string
	URI    template.URL
}

func (s *screen) setUpTOTP(data *flow.TOTPData) {
	s.heading("totp", "")
	var groups []string
	for group := range slices.Chunk([]byte(data.Secret), 4) {
		groups = append(groups, string(group))
	}
	setup := totpSetup{Secret: strings.Join(groups, " "), URI: template.URL(data.URI)} //nolint:gosec // The engine made this otpauth URI.
	setup.Size, setup.Path = drawQR(data.URI)
	s.Template, s.Data, s.Subject = "totp.html", setup, ""
	s.ask(s.codeField("code"))
}

// drawQR returns a path that strokes each run of dark modules. It is empty if no code holds the text.
func drawQR(text string) (size int, path string) {
	const margin = 4
	code, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		return 0, ""
	}
	var out strings.Builder
	modules := code.Bounds().Dx()
	isDark := func(x, y int) bool {
		red, _, _, _ := code.At(x, y).RGBA()
		return red == 0
	}
	for y := range modules {
		fmt.Fprintf(&out, "M%d %d.5", margin, margin+y)
		for x, pen := 0, 0; x < modules; x++ {
			from := x
			for x < modules && isDark(x, y) {
				x++
			}
			if x > from {
				fmt.Fprintf(&out, "m%d 0h%d", from-pen, x-from)
				pen = x
			}
		}
	}
	return modules + 2*margin, out.String()
}

func (s *screen) showRecoveryCodes(data *flow.RecoveryCodesData) {
	s.heading("recovery_codes", "list")
	if s.builtin == flow.NewRecoveryCodes {
		s.Lead = s.Text("recovery_codes.replace")
	} else {
		s.Lead += " " + s.Text("recovery_codes.pending")
	}
	file := s.Text("recovery_codes.file") + "\n" + s.Subject + "\n\n" + strings.Join(data.Codes, "\n") + "\n"
	s.Template, s.Subject = "recovery_codes.html", ""
	s.Data = struct {
		Codes []string
		File  template.URL
	}{data.Codes, template.URL("data:text/plain;charset=utf-8," + url.PathEscape(file))} //nolint:gosec // Escaped plain text.
	s.offer(s.form(view.Button{Label: s.Text("recovery_codes.saved")}).With("confirm_recovery_code", "true"))
}

func (s *screen) offerPasskey(data *flow.PasskeyData) {
	s.heading("passkey", "passkey")
	s.Template = "passkey.html"
	form := passkeyForm(s, "passkey-create", "creation_response", s.Text("passkey.create"), data.CreationOptions)
	form.Duplicate = s.Text("error.passkey.duplicate")
	s.offer(form)
	if data.Skippable {
		s.Forms = append(s.Forms, s.form(view.Button{Label: s.Text("passkey.skip"), Style: view.Quiet}).With("skip", "true"))
	}
}
