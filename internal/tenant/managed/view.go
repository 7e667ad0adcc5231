package managed

import (
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/tenant"
)

// Source says where a value comes from.
type Source string

// The sources.
const (
	FromDefault Source = "default"
	// FromTop is a value that the tenant inherits from the top level.
	FromTop     Source = "inherited"
	FromManaged Source = "managed"
	// FromFile is a value that the file or the environment sets for this tenant.
	FromFile Source = "file"
)

// View is a tenant's settings at one revision.
type View struct {
	Summary
	// Revision changes with every change of the tenant's document.
	Revision string
	// Settings are those in force. They hold secrets, also inherited ones, which must never be shown.
	Settings *tenant.Settings
	// Effective is Settings as JSON, Document what is managed of them, and Own the Document with the keys
	// that the file locks. None holds a secret.
	Effective, Document, Own Values
	// Keys has every dotted key of the schema.
	Keys  map[string]Key
	Lists map[List][]Item
	// Faults say why the document, or part of it, is not in force. They arise when the file changes under it.
	Faults   validate.Faults
	Warnings validate.Warnings
}

// Key is the state of one setting.
type Key struct {
	Source Source
	// Locked is why the actor cannot change the key, in words, or empty.
	Locked string
	// Text is the value as a form shows it, with a list's items on lines. It is empty for a secret.
	Text string
	// SecretSet tells of a secret that it has a value.
	SecretSet bool
}

// Item is one item of a List.
type Item struct {
	ID string
	// Source is FromManaged for an item that can be changed.
	Source Source
	// Values are the item as it was written, without secrets.
	Values Values
	// SecretSet tells whether the item has a secret.
	SecretSet bool
}

// Item returns an item of a list, or nil.
func (v *View) Item(list List, id string) *Item {
	if i := slices.IndexFunc(v.Lists[list], func(item Item) bool { return item.ID == id }); i >= 0 {
		return &v.Lists[list][i]
	}
	return nil
}
