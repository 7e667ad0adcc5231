package pages

import (
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// isAttribute reports whether a field's name is a JSON pointer into the profile.
func isAttribute(name string) bool { return strings.HasPrefix(name, "/") }

func attributesIn(form url.Values) []flow.Attribute {
	attributes := []flow.Attribute{}
	for _, name := range slices.Sorted(maps.Keys(form)) {
		if isAttribute(name) {
			attributes = append(attributes, flow.TextAttribute(name, form.Get(name)))
		}
	}
	return attributes
}

func (s *screen) fillInProfile(data *flow.ProfileData) {
	s.heading("profile", "username")
	form := s.ask().With("attributes", "true")
	for _, attribute := range data.Attributes {
		field := s.attributeField(attribute)
		if field.Optional {
			field.Remark = s.Text("field.optional")
		}
		form.Asking(field)
	}
}

// attributeField labels an operator's own attribute by the text attribute.NAME, or failing that by its name.
func (j *journey) attributeField(attribute flow.ProfileAttribute) *view.Field {
	name := path.Base(attribute.Pointer)
	plain := strings.ReplaceAll(strings.TrimPrefix(name, "x_"), "_", " ")
	if plain != "" {
		plain = strings.ToUpper(plain[:1]) + plain[1:]
	}
	field := &view.Field{
		Name: attribute.Pointer, Label: j.TextOr("attribute."+name, plain), Optional: !attribute.Required,
		Autocomplete: map[string]string{
			"name": "name", "given_name": "given-name", "family_name": "family-name", "middle_name": "additional-name",
			"nickname": "nickname", "picture": "photo", "website": "url", "gender": "sex", "birthdate": "bday", "locale": "language",
			"street_address": "address-line1", "locality": "address-level2", "region": "address-level1",
			"postal_code": "postal-code", "country": "country-name",
		}[name],
	}
	switch name {
	case "birthdate":
		field.Type = "date"
	case "profile", "picture", "website":
		field.Type, field.Verbatim = "url", true
	}
	return field
}

// blameAttribute puts a refused profile's problem beside the first field that is at fault.
func (j *journey) blameAttribute(f *feedback, asked []flow.ProfileAttribute, form url.Values) {
	if f.Status != http.StatusBadRequest {
		return
	}
	for _, attribute := range asked {
		value := form.Get(attribute.Pointer)
		err := flow.SetAttributes(&store.Profile{}, []flow.Attribute{flow.TextAttribute(attribute.Pointer, value)})
		switch {
		case attribute.Required && strings.TrimSpace(value) == "":
			f.Problem = j.Text("error.required")
		case err == nil:
			continue
		case isTooLong(fault.From(err)):
			f.Problem = j.Text("error.too_long")
		default:
			format := fault.From(err).Info.Causes.Input[0].Details.Format
			f.Problem = j.TextOr("error.format."+format, j.Text("error.invalid"))
		}
		f.Field = attribute.Pointer
		return
	}
}

// editableAttributes are the names, and the standard claims that the operator asks for at signup.
// Custom attributes are left to the operator, whose apps may trust them.
func (o *owner) editableAttributes() []flow.ProfileAttribute {
	editable := []flow.ProfileAttribute{{Pointer: "/name"}, {Pointer: "/given_name"}, {Pointer: "/family_name"}, {Pointer: "/nickname"}}
	var collect func([]flow.Step)
	collect = func(steps []flow.Step) {
		for _, step := range steps {
			for _, asked := range step.UserProfile {
				listed := slices.ContainsFunc(editable, func(a flow.ProfileAttribute) bool { return a.Pointer == asked.Pointer })
				if !listed && o.user.Profile.Field(asked.Pointer) != nil {
					editable = append(editable, flow.ProfileAttribute{Pointer: asked.Pointer})
				}
			}
			for _, branch := range step.OneOf {
				collect(branch.Steps)
			}
		}
	}
	collect(o.Tenant.Flows.Steps(flow.Signup, flow.DefaultName))
	return editable
}

func (o *owner) editProfile() error {
	ch := change{name: "edit_profile", attributes: o.editableAttributes()}
	for _, attribute := range ch.attributes {
		field := o.attributeField(attribute)
		field.Value = *o.user.Profile.Field(attribute.Pointer)
		if field.Type == "date" && len(field.Value) == len("2006") {
			field.Type = "" // A date field would drop a year that stands alone.
		}
		ch.fields = append(ch.fields, field)
	}
	ch.apply = func(form url.Values) error {
		attributes := slices.DeleteFunc(attributesIn(form), func(a flow.Attribute) bool {
			return !slices.Contains(ch.attributes, flow.ProfileAttribute{Pointer: a.Pointer})
		})
		return o.carryOn(o.editor().SetProfile(o.Ctx(), attributes))
	}
	return o.confirm(ch)
}
