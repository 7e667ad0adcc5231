package pages

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
)

const (
	feedbackCookie  = "feedback"
	feedbackSeconds = 60
	// maxFeedbackBytes leaves room for a long Location in the 4 KiB of headers that proxies allow.
	maxFeedbackBytes = 1536

	purposeFeedback crypto.Purpose = "page-feedback"
)

// feedback is what a post has to say to the page that follows it. It crosses the redirect in a cookie.
type feedback struct {
	// Page keeps another tab from taking what was meant for this one.
	Page   []byte `json:"p"`
	Status int    `json:"s,omitempty"`
	Notice string `json:"n,omitempty"`
	// Problem stands beside Field or, if the page has no such field, at the top.
	Problem string `json:"e,omitempty"`
	Field   string `json:"f,omitempty"`
	// Doubt lets what Field holds pass if it is sent again.
	Doubt bool `json:"d,omitempty"`
	// Suggestion is what Field was probably meant to hold.
	Suggestion string `json:"g,omitempty"`
	// Passed names the cookie in which the page is to note that a code has led to it.
	Passed string `json:"a,omitempty"`
	// Broken names the rules that a new password failed.
	Broken []string          `json:"b,omitempty"`
	Typed  map[string]string `json:"t,omitempty"`
}

func pageDigest(address *url.URL) []byte {
	return digest(address.Path + "?" + address.Query().Get(tokenParam))
}

func digest(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:15]
}

// tell redirects to a page, which will show the feedback.
func (j *journey) tell(address string, f feedback) error { return j.tellOr(address, f, nil) }

// tellOr is tell with a way to show the page at once, for when more was typed than a cookie holds.
func (j *journey) tellOr(address string, f feedback, showNow func(feedback) error) error {
	target, err := url.Parse(address)
	if err != nil {
		return err
	}
	f.Page = pageDigest(target)
	sealed, err := crypto.SealJSON(j.Tenant.Keys, purposeFeedback, f, j.Tenant.Now())
	if err != nil {
		return err
	}
	if len(sealed) > maxFeedbackBytes && showNow != nil {
		return showNow(f)
	}
	j.SetCookie(&http.Cookie{Name: feedbackCookie, Value: sealed, MaxAge: feedbackSeconds}) //nolint:gosec // SetCookie adds the attributes.
	return j.redirect(address)
}

// feedback returns, once, what was left for this page.
func (j *journey) feedback() feedback {
	f, err := crypto.OpenJSON[feedback](j.Tenant.Keys, purposeFeedback, j.CookieValue(feedbackCookie), j.Tenant.Now())
	if err != nil || !slices.Equal(f.Page, pageDigest(j.Request().URL)) {
		return feedback{}
	}
	j.ClearCookie(feedbackCookie)
	return f
}

// show answers with a page and the feedback on it. The cursor goes to the field at fault, or to the first.
func (j *journey) show(page *view.Page, f feedback) error {
	page.Notice = cmp.Or(f.Notice, page.Notice)
	var fields []*view.Field
	for _, form := range page.Forms {
		fields = append(fields, form.Fields...)
		if f.Doubt && len(form.Fields) > 0 {
			form.With(doubtedField, f.Typed[f.Field])
		}
		if f.Suggestion != "" && len(form.Fields) > 0 {
			form.Buttons = append(form.Buttons, view.Button{Label: j.Text("field.suggestion", "address", f.Suggestion), Name: suggestionField, Value: f.Suggestion})
		}
	}
	for _, field := range fields {
		if typed, ok := f.Typed[field.Name]; ok {
			field.Value = typed
		}
		if chosen, ok := f.Typed[regionField]; ok && field.Picker != nil {
			field.Picker.Value = chosen
		}
		for i := range field.Rules {
			field.Rules[i].Broken = slices.Contains(f.Broken, field.Rules[i].Name)
		}
	}
	atFault := slices.IndexFunc(fields, func(field *view.Field) bool { return field.Name == f.Field })
	if atFault >= 0 {
		fields[atFault].Error = f.Problem
	} else {
		page.Alert = cmp.Or(f.Problem, page.Alert)
	}
	// Focus would scroll past what a template shows above the form, such as a QR code.
	if first := slices.IndexFunc(fields, func(field *view.Field) bool { return field.Type != "checkbox" }); atFault >= 0 || (first >= 0 && page.Template == "") {
		fields[max(atFault, first)].Focus = true
	}
	return j.Render(cmp.Or(f.Status, http.StatusOK), page)
}

