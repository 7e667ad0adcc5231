package view

import "net/url"

// Page is one screen. Operators' templates rely on these field names.
type Page struct {
	// Name tells pages apart in style rules, as body[data-page].
	Name              string
	Icon, Title, Lead string
	// Subject is whose account this is, and SubjectLink a way to change that.
	Subject       string
	SubjectLink   *Link
	Notice, Alert string

	// Template, if set, is run with Data above the forms.
	Template string
	Data     any
	// Image is the URL of an image that Template loads from elsewhere.
	Image string
	// Widget lists the sources from which a bot check loads its scripts and frames.
	Widget string
	// Wide leaves the heading and the messages to Template.
	Wide bool

	// Forms are the main way on. Others stand below, as alternatives.
	Forms, Others []*Form
	Links         []Link
}

// Form is posted to Action.
type Form struct {
	Action string
	Hidden url.Values
	// Username tells a password manager whose password is asked for.
	Username string
	Fields   []*Field
	Buttons  []Button
	// Script names what pages.js does with the form, given Argument. It shows Failure if that fails.
	Script, Argument, Failure string
	// Duplicate replaces Failure if the device holds a passkey for the account already.
	Duplicate string
}

// Field is an input with its label.
type Field struct {
	Name, Type, Value       string
	Label, Remark, Hint     string
	Error                   string
	Autocomplete, InputMode string
	Style                   string
	// Verbatim keeps phones from capitalising and correcting.
	Verbatim, Optional, Focus bool
	Rules                     []Rule
	Link                      *Link
	// Picker stands before the input, and takes the place of Hint.
	Picker *Picker
}

// Picker is a list to choose from.
type Picker struct {
	Name, Label, Value string
	Options            []Option
}

// Option is one entry of a Picker.
type Option struct{ Value, Label string }

// Rule is one line of a new password's checklist.
type Rule struct {
	Name, Label, Argument string
	Broken                bool
}

// Button submits its form or, if it has a URL, is a link that looks like one.
type Button struct {
	Label, Icon, Style string
	// Detail is a second line, such as where a code will go.
	Detail string
	// Description replaces the label for those who do not see what the button stands beside.
	Description string
	Name, Value string
	URL         string
	// Wait is the number of seconds for which the script counts down in WaitLabel.
	Wait      int
	WaitLabel string
}

// The styles of a Button, beside the plain one.
const (
	Primary = "primary"
	Danger  = "danger"
	Quiet   = "quiet"
	Small   = "small"
	Risky   = "small risky"
)

// Link is a line of text that ends in a link.
type Link struct{ Before, Label, URL string }

// With adds a hidden field and returns f.
func (f *Form) With(name, value string) *Form {
	f.Hidden.Set(name, value)
	return f
}

// Asking adds fields and returns f.
func (f *Form) Asking(fields ...*Field) *Form {
	f.Fields = append(f.Fields, fields...)
	return f
}

// LinkButton returns a form that holds only a link, to stand among real ones.
func LinkButton(button Button) *Form { return &Form{Action: button.URL, Buttons: []Button{button}} }
