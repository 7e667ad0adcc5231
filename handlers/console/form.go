package console

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

// formField tells apart the forms of one page.
const formField = "form"

type form struct {
	Name, Action string
	Hidden       url.Values
	Fields       []*field
	Buttons      []button
	// Search makes it a row of filters, sent with GET.
	Search bool
	// Download tells the script that the page will stay.
	Download bool
	// Problems are those that belong to no field.
	Problems []note
}

type field struct {
	// Type is an input's, or textarea, select, checkbox, checkboxes or radio. It is text if empty.
	Name, Type, Label string
	// Value is "true" for a ticked checkbox. Values are the ticked ones of checkboxes.
	Value             string
	Values            []string
	Options           []option
	Hint, Placeholder string
	Autocomplete      string
	// Locked says why the field cannot be changed. A locked field is not posted.
	Locked string
	// Code sets the text in a fixed font, and keeps phones from correcting it. Half shares a line.
	Required, Code, Half bool
	Error                string
}

type option struct{ Value, Label, Hint string }

// newForm returns a form that is posted to the page's own address.
func (r *request) newForm(name, submit string, fields ...*field) *form {
	hidden := r.Form("").With(formField, name).Hidden
	return &form{Name: name, Action: r.here(), Hidden: hidden, Fields: fields, Buttons: []button{{Label: submit, Style: primary}}}
}

// postButton returns a button that posts, by itself, to an address.
func (r *request) postButton(label, address string, namesAndValues ...string) button {
	f := &form{Action: address, Hidden: r.Form("").Hidden}
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		f.with(namesAndValues[i], namesAndValues[i+1])
	}
	return button{Label: label, Post: f}
}

// with adds a hidden field and returns f.
func (f *form) with(name, value string) *form {
	f.Hidden.Set(name, value)
	return f
}

func (f *form) HasFile() bool {
	return slices.ContainsFunc(f.Fields, func(field *field) bool { return field.Type == "file" })
}

func (f *field) Has(value string) bool { return f.Value == value || slices.Contains(f.Values, value) }

func ticked(on bool) string {
	if on {
		return "true"
	}
	return ""
}

// fieldError refuses what one field holds.
type fieldError struct{ field, problem string }

func (e *fieldError) Error() string { return e.problem }

// submit shows a page or, on a post, runs apply, which answers. If that fails, the page comes back
// with what was typed and with the problems beside their fields.
func (r *request) submit(p *page, apply func() error) error {
	if !r.posted() {
		return r.show(p)
	}
	var err error
	if r.needsRecent {
		err = r.Tenant.Flows.RequireRecent(r.session)
	}
	if err == nil {
		err = apply()
	}
	if err == nil || r.Response().Committed {
		return err
	}
	return r.refuse(p, err)
}

// refuse shows a page again after its form has failed.
func (r *request) refuse(p *page, err error) error {
	forms := p.Blocks.forms()
	i := slices.IndexFunc(forms, func(f *form) bool { return f.Name == r.form.Get(formField) })
	if i < 0 {
		return withoutForm(err)
	}
	forms[i].refill(r.form)
	return r.render(r.object(forms[i], err), p)
}

// withoutForm keeps a refusal of what was sent from passing for a failure of the server, where no form is there to show it.
func withoutForm(err error) error {
	_, ofField := errors.AsType[*fieldError](err)
	if _, ofSettings := errors.AsType[*managed.Refusal](err); ofField || ofSettings {
		return fault.New(fault.BadRequest, err.Error())
	}
	return err
}

func (f *form) refill(typed url.Values) {
	for _, field := range f.Fields {
		switch {
		case field.Locked != "", field.Type == "password", field.Type == "file":
		case field.Type == "checkboxes":
			field.Values = typed[field.Name]
		default:
			field.Value = typed.Get(field.Name)
		}
	}
}

// object puts an error on a form, and returns the status to answer with.
func (r *request) object(f *form, err error) int {
	if wrong, ok := errors.AsType[*fieldError](err); ok {
		f.blame(wrong.field, wrong.problem, wrong.problem)
		return http.StatusBadRequest
	}
	if refusal, ok := errors.AsType[*managed.Refusal](err); ok {
		for _, wrong := range refusal.Faults {
			f.blame(wrong.Key, wrong.Problem, wrong.Key+": "+wrong.Problem)
		}
		return http.StatusBadRequest
	}
	refusal := r.Refuse(err)
	switch causes := refusal.Info.Causes; {
	case len(causes.Input) > 0:
		f.blame(strings.ReplaceAll(strings.TrimPrefix(causes.Input[0].Location, "/"), "/", "."), refusal.Message, refusal.Message)
	case len(causes.Password) > 0:
		f.blame("password", passwordProblem(causes.Password), refusal.Message)
	case refusal.Reason == fault.ReauthRequired:
		f.Problems = append(f.Problems, note{
			Tone: warning, Text: "Nothing was changed, because this needs a recent sign-in. Confirm in another tab, then send this form again.",
			Link: &button{Label: "Confirm it’s you", URL: r.link(reauthPath, "return_to", r.link(homePath)), NewTab: true},
		})
	default:
		f.Problems = append(f.Problems, note{Tone: bad, Text: explain(refusal)})
	}
	return refusal.Status
}

// blame puts a problem beside the field that a key lies in or, in other words, at the top.
func (f *form) blame(key, beside, atTop string) {
	i := slices.IndexFunc(f.Fields, func(field *field) bool { return managed.Within(key, field.Name) })
	if i < 0 {
		f.Problems = append(f.Problems, note{Tone: bad, Text: atTop})
		return
	}
	f.Fields[i].Error = strings.TrimSpace(f.Fields[i].Error + " " + sentence(beside))
}

// sentence gives an error's message a capital and a full stop. The name of a setting keeps its case.
func sentence(text string) string {
	word, _, _ := strings.Cut(text, " ")
	if first, width := utf8.DecodeRuneInString(text); width > 0 && !strings.ContainsAny(word, "._") {
		text = string(unicode.ToUpper(first)) + text[width:]
	}
	if strings.HasSuffix(text, "?") {
		return text
	}
	return strings.TrimSuffix(text, ".") + "."
}
