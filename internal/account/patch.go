package account

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"authflow/flow"
	"authflow/internal/outbound/events"
	"authflow/internal/text/limit"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// Optional is a field of a patch, which may be left out. In JSON, null sets it to its zero value.
type Optional[T any] struct {
	Value T
	Set   bool
}

// To returns a field that is set.
func To[T any](value T) Optional[T] { return Optional[T]{Value: value, Set: true} }

// UnmarshalJSON marks the field as set.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	o.Set = true
	return json.Unmarshal(data, &o.Value)
}

// Patch names what to change in a user.
type Patch struct {
	// A login ID replaces the user's first of its type, and an empty one removes it. A new address
	// is unverified unless the patch says otherwise.
	Email         Optional[string] `json:"email"`
	EmailVerified Optional[bool]   `json:"email_verified"`
	Phone         Optional[string] `json:"phone_number"`
	PhoneVerified Optional[bool]   `json:"phone_number_verified"`
	Username      Optional[string] `json:"username"`
	// Profile and Custom are merged with what the user has; null removes a member.
	Profile shape.Object `json:"profile"`
	Custom  shape.Object `json:"custom_attributes"`
	// GraceEnd is until when the user may set up a missing second factor while signing in.
	GraceEnd Optional[time.Time] `json:"mfa_grace_period_end_at"`
	// Groups replaces the user's.
	Groups Optional[[]string] `json:"groups"`
	// AddGroups and RemoveGroups leave other groups alone, and so are safe beside concurrent changes.
	AddGroups    []string `json:"add_groups"`
	RemoveGroups []string `json:"remove_groups"`
}

func (m *Manager) patch(c *change, p Patch) error {
	before := *c.User
	for _, err := range []error{
		m.setLoginID(c, loginid.Email, p.Email), c.setVerified(loginid.Email, p.EmailVerified),
		m.setLoginID(c, loginid.Phone, p.Phone), c.setVerified(loginid.Phone, p.PhoneVerified),
		m.setLoginID(c, loginid.Username, p.Username),
		c.setProfile("", p.Profile), c.setCustom(p.Custom), c.setGroups(p),
	} {
		if err != nil {
			return err
		}
	}
	if p.GraceEnd.Set {
		c.GraceEnd = p.GraceEnd.Value.UTC()
	}
	if !sameAttributes(&before, c.User) || !before.GraceEnd.Equal(c.GraceEnd) {
		c.updated()
	}
	return nil
}

// updated emits UserUpdated, once for the whole patch.
func (c *change) updated() {
	if !slices.Contains(c.events, events.Event{Type: events.UserUpdated}) {
		c.emit(events.UserUpdated, "")
	}
}

// fieldOf returns the name of a login ID in a Patch and a View.
func fieldOf(kind loginid.Type) string {
	if kind == loginid.Phone {
		return "phone_number"
	}
	return string(kind)
}

func (m *Manager) setLoginID(c *change, kind loginid.Type, typed Optional[string]) error {
	identityType := store.IdentityType(kind)
	first := slices.IndexFunc(c.Identities, func(i store.Identity) bool { return i.Type == identityType })
	if !typed.Set || strings.TrimSpace(typed.Value) == "" {
		if typed.Set && first >= 0 {
			c.removeIdentity(first)
		}
		return nil
	}
	id, err := m.flows.Settings.Identity.LoginID.Parse(kind, typed.Value)
	if err != nil {
		return flow.InvalidLoginID(err.Error(), "/"+fieldOf(kind), err)
	}
	identity := store.Identity{Type: identityType, Key: id.Key, Value: id.Value}
	held := slices.IndexFunc(c.Identities, func(i store.Identity) bool { return i.Type == identityType && slices.Contains(id.Keys(), i.Key) })
	if held >= 0 && c.Identities[held].Key != id.Key {
		id.Value = c.Identities[held].Value // It is stored under the very spelling that would be mended.
	}
	switch {
	case held < 0 && id.Literal != "":
		c.literals = append(c.literals, store.Identity{Type: identityType, Key: id.Literal})
	case held < 0:
	case held == first && c.Identities[held].Value == id.Value:
		return nil
	default:
		identity = c.Identities[held]
		identity.Value = id.Value
		c.Identities = slices.Delete(c.Identities, held, held+1)
		c.updated()
	}
	if first < 0 {
		first = len(c.Identities)
	} else if held != first {
		c.removeIdentity(first)
	}
	c.Identities = slices.Insert(c.Identities, first, identity)
	return nil
}

