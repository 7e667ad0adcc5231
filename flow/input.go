package flow

import (
	"encoding/json"
	"slices"
	"strconv"

	"authflow/internal/outbound/notify"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// Input is what a client sends to a step.
type Input = shape.Object

// Answer builds an Input from Go. Empty fields are left out.
type Answer struct {
	Identification Identification `json:"identification,omitempty"`
	LoginID        string         `json:"login_id,omitempty"`
	IDToken        string         `json:"id_token,omitempty"`
	Alias          string         `json:"alias,omitempty"`
	RedirectURI    string         `json:"redirect_uri,omitempty"`
	ResponseMode   string         `json:"response_mode,omitempty"`
	Query          string         `json:"query,omitempty"`

	Authentication     store.Method   `json:"authentication,omitempty"`
	Index              *int           `json:"index,omitempty"`
	Channel            notify.Channel `json:"channel,omitempty"`
	Target             string         `json:"target,omitempty"`
	Password           string         `json:"password,omitempty"`
	NewPassword        string         `json:"new_password,omitempty"`
	Code               string         `json:"code,omitempty"`
	RecoveryCode       string         `json:"recovery_code,omitempty"`
	RequestDeviceToken bool           `json:"request_device_token,omitempty"`
	Prehash            *Prehash       `json:"prehash,omitempty"`

	AssertionResponse json.RawMessage `json:"assertion_response,omitempty"`
	CreationResponse  json.RawMessage `json:"creation_response,omitempty"`

	AccountRecoveryCode string      `json:"account_recovery_code,omitempty"`
	Attributes          []Attribute `json:"attributes,omitzero"`

	BotProtection *BotProof `json:"bot_protection,omitempty"`

	Resend              bool `json:"resend,omitempty"`
	Check               bool `json:"check,omitempty"`
	Skip                bool `json:"skip,omitempty"`
	ConfirmRecoveryCode bool `json:"confirm_recovery_code,omitempty"`
}

// Input returns the answer as a client would send it. If it holds malformed JSON the input is
// empty, which every step refuses.
func (a Answer) Input() Input {
	input := Input{}
	if encoded, err := json.Marshal(a); err == nil { //nolint:gosec // The password goes no further than the step.
		_ = json.Unmarshal(encoded, &input) // What was just marshalled is an object.
	}
	return input
}

// form is one shape of input that a step takes, and the judge of an input in that shape.
type form struct {
	fields []shape.Field
	// check, if set, looks at what of the shape the fields cannot describe.
	check func(Input) error
	judge func(Input) (*entry, error)
	// synonym marks another spelling of a form, which is accepted but left out of errors.
	synonym bool
}

func formOf(judge func(Input) (*entry, error), fields ...shape.Field) form {
	return form{fields: fields, judge: judge}
}

// failing is the forms of a step that could not read what it needs to know them.
func failing(err error) []form {
	return []form{formOf(func(Input) (*entry, error) { return nil, err })}
}

func (f form) asSynonym() form {
	f.synonym = true
	return f
}

// onBranch makes the form's entry take one of the step's branches.
func (f form) onBranch(branch int) form {
	judge := f.judge
	f.judge = func(input Input) (*entry, error) {
		e, err := judge(input)
		if e != nil {
			e.Branch = branch
		}
		return e, err
	}
	return f
}

func indexField(indexes ...int) shape.Field {
	field := shape.Field{Name: "index", Type: shape.Integer, Values: []string{}}
	for _, index := range indexes {
		field.Values = append(field.Values, strconv.Itoa(index))
	}
	return field
}

// usesAny reports whether the form needs one of the named fields.
func (f form) usesAny(names []string) bool {
	return slices.ContainsFunc(f.fields, func(field shape.Field) bool {
		return !field.Optional && slices.Contains(names, field.Name)
	})
}

// match returns the first form that an input fits without using a field twice, or nil.
func match(forms []form, input Input, used []string) *form {
	for i := range forms {
		if input.Fits(forms[i].fields) && !forms[i].usesAny(used) {
			return &forms[i]
		}
	}
	return nil
}

// misfit words why an input fits none of the forms.
func misfit(forms []form, input Input) error {
	var causes []fault.Cause
	for _, form := range forms {
		if !form.synonym {
			causes = append(causes, input.Check(form.fields)...)
		}
	}
	return fault.Validation("invalid value", causes...)
}

// with makes a judge of a function that needs the turn.
func (t *turn) with(judge func(*turn, Input) (*entry, error)) func(Input) (*entry, error) {
	return func(input Input) (*entry, error) { return judge(t, input) }
}
