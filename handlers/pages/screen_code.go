package pages

import (
	"math"
	"strconv"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
)

func channelKind(channel notify.Channel) loginid.Type {
	if channel == notify.Email {
		return loginid.Email
	}
	return loginid.Phone
}

func channelIcon(channel notify.Channel) string { return string(channelKind(channel)) }

func (s *screen) channelButtons(channels []notify.Channel) []view.Button {
	buttons := make([]view.Button, len(channels))
	for i, channel := range s.inOrder(channels) {
		buttons[i] = view.Button{
			Label: s.Text("send.by." + string(channel)), Icon: channelIcon(channel), Name: "channel", Value: string(channel),
		}
	}
	return buttons
}

// perChannel returns a form for each channel if there is a choice, and otherwise one with that button.
func (s *screen) perChannel(channels []notify.Channel, only view.Button) []*view.Form {
	if len(channels) <= 1 {
		return []*view.Form{s.form(only)}
	}
	var forms []*view.Form
	for _, button := range s.channelButtons(channels) {
		forms = append(forms, s.form(button))
	}
	return forms
}

func (s *screen) sendButton(channel notify.Channel, form flow.Form, to string) view.Button {
	return view.Button{Label: s.Text("send." + string(channel) + "." + string(form)), Detail: to, Icon: channelIcon(channel)}
}

// sendForms returns a form for each way of sending to an address.
func (s *screen) sendForms(channels []notify.Channel, otpForm flow.Form, to string) []*view.Form {
	forms := make([]*view.Form, len(channels))
	for i, channel := range s.inOrder(channels) {
		forms[i] = s.form(s.sendButton(channel, otpForm, to))
		if len(channels) > 1 {
			forms[i].With("channel", string(channel))
		}
	}
	return forms
}

func (s *screen) chooseChannel(data *flow.ChannelData) {
	s.heading("channel", "phone")
	s.sayWhere(notify.SMS, data.MaskedClaimValue)
	for _, button := range s.channelButtons(data.Channels) {
		s.offer(s.form(button))
	}
}

func (s *screen) chooseDestination(data *flow.DestinationData) {
	s.heading("destination", "password")
	for i, option := range data.Options {
		s.offer(s.form(s.sendButton(option.Channel, option.Form, option.MaskedDisplayName)).With("index", strconv.Itoa(i)))
	}
}

// sayWhere shows where a message goes: in full if the visitor typed it, so that a slip can be seen.
func (s *screen) sayWhere(channel notify.Channel, masked string) {
	s.Subject, s.SubjectLink = masked, nil
	if typed := s.result.LoginID; typed != "" && loginid.Mask(channelKind(channel), typed) == masked {
		s.Subject, s.SubjectLink = typed, s.changeLink()
	}
}

func (s *screen) codeField(name string) *view.Field {
	return &view.Field{
		Name: name, Label: s.Text("field.code"), Autocomplete: "one-time-code", InputMode: "numeric", Style: "code", Verbatim: true,
	}
}

func (s *screen) awaitCode(data *flow.CodeData) {
	var form *view.Form
	if data.Form == flow.FormLink {
		form = s.awaitApproval(data)
	} else {
		s.heading("code."+string(data.Channel), channelIcon(data.Channel), "length", strconv.Itoa(data.CodeLength))
		form = s.ask(s.codeField("code"))
	}
	if data.OffersDeviceToken {
		s.offerTrust(form)
	}
	s.sayWhere(data.Channel, data.MaskedClaimValue)
	if s.sequel() == "" {
		s.offerResend(data.CodeStatus)
	}
}

// awaitApproval moves on by itself with the script, and at a click without.
func (s *screen) awaitApproval(data *flow.CodeData) *view.Form {
	s.heading("link", channelIcon(data.Channel))
	s.Template = "waiting.html"
	form := s.form(view.Button{Label: s.Text("link.approved")}).With("check", "true")
	form.Script, form.Argument = "await-link", data.WebsocketURL
	if data.CanCheck {
		form.Script = "approved"
	}
	s.Forms = append(s.Forms, form)
	return form
}

// awaitRecoveryCode does not say that anything was sent, as the flow hides whether the account exists.
func (s *screen) awaitRecoveryCode(data *flow.RecoveryCodeData) {
	s.heading("recovery."+string(data.Form), channelIcon(data.Channel), "length", strconv.Itoa(data.CodeLength))
	if data.Form == flow.FormCode {
		s.ask(s.codeField("account_recovery_code"))
	}
	s.sayWhere(data.Channel, data.MaskedDisplayName)
	s.offerResend(data.CodeStatus)
}

func (s *screen) offerResend(status flow.CodeStatus) {
	resend := view.Button{
		Label: s.Text("code.resend"), Style: view.Quiet,
		Wait:      int(math.Ceil(status.CanResendAt.Sub(s.Tenant.Now()).Seconds())),
		WaitLabel: s.Text("code.resend_in"),
	}
	if status.Voided {
		s.Alert, resend.Label, resend.Style = s.Text("code.voided"), s.Text("code.send_new"), view.Primary
		for _, form := range s.Forms {
			form.Buttons[0].Style = ""
		}
	}
	if !s.Tenant.Settings.Notify.Delivers(status.Channel) {
		s.Notice = s.Text("code.in_terminal")
	}
	s.Forms = append(s.Forms, s.form(resend).With("resend", "true"))
}