// checkLiterals refuses a login ID that another user holds as it was typed, which no index would notice.
func (c *change) checkLiterals(ctx context.Context, tx *store.Tx) error {
	for _, literal := range c.literals {
		if _, err := tx.UserByIdentity(ctx, literal.Type, literal.Key); err == nil {
			return &store.DuplicateError{Type: literal.Type}
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}

func (c *change) setVerified(kind loginid.Type, verified Optional[bool]) error {
	identity := c.FirstIdentity(store.IdentityType(kind))
	switch {
	case identity == nil && verified.Value:
		return fault.Validation("the user has no "+fieldOf(kind)+" to mark as verified",
			fault.Cause{Kind: "required", Details: fault.Details{Missing: []string{fieldOf(kind)}}})
	case identity != nil && verified.Set && identity.Verified != verified.Value:
		identity.Verified = verified.Value
		c.updated()
	}
	return nil
}

// setProfile sets the standard claims in an object that stands at a pointer into the profile.
func (c *change) setProfile(at string, claims shape.Object) error {
	for _, name := range slices.Sorted(maps.Keys(claims)) {
		pointer, raw := at+"/"+name, claims[name]
		var err error
		switch {
		case pointer == "/address":
			err = c.setAddress(raw)
		case c.Profile.Field(pointer) == nil:
			err = fault.Validation(fmt.Sprintf("%q is not a standard claim; put it in custom_attributes", name),
				fault.Cause{Location: "/profile" + pointer, Kind: "additionalProperties"})
		default:
			err = flow.SetAttributes(&c.Profile, []flow.Attribute{{Pointer: pointer, Value: raw}})
			if refused, ok := errors.AsType[*fault.Error](err); ok {
				refused.Message = "the profile's " + name + " is not valid"
				for i := range refused.Info.Causes.Input {
					refused.Info.Causes.Input[i].Location = "/profile" + pointer
				}
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *change) setAddress(raw json.RawMessage) error {
	var address shape.Object
	if json.Unmarshal(raw, &address) != nil {
		return fault.Validation("address must be an object", shape.WrongType("/profile/address", raw, shape.Map))
	}
	if address == nil {
		c.Profile.Address = store.Address{}
	}
	return c.setProfile("/address", address)
}

func (c *change) setCustom(attributes shape.Object) error {
	if len(attributes) == 0 {
		return nil
	}
	custom, size := map[string]json.RawMessage{}, 0
	maps.Copy(custom, c.Profile.Custom)
	maps.Copy(custom, attributes)
	maps.DeleteFunc(custom, func(_ string, value json.RawMessage) bool { return shape.TypeOf(value) == shape.Null })
	for name, value := range custom {
		size += len(name) + len(value)
	}
	if size > limit.CustomBytes {
		return fault.Validation(fmt.Sprintf("custom_attributes may hold %d bytes in all", limit.CustomBytes),
			shape.Bound("/custom_attributes", "maxLength", size, limit.CustomBytes))
	}
	if c.Profile.Custom = custom; len(custom) == 0 {
		c.Profile.Custom = nil
	}
	return nil
}

func (c *change) setGroups(p Patch) error {
	base := c.Groups
	if p.Groups.Set {
		base = nil
	}
	groups := slices.Clone(base)
	for _, name := range slices.Concat(p.Groups.Value, p.AddGroups) {
		name = strings.TrimSpace(name)
		// Forward-auth lists groups in one header, between commas.
		if name == "" || strings.Contains(name, ",") {
			return fault.Validation("a group's name must not be empty or hold a comma", shape.Format("/groups", "group"))
		}
		if err := checkText("/groups", name, limit.GroupBytes); err != nil {
			return err
		}
		if !slices.Contains(groups, name) {
			groups = append(groups, name)
		}
	}
	for _, name := range p.RemoveGroups {
		groups = slices.DeleteFunc(groups, func(group string) bool { return group == strings.TrimSpace(name) })
	}
	if len(groups) > max(limit.Groups, len(c.Groups)) {
		return fault.Validation(fmt.Sprintf("a user may be in %d groups", limit.Groups), shape.Bound("/groups", "maxItems", len(groups), limit.Groups))
	}
	c.Groups = groups
	return nil
}

// checkText refuses what is not one line of text within a length.
func checkText(location, text string, maxBytes int) error {
	name := strings.TrimPrefix(location, "/")
	if len(text) > maxBytes {
		return fault.Validation(fmt.Sprintf("%s: the text is longer than %d bytes", name, maxBytes),
			shape.Bound(location, "maxLength", len(text), maxBytes))
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return fault.Validation(name+": the text must be one line of UTF-8", shape.Format(location, "text"))
	}
	return nil
}
