package config

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// View returns a tenant's settings as the actor may see them.
func (l *Live) View(ctx context.Context, by managed.Actor, id string) (view *managed.View, err error) {
	if err := reach(by, id); err != nil {
		return nil, err
	}
	if err := l.Refresh(ctx); err != nil {
		return nil, err
	}
	e := l.state.Load().entries[id]
	if e == nil {
		return nil, noTenant(id)
	}
	return e.view(newDecoder(), by), nil
}

// Tenants lists all tenants for an operator, the top level first.
func (l *Live) Tenants(ctx context.Context, by managed.Actor) (tenants []managed.Summary, err error) {
	if !by.Operator {
		return nil, errOperatorsOnly
	}
	if err := l.Refresh(ctx); err != nil {
		return nil, err
	}
	s := l.state.Load()
	for _, id := range s.order {
		tenants = append(tenants, s.entries[id].summary())
	}
	return tenants, nil
}

func (e *entry) revision() string {
	if e.doc == nil {
		return noRevision
	}
	return e.doc.Revision
}

// isAt reports whether a tenant, which may be nil, has the revision that a change asks for.
func (e *entry) isAt(revision string) bool {
	return revision == "" || e != nil && (revision == "*" || revision == e.revision())
}

func (e *entry) summary() managed.Summary {
	s := managed.Summary{ID: e.ID, Name: e.Settings.Branding.Name, InFile: e.file != nil, Faulty: len(e.faults) > 0 || e.Halted != ""}
	if !e.unserved {
		s.URL = string(e.Settings.HTTP.PublicOrigin) + e.Prefix
	}
	return s
}

// items returns the items of a list that are in force, with where each comes from.
func (e *entry) items(d *decoder, list *itemList) (items []values, sources []managed.Source) {
	items = sectionsIn(d.encode(d.fieldAt(e.Settings, string(list.key))))
	lower := managed.FromTop
	if e.file.mentions(string(list.key)) {
		lower = managed.FromFile
	}
	own := len(list.in(e.inForce))
	return items, append(slices.Repeat([]managed.Source{lower}, len(items)-own), slices.Repeat([]managed.Source{managed.FromManaged}, own)...)
}

// conceals keeps the operator's own endpoints, whose URLs may hold a token, from a tenant.
func conceals(by managed.Actor, list *itemList, source managed.Source) bool {
	return !by.Operator && list.key == managed.Webhooks && source == managed.FromTop
}

func (e *edit) sourceOfItem(list *itemList, id string) managed.Source {
	items, sources := e.now.items(e.decoder, list)
	if i := list.find(items, id); i >= 0 && sources[i] != managed.FromManaged && !conceals(e.by, list, sources[i]) {
		return sources[i]
	}
	return ""
}

// shown returns the settings in force, as far as the actor may see them.
func (e *entry) shown(d *decoder, by managed.Actor) values {
	shown := d.valuesOf(reflect.ValueOf(e.Settings).Elem(), false)
	if by.Operator || e.ID == tenant.DefaultID {
		return shown
	}
	for _, key := range []string{"sms.webhook.url", string(managed.Webhooks)} {
		switch own := e.inForce[key]; {
		case e.file.mentions(key):
		case own == nil && listAt(key) == nil:
			shown[key] = ""
		case listAt(key) != nil:
			items := shown[key].([]any)
			shown[key] = items[len(items)-len(sectionsIn(own)):]
		}
	}
	return shown
}

