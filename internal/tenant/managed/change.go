package managed

import (
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/wire/fault"
)

// Values are settings in the shape of JSON: sections, lists, text, numbers and booleans. A key may be
// dotted, as in smtp.host. Text is read as the file's is, so "587" and "on" will do, and so will
// a []string for a list.
type Values = map[string]any

// List is the key of a list whose items are managed one by one, beside those of the file.
type List string

// The lists, and what names an item of each.
const (
	Clients   List = "oauth.clients"            // client_id
	Resources List = "oauth.resources"          // uri
	Providers List = "identity.oauth.providers" // alias, or else type
	Webhooks  List = "webhooks"                 // url
	Keys      List = "admin.keys"               // name
)

// Change is one edit of a tenant's document.
type Change struct {
	// Revision, if set, is that of the View which the edit is based on, or * for any.
	Revision string
	// Create makes the tenant if there is none, and MustBeNew refuses one that there is.
	Create, MustBeNew bool
	// Set is merged into the document: nil removes a key, and a list replaces the list. A secret
	// that is not mentioned stays.
	Set Values
	// Replace makes Set the whole document. Secrets stay with the sections and items that stay,
	// and clients, resources and keys stay unless their list is mentioned.
	Replace bool
	Items   []ItemChange
}

// ItemChange adds, changes or removes one item of a list.
type ItemChange struct {
	List List
	// ID names the item. It may be empty for a new item that Set names, or for a new client, which gets a random ID.
	ID string
	// Set and Replace are to the item what those of a Change are to the document.
	Set     Values
	Replace bool
	// MustBeNew refuses an ID that is taken, and MustExist one that is not.
	MustBeNew, MustExist bool
	Delete               bool
	// NewSecret replaces the secret of a client, webhook or key. One that lacks a secret and needs it always gets one.
	NewSecret bool
}

// Saved tells of a change that was made.
type Saved struct {
	View *View
	// Created is set if the tenant is new.
	Created bool
	// Items answers Change.Items, in order.
	Items []SavedItem
	// Secrets holds every secret that the change generated. None can be read again.
	Secrets []SavedItem
}

// SavedItem tells of one item.
type SavedItem struct {
	List    List
	ID      string
	Created bool
	// Secret is set if one was generated.
	Secret string
}

// ErrStale refuses a change whose revision is no longer the document's.
var ErrStale = fault.New(fault.PreconditionFailed, "the settings were changed since they were read; read them again, and repeat the change")

// Refusal lists all that is wrong with a change. A fault in an item that the change names has the
// key within that item, such as redirect_uris[0]; any other has the full key.
type Refusal struct { //nolint:errname // It reads better where it is used.
	Faults validate.Faults
}

func (r *Refusal) Error() string { return r.Faults.Err().Error() }

// Of returns the problems of a key and of all under it, for showing beside a field.
func (r *Refusal) Of(key string) (problems []string) {
	for _, f := range r.Faults {
		if Within(f.Key, key) {
			problems = append(problems, f.Problem)
		}
	}
	return problems
}

// Within reports whether key is outer, or lies in that section or list.
func Within(key, outer string) bool {
	rest, ok := strings.CutPrefix(key, outer)
	return ok && (rest == "" || rest[0] == '.' || rest[0] == '[')
}
