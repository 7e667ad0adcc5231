package console

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"authflow/internal/account"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	customField = "custom_attributes"
	// wasPrefix names the hidden copy of a field as it was served.
	wasPrefix = "was."
)

func loginIDField(kind loginid.Type) *field {
	switch kind {
	case loginid.Email:
		return &field{Name: "email", Type: "email", Label: "Email address"}
	case loginid.Phone:
		return &field{Name: "phone_number", Type: "tel", Label: "Phone number"}
	default:
		return &field{Name: "username", Label: "Username"}
	}
}

// loginIDFields has the types that are switched on, and any other that the user holds.
func (r *request) loginIDFields(user account.View) (fields []*field) {
	for _, id := range []struct {
		kind     loginid.Type
		value    string
		verified bool
	}{{loginid.Email, user.Email, user.EmailVerified}, {loginid.Phone, user.Phone, user.PhoneVerified}, {loginid.Username, user.Username, false}} {
		if id.value == "" && !slices.Contains(r.Tenant.Settings.Flow.Identity.LoginID.Enabled(), id.kind) {
			continue
		}
		f := loginIDField(id.kind)
		f.Value, fields = id.value, append(fields, f)
		if id.kind != loginid.Username {
			box := &field{Name: f.Name + "_verified", Type: "checkbox", Label: f.Label + " is verified", Value: ticked(id.verified)}
			if fields = append(fields, box); id.verified {
				box.Hint = "If you change it, the new one is saved as unverified."
			}
		}
	}
	return fields
}

func groupsField(groups []string) *field {
	return &field{Name: "groups", Label: "Groups", Value: strings.Join(groups, ", "), Hint: "Separated by commas. Apps see them in tokens."}
}

func passwordFields(label, hint string) []*field {
	return []*field{
		{Name: "password", Type: "password", Label: label, Hint: hint},
		{Name: "must_change_password", Type: "checkbox", Label: "They must change it at their next sign-in", Value: ticked(true)},
	}
}

func profileClaims() []option {
	return []option{
		{Value: "name", Label: "Name"}, {Value: "nickname", Label: "Nickname"},
		{Value: "given_name", Label: "Given name"}, {Value: "family_name", Label: "Family name"},
		{Value: "locale", Label: "Language", Hint: "Such as de or en-GB."}, {Value: "zoneinfo", Label: "Time zone", Hint: "Such as Europe/Paris."},
	}
}

func (r *request) usesPasswords() bool {
	return slices.Contains(r.Tenant.Settings.Flow.PrimaryMethods(), store.PrimaryPassword)
}

func (r *request) password() account.Password {
	text := r.form.Get("password")
	return account.Password{Text: text, MustChange: text != "" && r.checked("must_change_password")}
}

// changed reports whether a field differs from its hidden copy. Only those are saved, so that what
// someone else has changed meanwhile stays.
func (r *request) changed(name string) bool {
	return r.value(name) != r.value(wasPrefix+name)
}

func (r *request) loginIDs() account.Patch {
	text := func(name string) account.Optional[string] {
		return account.Optional[string]{Value: r.value(name), Set: r.changed(name)}
	}
	box := func(name string) account.Optional[bool] {
		return account.Optional[bool]{Value: r.checked(name) && r.changed(name), Set: r.changed(name)}
	}
	return account.Patch{
		Email: text("email"), EmailVerified: box("email_verified"),
		Phone: text("phone_number"), PhoneVerified: box("phone_number_verified"), Username: text("username"),
	}
}

func (r *request) patch() (patch account.Patch, err error) {
	patch = r.loginIDs()
	groups, before := split(r.value("groups"), ","), split(r.value(wasPrefix+"groups"), ",")
	patch.AddGroups, patch.RemoveGroups, patch.Profile = without(groups, before), without(before, groups), shape.Object{}
	for _, claim := range profileClaims() {
		if name := "profile." + claim.Value; r.changed(name) {
			patch.Profile[claim.Value], _ = json.Marshal(r.value(name)) // Any text can be written.
		}
	}
	patch.Custom, err = r.customPatch()
	return patch, err
}

func without(items, others []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(others, item) })
}

func (r *request) customPatch() (shape.Object, error) {
	typed, before := shape.Object{}, shape.Object{}
	for name, into := range map[string]*shape.Object{customField: &typed, wasPrefix + customField: &before} {
		if text := r.value(name); text != "" && (json.Unmarshal([]byte(text), into) != nil || *into == nil) {
			return nil, &fieldError{customField, `give a JSON object, such as {"plan": "pro"}`}
		}
	}
	for name, was := range before {
		if now, kept := typed[name]; !kept {
			typed[name] = json.RawMessage("null")
		} else if bytes.Equal(now, was) {
			delete(typed, name)
		}
	}
	return typed, nil
}

// besideLoginID moves the refusal of a login ID that is taken to its field.
func besideLoginID(err error) error {
	if refusal := fault.From(err); refusal.Info.Cause.Kind == fault.DuplicatedIdentity {
		return &fieldError{loginIDField(loginid.Type(refusal.Info.LoginIDTypeIncoming)).Name, refusal.Message}
	}
	return err
}

func createUser(r *request) error {
	fields := append(r.loginIDFields(account.View{}), &field{Name: "profile.name", Label: "Name"}, groupsField(nil))
	if r.usesPasswords() {
		fields = append(fields, passwordFields("Password", "Optional. To let them choose their own, invite them instead.")...)
	}
	p := &page{
		Title: "Add a user", Lead: "No message is sent to them.", Back: r.backToUsers(),
		Blocks: blocks{&card{Blocks: blocks{r.newForm("user", "Add user", fields...)}}},
	}
	return r.submit(p, func() error {
		patch, err := r.patch()
		if err != nil {
			return err
		}
		user, err := r.Tenant.Accounts.Create(r.Ctx(), account.NewUser{Patch: patch, Password: r.password()}, r.by())
		if err != nil {
			return besideLoginID(err)
		}
		return r.done(r.userLink(user.ID, ""), "The user was added.")
	})
}

func (s *subject) edit() error {
	fields := s.loginIDFields(s.shown)
	for _, claim := range profileClaims() {
		fields = append(fields, &field{
			Name: "profile." + claim.Value, Label: claim.Label, Hint: claim.Hint, Half: true, Value: *s.user.Profile.Field("/" + claim.Value),
		})
	}
	var custom strings.Builder
	encoder := json.NewEncoder(&custom)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(s.shown.Custom); err != nil {
		return err
	}
	f := s.newForm("user", "Save", append(fields, groupsField(s.user.Groups), &field{
		Name: customField, Type: "textarea", Label: "Custom attributes", Hint: "A JSON object.", Code: true, Value: strings.TrimSpace(custom.String()),
	})...)
	for _, field := range f.Fields {
		if f.with(wasPrefix+field.Name, field.Value); s.posted() {
			f.with(wasPrefix+field.Name, s.form.Get(wasPrefix+field.Name))
		}
	}
	f.Buttons = append(f.Buttons, button{Label: "Cancel", URL: s.at("")})
	return s.submit(&page{Title: "Edit user", Back: s.back(), Blocks: blocks{&card{Blocks: blocks{f}}}}, func() error {
		patch, err := s.patch()
		if err != nil {
			return err
		}
		if _, err := s.manager.Update(s.Ctx(), patch); err != nil {
			return besideLoginID(err)
		}
		return s.done(s.at(""), "The user was saved.")
	})
}
