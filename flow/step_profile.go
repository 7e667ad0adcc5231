package flow

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

// profileStep collects attributes. A known user is asked only while a required one is missing.
type profileStep struct{}

func (profileStep) enter(t *turn) (*entry, error) {
	missing := func(a ProfileAttribute) bool { return a.Required && !hasAttribute(&t.stored.Profile, a.Pointer) }
	if isLinkedSignup(t) || (t.stored != nil && !slices.ContainsFunc(t.step().UserProfile, missing)) {
		return skipped(), nil
	}
	return nil, nil
}

func (profileStep) show(t *turn) (Data, error) {
	return &ProfileData{Attributes: t.step().UserProfile}, nil
}

func (s profileStep) forms(t *turn) []form {
	var attributes []Attribute
	f := formOf(func(Input) (*entry, error) { return &entry{Attributes: attributes}, nil }, shape.Field{Name: "attributes", Type: shape.Array})
	f.check = func(input Input) (err error) {
		attributes, err = s.read(t.step().UserProfile, input["attributes"])
		return err
	}
	return []form{f}
}

func (profileStep) read(asked []ProfileAttribute, list json.RawMessage) ([]Attribute, error) {
	var items []json.RawMessage
	_ = json.Unmarshal(list, &items) // The form has seen that it is an array.
	if len(items) > len(asked) {
		return nil, fault.Validation("invalid value", shape.Bound("/attributes", "maxItems", len(items), len(asked)))
	}
	pointer := shape.Enum[string]("pointer")
	for _, attribute := range asked {
		pointer.Values = append(pointer.Values, attribute.Pointer)
	}
	var attributes []Attribute
	var causes []fault.Cause
	for i, item := range items {
		at, object := "/attributes/"+strconv.Itoa(i), shape.Object{}
		if shape.TypeOf(item) != shape.Map || json.Unmarshal(item, &object) != nil {
			causes = append(causes, shape.WrongType(at, item, shape.Map))
			continue
		}
		for _, cause := range object.Check([]shape.Field{pointer}) {
			cause.Location = at + cause.Location
			causes = append(causes, cause)
		}
		attributes = append(attributes, Attribute{object.Text("pointer"), object["value"]})
	}
	for _, attribute := range asked {
		if attribute.Required && !given(attributes, attribute.Pointer) {
			causes = append(causes, fault.Cause{Location: "/attributes", Kind: "contains", Details: fault.Details{Actual: []byte("0")}})
		}
	}
	if causes != nil {
		return nil, fault.Validation("invalid value", causes...)
	}
	return attributes, checkAttributes(attributes)
}

// given reports whether the last word on an attribute is a value.
func given(attributes []Attribute, pointer string) bool {
	for _, attribute := range slices.Backward(attributes) {
		if attribute.Pointer == pointer {
			return !attribute.empty()
		}
	}
	return false
}

func (profileStep) check(c checker, at string, step *Step, _ known) {
	at += ".user_profile"
	if len(step.UserProfile) == 0 {
		c.faults.Addf(at, "needs at least one attribute")
	}
	for i, attribute := range step.UserProfile {
		if !isProfilePointer(attribute.Pointer) {
			c.faults.Addf(fmt.Sprintf("%s[%d].pointer", at, i),
				"%q is not a profile attribute such as /given_name or /x_team", attribute.Pointer)
		}
	}
}
