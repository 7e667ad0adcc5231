package console

import (
	"errors"
	"fmt"
	"slices"

	"authflow/internal/outbound/hooks"
	"authflow/internal/tenant/managed"
)

const (
	hooksPath   = "/console/hooks"
	handlersKey = "hook.blocking_handlers"
)

func mountHooks(m routes) { m.form(hooksPath, viewing(editHooks)) }

func hookLabel(event hooks.Event) string {
	return map[hooks.Event]string{
		hooks.PreCreate: "Before a user is made", hooks.PreUpdate: "Before a profile changes",
		hooks.AccessToken: "Before an access token is made", hooks.IDToken: "Before an ID token is made",
		hooks.PreInitialize: "When a flow begins", hooks.PostIdentified: "When the user is known", hooks.PreAuthenticated: "After the last proof",
	}[event]
}

// handlerSetting edits the first handler of an event, under the event's name.
func handlerSetting(v *managed.View, event hooks.Event) *setting {
	s := &setting{field: field{Name: string(event), Type: "url", Label: hookLabel(event), Hint: string(event), Code: true}}
	if locked := v.Keys[handlersKey].Locked; locked != "" {
		s.Locked = sentence("this " + locked)
	}
	for _, handler := range v.Settings.Flow.Hook.Handlers {
		switch {
		case handler.Event != event:
		case s.stored == nil:
			s.stored = []string{handler.URL}
		default:
			s.Hint += ", and then " + handler.URL
		}
	}
	return s
}

// withFirstHandler sets the address of an event's first handler. An empty one removes it.
func withFirstHandler(handlers []hooks.Handler, event hooks.Event, address string) []hooks.Handler {
	switch i := slices.IndexFunc(handlers, func(h hooks.Handler) bool { return h.Event == event }); {
	case i < 0 && address != "":
		return append(handlers, hooks.Handler{Event: event, URL: address})
	case i >= 0 && address == "":
		return slices.Delete(handlers, i, i+1)
	case i >= 0:
		handlers[i].URL = address
	}
	return handlers
}

func editHooks(r *request, v *managed.View) error {
	var settings []*setting
	for _, event := range hooks.Events() {
		settings = append(settings, handlerSetting(v, event))
	}
	e := r.newEditor(v, "Save", append(settings, fromKeys(v, secretSetting("hook.secret", "Signing secret"),
		&setting{field: field{Name: "hook.sync_hook_timeout_seconds", Type: "number", Label: "Seconds to wait for an answer", Half: true}})...)...)
	p := &page{Title: "Hooks", Lead: "Ask your own server before something goes through.", Blocks: append(setAside(v),
		r.lockoutWarning("While a hook is down, what it guards is refused."),
		&card{Lead: "Give a URL for each event that your server answers.", Blocks: blocks{e.form}})}
	return e.submit(p, func() error {
		handlers, changed := slices.Clone(v.Settings.Flow.Hook.Handlers), false
		for _, event := range hooks.Events() {
			if address, typed := e.changes[string(event)].(string); typed {
				handlers, changed = withFirstHandler(handlers, event, address), true
				delete(e.changes, string(event))
			}
		}
		if changed {
			sections := []any{}
			for _, handler := range handlers {
				sections = append(sections, managed.Values{"event": string(handler.Event), "url": handler.URL})
			}
			e.changes[handlersKey] = sections
		}
		if _, err := r.edit(managed.Change{Set: e.changes}); err != nil {
			return blameHandlers(err, handlers)
		}
		return r.done(r.here(), "The hooks were saved.")
	})
}

// blameHandlers moves the faults of handlers to the fields of their events.
func blameHandlers(err error, handlers []hooks.Handler) error {
	if refusal, ok := errors.AsType[*managed.Refusal](err); ok {
		for i, wrong := range refusal.Faults {
			for j, handler := range handlers {
				if wrong.Key == fmt.Sprintf("%s[%d].url", handlersKey, j) {
					refusal.Faults[i].Key = string(handler.Event)
				}
			}
		}
	}
	return err
}
