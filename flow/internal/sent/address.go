package sent

import (
	"cmp"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// Address is a login ID, or where a second factor's codes go. Its JSON form travels in tokens.
type Address struct {
	Type  loginid.Type `json:"t"`
	Value string       `json:"v"`
	// OwnKey is left out when the key equals Value.
	OwnKey string `json:"k,omitempty"`
}

// AddressOf returns the address of a login ID.
func AddressOf(id loginid.ID) *Address {
	if id.Key == id.Value {
		id.Key = ""
	}
	return &Address{id.Type, id.Value, id.Key}
}

// To returns the address of a stored identity.
func To(identity *store.Identity) *Address {
	return AddressOf(loginid.ID{Type: loginid.Type(identity.Type), Value: identity.Value, Key: identity.Key})
}

// Key finds the address among identities.
func (a *Address) Key() string { return cmp.Or(a.OwnKey, a.Value) }

// ID is the same for every spelling of an address.
func (a *Address) ID() string { return string(a.Type) + ":" + a.Key() }

// LoginID returns the address as a login ID, which is empty for no address.
func (a *Address) LoginID() loginid.ID {
	if a == nil {
		return loginid.ID{}
	}
	return loginid.ID{Type: a.Type, Value: a.Value, Key: a.Key()}
}

// Masked is what a stranger may see of the address.
func (a *Address) Masked() string { return loginid.Mask(a.Type, a.Value) }

// In returns the user's identity with this address, or nil.
func (a *Address) In(user *store.User) *store.Identity {
	return user.Identity(store.IdentityType(a.Type), a.Key())
}