func (e *entry) view(d *decoder, by managed.Actor) *managed.View {
	shown, own, defaults := e.shown(d, by), e.doc.draft().Values, tenant.DefaultSettings()
	v := &managed.View{
		Summary: e.summary(), Revision: e.revision(), Settings: e.Settings, Faults: slices.Clone(e.faults),
		Effective: d.nested(shown, settingsType, unshown), Document: d.nested(own, settingsType, unshown),
		Keys: map[string]managed.Key{}, Lists: map[managed.List][]managed.Item{},
	}
	if e.Halted != "" {
		v.Faults.Addf("settings", "the tenant signs nobody in, since %s", e.Halted)
	}
	e.Warn(&v.Warnings)
	v.Warnings = append(v.Warnings, e.Settings.Undelivered()...)
	for key, f := range d.schemaOf(settingsType).fields {
		if f.secretKey != "" {
			continue
		}
		state := managed.Key{Source: managed.FromDefault, Locked: lockOn(by, e.ID, e.file, key), Text: d.formText(shown[key], f.typ)}
		switch state.SecretSet = hidden(f.typ) && shown[key] != nil; {
		case e.file.locks(key):
			state.Source = managed.FromFile
		case e.inForce[key] != nil:
			state.Source = managed.FromManaged
		case e.file != nil && e.file.keys[key]:
			state.Source = managed.FromFile
		case e.ID != tenant.DefaultID && !reflect.DeepEqual(d.fieldAt(e.Settings, key).Interface(), d.fieldAt(&defaults, key).Interface()):
			state.Source = managed.FromTop
		}
		if v.Keys[key] = state; e.file.locks(key) {
			own[key] = shown[key]
		}
	}
	v.Own = d.nested(own, settingsType, unshown)
	for i := range itemLists {
		v.Lists[itemLists[i].key] = e.viewItems(d, by, &itemLists[i], own)
	}
	return v
}

// viewItems has all managed items, also one that is set aside, so that it can be mended or removed.
func (e *entry) viewItems(d *decoder, by managed.Actor, list *itemList, own values) (shown []managed.Item) {
	t := d.itemType(list)
	add := func(item values, source managed.Source) {
		hasSecret := slices.ContainsFunc(slices.Collect(maps.Keys(item)), func(key string) bool {
			f := d.schemaOf(t).fields[key]
			return f.typ != nil && hidden(f.typ)
		})
		shown = append(shown, managed.Item{ID: list.id(item), Source: source, Values: d.nested(item, t, unshown), SecretSet: hasSecret})
	}
	items, sources := e.items(d, list)
	for i, item := range items {
		if sources[i] != managed.FromManaged && !conceals(by, list, sources[i]) {
			add(item, sources[i])
		}
	}
	for _, item := range list.in(own) {
		add(item, managed.FromManaged)
	}
	return shown
}

// Export returns a tenant's document as YAML without its secrets, or with no ID those of all tenants.
func (l *Live) Export(ctx context.Context, by managed.Actor, id string) ([]byte, error) {
	if err := reach(by, id); err != nil {
		return nil, err
	}
	if err := l.Refresh(ctx); err != nil {
		return nil, err
	}
	s, x := l.state.Load(), &export{decoder: newDecoder(), by: by}
	var root map[string]any
	switch e := s.entries[id]; {
	case id == "":
		root = x.document("", s.top())
		var tenants []any
		for _, id := range s.order[1:] {
			if e := s.entries[id]; e.doc != nil {
				entry := x.document(indexed("tenants", len(tenants)), e)
				entry["id"] = id
				tenants = append(tenants, entry)
			}
		}
		if tenants != nil {
			root["tenants"] = tenants
		}
	case e == nil:
		return nil, noTenant(id)
	default:
		root = x.document("", e)
	}
	encoder := yaml.NewEncoder(&x.text)
	encoder.SetIndent(2)
	err := encoder.Encode(root)
	return x.text.Bytes(), err
}

// export begins with comments on what it leaves out.
type export struct {
	*decoder
	by   managed.Actor
	text bytes.Buffer
}

func (x *export) document(at string, e *entry) map[string]any {
	doc := e.doc.draft()
	if keys := listAt(string(managed.Keys)); !x.by.Operator && doc.Values[string(keys.key)] != nil {
		doc.Values[string(keys.key)] = listOf(slices.DeleteFunc(keys.in(doc.Values), isOperatorKey))
	}
	x.walk(at, doc.Values, settingsType, func(at string, in values, key string, f field) {
		switch {
		case isMark(key):
			fmt.Fprintf(&x.text, "# %s was set by the tenant. In a file, it could reach private addresses and inherit credentials.\n", join(at, parent(key)))
		case f.typ != nil && isSecret(f.typ) && !isEmpty(in[key]):
			fmt.Fprintf(&x.text, "# %s is a secret, and is left out.\n", join(at, key))
		}
	})
	for _, list := range doc.Extends {
		if e.beneath[list] > 0 && !strings.HasPrefix(string(list), "admin.") {
			fmt.Fprintf(&x.text, "# %s adds to the items of the file or the top level, which are left out.\n", join(at, string(list)))
		}
	}
	return x.nested(doc.Values, settingsType, func(key string, f field) bool { return f.typ == nil || isSecret(f.typ) || isMark(key) })
}