// objection words the refusal of a form, and keeps what was typed, passwords apart.
func (j *journey) objection(err error, form url.Values) feedback {
	refusal := j.Refuse(err).Error
	f := feedback{Status: refusal.Status, Problem: j.Explain(refusal), Typed: map[string]string{}}
	for name := range form {
		if isAttribute(name) || name == "request_device_token" || name == regionField || (isTyped(name) && !strings.HasSuffix(name, "password")) {
			f.Typed[name] = form.Get(name)
		}
	}
	if field, problem := j.blame(refusal, form); problem != "" {
		f.Field, f.Problem = field, problem
	}
	if refusal.Reason == fault.UserNotFound && refusal.Info.ProviderExisting == "" {
		f.Suggestion = suggest(form.Get("login_id"))
	}
	for _, violation := range refusal.Info.Causes.Password {
		f.Broken = append(f.Broken, violation.Name)
	}
	return f
}

// isTyped reports whether a field is one into which people type. Profiles apart, a form has at most one.
func isTyped(name string) bool {
	return slices.Contains([]string{"login_id", "target", "password", "new_password", "code", "account_recovery_code", "recovery_code", "name"}, name)
}

// blame finds the field that a refusal is about, if there is one, and better words than its reason gives.
func (j *journey) blame(refusal *fault.Error, form url.Values) (field, problem string) {
	for name := range form {
		if isTyped(name) {
			field = name
		}
	}
	blank := strings.TrimSpace(form.Get(field)) == ""
	switch reason := refusal.Reason; {
	case refusal.Internal() || refusal.Status == http.StatusTooManyRequests || reason == fault.DisabledUser,
		reason == fault.HookDisallowed, reason == fault.BotRefused, reason == fault.FlowNotAllowed, errors.Is(refusal, flow.ErrBotProofMissing):
		return "", ""
	case form.Has("creation_response") && refusal.Info.Cause.Kind == fault.DuplicatedIdentity:
		return "", j.Text("error.passkey.duplicate")
	case form.Has("assertion_response"), form.Has("creation_response"):
		return "", j.Text("error.passkey")
	case form.Has("check") && reason != fault.InvariantViolated:
		return "", j.Text("error.not_approved")
	case field == "":
		return "", ""
	case blank:
		return field, j.Text("error.required")
	case reason == fault.ValidationFailed && (field == "login_id" || field == "target"):
		return field, j.explainLoginID(refusal, kindOf(form), form.Get(regionField) != "" || strings.Contains(form.Get(field), "+"))
	case reason == fault.ValidationFailed && isTooLong(refusal):
		return field, j.Text("error.too_long")
	case refusal.Info.ProviderExisting != "":
		name, _ := j.providerLook(refusal.Info.ProviderExisting)
		return field, j.Text("error.uses_provider", "provider", name)
	case reason == fault.UserNotFound || refusal.Info.Cause.Kind == fault.DuplicatedIdentity:
		return field, j.TextOr("error."+cmp.Or(refusal.Info.Cause.Kind, string(reason))+"."+string(kindOf(form)), j.Explain(refusal))
	case reason == fault.InvalidCredentials, reason == fault.InvalidCode, reason == fault.ValidationFailed,
		reason == fault.ResetFailed && field != "new_password":
		return field, j.TextOr("error.wrong."+strings.TrimPrefix(field, "account_recovery_"), j.Text("error.invalid"))
	case reason == fault.PolicyViolated:
		return field, j.Explain(refusal)
	}
	return "", ""
}

func isTooLong(refusal *fault.Error) bool {
	return slices.ContainsFunc(refusal.Info.Causes.Input, func(cause fault.Cause) bool { return cause.Kind == loginid.KindMaxLength })
}

func (j *journey) explainLoginID(refusal *fault.Error, kind flow.Identification, hasCountry bool) string {
	for _, cause := range refusal.Info.Causes.Input {
		if cause.Details.Reason == flow.NotInvited {
			return j.Text("error.not_invited")
		}
		if cause.Kind == loginid.KindBlocked {
			return j.Text("error.blocked." + string(kind))
		}
	}
	switch rules := &j.Tenant.Settings.Flow.Identity.LoginID; {
	case isTooLong(refusal):
		return j.Text("error.too_long")
	case kind == flow.WithUsername && !rules.Types.Username.ASCIIOnly:
		return j.Text("error.format.username.any_script")
	case kind == flow.WithPhone && (rules.Phone.Region() != "" || hasCountry):
		return j.Text("error.format.phone.digits")
	}
	return j.TextOr("error.format."+string(kind), j.Text("error.invalid"))
}
