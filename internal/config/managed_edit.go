package config

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/tenant/managed"
)

// edit turns a tenant's document into the next one, and notes what the actor may not do. It reads
// no file and checks no value, so that a refusal tells nothing of the machine.
type edit struct {
	*decoder
	by managed.Actor
	// now is the tenant as it stands, or as it would with an empty document.
	now *entry
	// guards is set where private addresses are out of a tenant's reach.
	guards       bool
	before, next *managedDoc

	named   []namedItem
	secrets []managed.SavedItem
}

func (e *edit) apply(change managed.Change) error {
	set := e.entered(change.Set, settingsType)
	e.refuseMarks(set, settingsType)
	plainKeys := values{}
	for _, key := range []string{"admin.api_keys", "admin.operator_keys"} {
		if sent, mentioned := set[key]; mentioned {
			plainKeys[key] = sent
			delete(set, key)
		}
	}
	e.dropEchoes(set)
	e.next.Values = e.merged(e.before.Values, set, settingsType, change.Replace)
	if change.Replace {
		e.keepUnmentioned(set)
	}
	for key, sent := range plainKeys {
		e.hashKeys(key, key == "admin.operator_keys", sent)
	}
	for _, item := range change.Items {
		if err := e.changeItem(item); err != nil {
			return err
		}
	}
	if !e.by.Operator {
		if e.judgeSize(); len(e.faults) > 0 {
			return nil
		}
	}
	e.judge("", e.before.Values, e.next.Values, settingsType, "")
	for i := range itemLists {
		e.settleItems(&itemLists[i])
	}
	e.settleExtends()
	e.refuseLocked()
	return nil
}

// dropEchoes undoes what a form merely sends back, in whatever spelling: a locked key or a whole destination as it stands.
func (e *edit) dropEchoes(set values) {
	known, shown := e.schemaOf(settingsType), e.now.shown(e.decoder, e.by)
	echoes := func(key string) bool {
		switch t := known.fields[key].typ; {
		case t == nil || set[key] == nil:
			return false
		case hidden(t):
			return isEmpty(set[key]) && shown[key] == nil
		default:
			probe, target := e.fresh(), reflect.New(t).Elem()
			probe.value(key, set[key], target)
			return len(probe.faults) == 0 && e.formText(e.encodeSet(target), t) == e.formText(shown[key], t)
		}
	}
	undo := func(key string) {
		if set[key] = e.before.Values[key]; set[key] == nil {
			delete(set, key)
		}
	}
	for section := range known.destinations {
		// The values in force say nothing of a destination that is set aside.
		inForce := slices.Equal(known.routingKeys(e.before.Values, section), known.routingKeys(e.now.inForce, section))
		if keys := known.routingKeys(set, section); inForce && !slices.ContainsFunc(keys, func(key string) bool { return !echoes(key) }) {
			for _, key := range keys {
				undo(key)
			}
		}
	}
	for key := range set {
		if lockOn(e.by, e.now.ID, e.now.file, key) != "" && echoes(key) {
			undo(key)
		}
	}
}

func (d *decoder) encodeSet(value reflect.Value) any {
	if value.Kind() == reflect.Pointer && value.IsNil() {
		return nil
	}
	return d.encode(value)
}

// merged returns a section or item once set is laid over it, or has replaced it.
func (e *edit) merged(before, set values, t reflect.Type, replace bool) values {
	next := values{}
	if !replace {
		next = clone(before)
	}
	for _, key := range slices.Sorted(maps.Keys(set)) { // A section sorts before its keys.
		if set[key] == nil {
			removeWithin(next, key)
		} else {
			next[key] = set[key]
		}
	}
	e.carry(before, set, next, t)
	return next
}

// carry keeps the secrets of the sections and items that stay, as nobody can read them to send them again.
func (e *edit) carry(before, set, next values, t reflect.Type) {
	known := e.schemaOf(t)
	stays := func(section string) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(set)), func(key string) bool { return set[key] != nil && inSection(key, section) })
	}
	for key, value := range before {
		_, mentioned := set[key]
		_, cleared := set[parent(key)]
		if f := known.fields[key]; f.typ != nil && hidden(f.typ) && !mentioned && !cleared && stays(parent(key)) {
			next[key] = value
		}
		list := listAt(key)
		if list == nil || t != settingsType || !mentioned {
			continue
		}
		old := list.in(before)
		for _, item := range list.in(next) {
			if i := list.find(old, list.id(item)); i >= 0 && item != nil {
				e.carry(old[i], clone(item), item, e.itemType(list))
			}
		}
	}
	if t != settingsType {
		maps.DeleteFunc(next, func(_ string, value any) bool { return value == nil })
	}
}

// keepUnmentioned spares, when the whole is replaced, the apps, resources and keys that have routes of their
// own, and what the actor could not have removed.
func (e *edit) keepUnmentioned(set values) {
	for key, value := range clone(e.before.Values) {
		_, mentioned := set[key]
		if !mentioned && !isMark(key) && (isOwnList(key) || !e.by.Operator && lockOn(e.by, e.now.ID, nil, key) != "") {
			e.next.Values[key] = value
		}
	}
}

func (e *edit) settleExtends() {
	// A tenant cannot cut off the operator's webhooks.
	if _, had := e.before.Values[string(managed.Webhooks)]; !had && !e.by.Operator && !slices.Contains(e.next.Extends, managed.Webhooks) {
		e.next.Extends = append(e.next.Extends, managed.Webhooks)
	}
	e.next.Extends = slices.DeleteFunc(e.next.Extends, func(list managed.List) bool { return e.next.Values[string(list)] == nil })
}

func (e *edit) refuseLocked() {
	for _, key := range changedKeys(e.before.Values, e.next.Values) {
		file := e.now.file
		if e.next.Values[key] == nil {
			file = nil // What the file has come to outrank can still be tidied away.
		}
		if lock := lockOn(e.by, e.now.ID, file, key); lock != "" && !isMark(key) {
			e.faults.Addf(key, "%s", lock)
		}
	}
	operators := func(doc *managedDoc) []values {
		return slices.DeleteFunc(sectionsIn(doc.Values[string(managed.Keys)]), func(item values) bool { return !isOperatorKey(item) })
	}
	if !e.by.Operator && !reflect.DeepEqual(operators(e.before), operators(e.next)) {
		e.faults.Addf("admin.operator_keys", operatorOnly)
	}
}

// refusal names a fault in an item that the change names by its key within the item.
func (e *edit) refusal(faults validate.Faults) *managed.Refusal {
	for _, named := range e.named {
		list := listAt(string(named.List))
		for i, item := range list.in(e.next.Values) {
			if list.id(item) != named.ID {
				continue
			}
			for j := range faults {
				faults[j].Key = strings.TrimPrefix(faults[j].Key, indexed(string(list.key), i)+".")
			}
		}
	}
	return &managed.Refusal{Faults: slices.Compact(faults)}
}

// summary names what has changed, for the audit log. It holds no value but the IDs of apps, providers and keys.
func (e *edit) summary() string {
	var names []string
	for _, key := range changedKeys(e.before.Values, e.next.Values) {
		list := listAt(key)
		if list == nil || list.key == managed.Webhooks {
			names = append(names, key)
			continue
		}
		byID := func(doc *managedDoc) values {
			items := values{}
			for _, item := range list.in(doc.Values) {
				items[list.id(item)] = item
			}
			return items
		}
		names = append(names, key+"["+strings.Join(changedKeys(byID(e.before), byID(e.next)), " ")+"]")
	}
	return strings.Join(slices.DeleteFunc(names, isMark), ", ")
}
