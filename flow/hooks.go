package flow

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"unicode"

	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/internal/text/limit"
	"authflow/store"
)

// hooked reports whether a hook can demand anything of the flow.
func hooked(t *turn) bool {
	return t.token.Type != Recovery && t.token.Type != Account && t.Settings.Hook.Wants(hooks.PreInitialize, hooks.PostIdentified, hooks.PreAuthenticated)
}

// askHooks runs an event of the flow, and keeps what it demands in the token.
func askHooks(t *turn, event hooks.Event) (err error) {
	if hooked(t) && t.Settings.Hook.Wants(event) {
		t.token.Demands, err = t.Hooks.AskAboutFlow(t.ctx, event, describeFlow(t), originOf(t), t.token.Demands)
	}
	return err
}

func originOf(t *turn) hooks.Origin {
	from := t.caller.HookOrigin()
	from.ClientID, from.Languages = t.token.clientID(), cmp.Or(t.token.Languages, from.Languages)
	if r := t.token.Request; r != nil {
		from.State, from.UIState = r.State, r.UIState
	}
	return from
}

// HookOrigin describes the caller to a hook.
func (c Caller) HookOrigin() hooks.Origin {
	return hooks.Origin{IP: c.IP, UserAgent: c.UserAgent, Languages: c.Languages}
}

func describeFlow(t *turn) *hooks.Flow {
	flow := &hooks.Flow{AMR: []string{}, Identifications: []hooks.Identification{}, Authentications: []hooks.Authentication{}}
	flow.Name.Type, flow.Name.Name = string(t.token.Type), t.token.Name
	if t.user == nil {
		return flow
	}
	user, methods := t.subject(), t.shown().Methods
	flow.User, flow.AMR = hooks.UserOf(user), append(flow.AMR, session.AMR(methods)...)
	for _, p := range t.passed {
		if way := p.way(); way != "" {
			flow.Identifications = append(flow.Identifications, hooks.Identification{Way: string(way), Identity: identityAtStep(user, p.entry, way)})
		}
	}
	for _, method := range methods {
		if method != store.ProviderLogin {
			flow.Authentications = append(flow.Authentications, hooks.AuthenticationOf(user, method))
		}
	}
	return flow
}

func identityAtStep(user *store.User, e *entry, way Identification) *hooks.Identity {
	identity := e.claim()
	switch {
	case identity != nil:
	case e.Address != nil:
		identity = e.Address.In(user)
	case way == WithProvider:
		identity = user.Identity(store.ByProvider, e.Account)
	case way == WithPasskey:
		identity = &store.Identity{Type: store.ByPasskey}
	}
	if identity == nil {
		return nil
	}
	return hooks.IdentityOf(user, identity)
}

// Vet has the hooks approve a user who is about to be created or whose profile is about to
// change, and returns what they change in them, or nil. It must not run inside a transaction.
func (e *Engine) Vet(ctx context.Context, event hooks.Event, user *store.User, from hooks.Origin) (*hooks.UserMutation, error) {
	if !e.Settings.Hook.Wants(event) {
		return nil, nil
	}
	return e.Hooks.AskAboutUser(ctx, event, user, from, checkMutated)
}

// checkMutated holds what a hook has set to the limits of a user. What it only sends back passes, since
// it must do so to keep it, and an administrator or an import may store more than a hook can.
func checkMutated(user *store.User, sent *store.Profile) error {
	var attributes []Attribute
	size := 0
	for name, value := range user.Profile.Custom {
		if size += len(name) + len(value); bytes.Equal(value, sent.Custom[name]) {
			continue
		}
		if user.Profile.Field("/"+name) != nil {
			return fmt.Errorf("%.64q is a standard attribute", name)
		}
		attributes = append(attributes, Attribute{"/" + name, value})
	}
	for pointer, value := range user.Profile.Fields() {
		if *value != *sent.Field(pointer) {
			attributes = append(attributes, TextAttribute(pointer, *value))
		}
	}
	for _, attribute := range attributes {
		if cause, bad := attribute.fault(""); bad {
			return fmt.Errorf("the attribute %.64q fails the check %s", attribute.Pointer, cause.Kind)
		}
	}
	if len(user.Profile.Custom) > max(maxCustomAttributes, len(sent.Custom)) || size > limit.CustomBytes || len(user.Groups) > limit.Groups {
		return fmt.Errorf("a user may have %d custom attributes, of %d bytes in all, and %d groups", maxCustomAttributes, limit.CustomBytes, limit.Groups)
	}
	for _, name := range user.Groups {
		// Forward-auth lists groups in one header, between commas.
		if name == "" || name != strings.TrimSpace(name) || len(name) > limit.GroupBytes || strings.Contains(name, ",") || strings.ContainsFunc(name, unicode.IsControl) {
			return fmt.Errorf("%.64q cannot name a group", name)
		}
	}
	return nil
}

// vetSignup asks the hooks about the user whom a finishing signup would write.
func vetSignup(t *turn) (*hooks.UserMutation, error) {
	if t.stored != nil || !t.Settings.Hook.Wants(hooks.PreCreate) {
		return nil, nil
	}
	user := t.draft()
	if user.CreatedAt = t.now.UTC(); t.invited != nil {
		user.Groups = t.invited.Groups
	}
	return t.Vet(t.ctx, hooks.PreCreate, user, originOf(t))
}
